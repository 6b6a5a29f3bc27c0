"""Grids of arguments from options, and the table of a quantity over one."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import sympy

from .._arithmetic.reading import read_integer, read_number
from .._arithmetic.rounding import to_float
from .._formats import tables
from .._formats.parsing import parse_word, split_outside_brackets
from .._formats.spectra import to_fs
from .._formats.trees.sources import text_of, trees_in
from .._printing.summaries import decimal
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._results.unsampled.pairs import pairs_of
from .._support.declarations import TEXTS, VALUES
from .._support.errors import InvalidValue, shown
from .._support.progress import track
from .catalogue import ARGUMENTS, FLAGS
from .problems import Problem, is_growth, value


def axis(text: str, name: str) -> list[str]:
    """The values of a list or range, each as its shortest exact text."""
    if name == "counts":
        return list(dict.fromkeys("".join(part.split()) for part in text.split(";")))
    if name == "tree":
        return [tree.written() for tree in trees_in(text_of(text, "--tree"))]
    if name in TEXTS or (name == "i" and text.lstrip().startswith("(") and "," in text):
        return list(dict.fromkeys(part.strip() for part in split_outside_brackets(text, ",")))
    values: list[sympy.Expr] = []
    for part in split_outside_brackets(text, ","):
        if is_growth(part):
            values.append(sympy.Symbol("".join(part.split())))  # Kept as text, which the model reads.
        elif part.strip().lower() == "inf":
            values.append(sympy.oo)
        elif ":" not in part:
            values.append(value(part, name))
        else:
            start, stop, step, *extra = *(value(end, name) for end in part.split(":")), sympy.S.One
            if len(extra) > 1 or not all(x.is_Rational for x in (start, stop, step)) or step <= 0 or stop < start:
                raise InvalidValue(f"--{name} {shown(part)} must be START:STOP or START:STOP:STEP, going up")
            check_rows(len(values) + (count := int((stop - start) / step) + 1))
            values += [start + i * step for i in range(count)]
    return list(dict.fromkeys(map(_text, values)))


def _text(number: sympy.Expr) -> str:
    if number.is_Rational and number.q > 1 and 10**30 % number.q == 0 and abs(number.p) < 10**30:
        return decimal(number, 70)
    return "inf" if number is sympy.oo else str(number)


def check_rows(count: int) -> None:
    if count > tables.MOST_ROWS:
        raise InvalidValue(f"the grid has over {tables.MOST_ROWS:,} points, which is the limit; use a coarser one")


def given_arguments(options: dict[str, Any], names: tuple[str, ...], quantity: object) -> dict[str, str]:
    """The options that are arguments of this quantity. Any other would be ignored, so it is refused."""
    given = {name: options[name] for name in ARGUMENTS if options[name] is not None}
    if extra := given.keys() - names:
        takes = ", ".join(map(flag, names)) or "no argument"
        raise InvalidValue(f"{quantity} has no {flag(min(extra))}; it takes {takes}")
    return given


def quantity_of(name: str, options: dict[str, Any]) -> Quantity:
    """In the form that the options ask for."""
    quantity = Quantity.named(name)
    mutations = (
        quantity.owner is None and "mutations" in VALUES[quantity.method].forms and options["mutation_rate"] is not None
    )
    return quantity.taking(**{form: options[form] for form in FLAGS}, mutations=mutations)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Column:
    """A quantity, and the form that its values take."""

    quantity: Quantity
    exact: bool
    digits: int | None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Column":
        if options["exact"] and options["digits"]:
            raise InvalidValue("give --exact or --digits, not both")
        digits = None if options["digits"] is None else read_integer(options["digits"], "digits", 1)
        return cls(quantity_of(options["quantity"], options), options["exact"], digits)

    def shaped(self, solution: Solution) -> "Column":
        return replace(self, quantity=self.quantity.shaped(solution))

    def view(self, solution: Solution) -> Solution:
        if not self.exact and solution.model.free_symbols:
            raise InvalidValue("the model has symbols, so its values are formulas; add --exact")
        return solution if self.exact else solution.numeric(self.digits)

    def axes(self, options: dict[str, Any], solution: Solution | None) -> dict[str, list[str]]:
        """The values of each argument. With a solution, those that count lineages or samples default to all."""
        texts = given_arguments(options, self.quantity.arguments, self.quantity)
        ranges = self.quantity.ranges(solution) if solution else {}
        texts = {name: f"{values.start}:{values.stop - 1}" for name, values in ranges.items() if values} | texts
        if self.quantity.of_pairs and solution:
            texts = dict.fromkeys(self.quantity.arguments, ",".join(map(str, pairs_of(solution).demes))) | texts
        for name in self.quantity.arguments:
            if name not in texts:
                raise InvalidValue(
                    f"{self.quantity} needs {flag(name)}, such as {flag(name)} 1,2,5 or {flag(name)} 0:10"
                )
        return {name: axis(texts[name], name) for name in self.quantity.arguments}

    def argument(self, text: str, name: str) -> Any:
        """Whoever reads a table of doubles takes 0.1 for a double, so the value there is for that double."""
        if name == "counts":
            return tuple(value(part, name) for part in text.split(","))
        if name in TEXTS or (name == "i" and "," in text):
            return parse_word(text, name)
        if text == "inf":
            return math.inf
        if text.isdigit() and len(text) < 100:
            return int(text)
        number = value(text, name)
        is_decimal = "/" not in text and number.is_Rational and not number.is_Integer
        as_double = is_decimal and not self.exact and self.digits is None and name != "mutation_rate"
        return to_float(read_number(number, name)) if as_double else number

    def description(self, problem: Problem, time_unit: str) -> dict[str, Any]:
        values = "exact" if self.exact else "double" if self.digits is None else f"{self.digits} digits"
        named = {"model": problem.model, "parameters": problem.parameters, "time_unit": time_unit}
        return named | {"quantity": str(self.quantity), "values": values}


def make_table(options: dict[str, Any], layout: str) -> str:
    problem, column = Problem.of(options), Column.of(options)
    solution = column.view(problem.solution())
    column = column.shaped(solution)
    axes = column.axes(options, None if isinstance(solution.n0, sympy.Expr) else solution)
    rates = axes.get("mutation_rate", [])
    chosen = any(options[name] for name in "ijk")
    if layout == "fs" and (column.quantity.method not in ("sfs", "joint_sfs") or column.exact or chosen or rates[1:]):
        raise InvalidValue("an .fs file holds one whole sfs or joint_sfs, in numbers and at one --mutation-rate")
    check_rows(count := math.prod(map(len, axes.values())))
    points = product(*([column.argument(text, name) for text in texts] for name, texts in axes.items()))
    cells = [tables.cell(column.quantity.at(solution, point)) for point in track(points, "table", count)]
    rows = [[*point, cell] for point, cell in zip(product(*axes.values()), cells, strict=True)]
    description = column.description(problem, solution.model.time_unit)
    if layout == "fs":
        entries = {tuple(map(int, row[len(rates) : -1])): row[-1] for row in rows}
        shape = [n + 1 for n in column.quantity.copies_by_axis(solution)]
        description |= {"arguments": {"mutation_rate": rates[0]}} if rates else {}
        return to_fs(description, entries, shape, "folded" in column.quantity.forms)
    return (tables.to_json if layout == "json" else tables.to_csv)(description, [*axes, "value"], rows)
