"""A model with demes or epochs as a small table, in text and in LaTeX."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import sympy

from .._arithmetic.expressions import to_sympy
from .._arithmetic.rounding import Digits, settle
from .._printing.summaries import short_latex, short_text
from .._printing.tex_names import text_latex
from .._printing.widths import width
from .base import Model
from .growth import ExponentialGrowth, Growth
from .pairwise import Kingman

Cell = list[Any]
"""Words, as strings, and values."""
_LONGEST_EXACT = 16


def has_table(model: Model) -> bool:
    return bool({"epochs", "sizes"} & model.parameters.keys())


def _rows(model: Model) -> Iterator[dict[str, Cell]]:
    before: list[str] = []
    for at, (start, epoch) in enumerate(model._epochs()):
        sizes = epoch._deme_sizes()
        names = list(model._deme_names(at)) or list(map(str, range(len(sizes))))
        if not model._has_lineages:  # The states say where lineages are.
            before = []
        arrivals = origins_of(epoch, len(before))
        row = {"from time": [to_sympy(start)], "model": _rule(epoch)}
        for deme, (name, size) in enumerate(zip(names, sizes, strict=True)):
            moves = [
                [f"from {old}"] + ([] if shares[deme] == 1 else [" with chance ", shares[deme]])
                for old, shares in zip(before, arrivals, strict=True)
                if shares[deme] != 0 and old != name and (len(before) > 1 or len(names) > 1)
            ]
            moves += [[f"to {names[to]} at rate ", to_sympy(rate)] for to, rate in epoch._routes_from(deme).items()]
            named = len(names) > 1 or model._deme_names(at)
            row |= {"deme": [name] if named else [], "size": [] if size is None else [_size(size, to_sympy(start))]}
            for move in moves or [[]]:
                yield row | {"lineages": move}
                row = {}
        before = names


def origins_of(model: Model, demes: int) -> list[list[sympy.Expr]]:
    """For a lineage in each of the demes of the epoch before, its chance of being in each of this model's."""
    rows = [[sympy.Integer(model._demes == 1)] * model._demes for _ in range(demes)]
    for deme, row in enumerate(rows if model._demes > 1 else ()):
        for state, chance in model._enter(tuple(int(i == deme) for i in range(demes))).items():
            row[state.index(1)] = to_sympy(chance)
    return rows


def _rule(model: Model) -> Cell:
    """Beside its size, and unless it is Kingman's."""
    model = model.parameters.get("within") or model
    if isinstance(model, Kingman) or has_table(model):
        return []
    shown = [(name, x) for name, x in model._displayed().items() if name != "N" and isinstance(x, sympy.Expr | int)]
    return [type(model).__name__, *(x for name, value in shown for x in (", ", sympy.Symbol(name), " = ", value))]


def _size(size: Any, start: sympy.Expr) -> sympy.Expr:
    if not isinstance(size, Growth):
        return size
    t = sympy.Symbol("t", positive=True)
    first, rate, age = *map(_rounded, vars(size).values()), sympy.Add(t, -_rounded(start))
    change = sympy.Mul(-rate, age, evaluate=not age.is_Add)
    if isinstance(size, ExponentialGrowth):
        return sympy.Mul(first, sympy.exp(change, evaluate=False), evaluate=False)
    return sympy.Add(first, change, evaluate=False)


def _rounded(value: Any) -> Any:
    """A number that is long, or that has a short decimal, as a decimal of six digits."""
    if not isinstance(value, sympy.Expr) or not value.is_number or value.is_Integer or value is sympy.oo:
        return value
    if len(short_text(value)) <= _LONGEST_EXACT and not (value.is_Rational and value.q > 12 and 10**12 % value.q == 0):
        return value
    return settle(lambda domain: domain.real(value), Digits(6))


def _table(model: Model, most: int, write: Callable[[Any], str]) -> list[list[str]]:
    rows = list(islice(_rows(model), most + 1))
    titles = [title for title in ("from time", "deme", "size", "model", "lineages") if any(x.get(title) for x in rows)]
    titles = titles["epochs" not in model.parameters :]
    cells = [["".join(map(write, row.get(title, ()))) for title in titles] for row in rows[:most]]
    return [list(map(write, titles)), *cells]


def _rest(model: Model, most: int) -> str:
    more = sum(1 for _ in _rows(model)) - most
    return f"and {more:,} more rows" if more > 0 else ""


def table_text(model: Model, most: int = 30) -> str:
    def write(part: Any) -> str:
        return part if isinstance(part, str) else short_text(_rounded(part))

    table = _table(model, most, write)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    return "\n".join([*lines, f"  {_rest(model, most)}"]).rstrip()


def table_latex(model: Model, most: int = 12, room: float = math.inf) -> str:
    """If it is wider than `room` ems, the last column goes on rows of its own."""

    def write(part: Any) -> str:
        return text_latex(part) if isinstance(part, str) else short_latex(_rounded(part), inline=True)

    head, *rows = _table(model, most, write)
    while width(tex := _array(head, rows)) > room and len(head) > 2:
        head = [*head[:-2], r"\text{, }".join(head[-2:])]
        rows = [x for *row, a, b in rows for x in ([*row, a or b], [*[""] * len(row), b] if a and b else None) if x]
    rest = _rest(model, most)
    tex = _array(head, [*rows, [*[""] * (len(head) - 1), text_latex(rest)]]) if rest else tex
    return tex.replace(r"\hline", r"\hline \vphantom{\big|^1}")


def _array(head: list[str], rows: list[list[str]]) -> str:
    body = r" \\ ".join(" & ".join(row) for row in rows)
    return rf"\begin{{array}}{{{'l' * len(head)}}} {' & '.join(head)} \\ \hline {body} \end{{array}}"


class Tabled(Model):
    """A model that notebooks show as its table."""

    def _description(self) -> list[str]:
        return [table_latex(self)]
