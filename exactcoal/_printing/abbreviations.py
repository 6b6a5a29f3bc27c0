"""Names for the radicals, exponents and root sums that a formula repeats."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, count

import sympy
from sympy import Expr

from .._arithmetic.long_numbers import plain
from .tex_names import symbol_latex
from .typesetting import Typesetter, radical_of, split_exponent, split_product
from .widths import width

_SHORTEST = {"R": 3.5, "lambda": 7, "u": 7, "S": 0}
"""By the letter of their kind, the ems from which parts that recur are named."""
_LONGEST_EXPONENT = 18


def abbreviate(expressions: Iterable[Expr], typesetter: Typesetter) -> list[tuple[str, Expr]]:
    """Teach the typesetter their names, and give each with its meaning."""
    expressions, parts = list(expressions), Counter[tuple[str, Expr]]()
    for expression in expressions:
        parts.update(_parts(expression, frozenset()))
    taken = {symbol_latex(x.name) for expression in expressions for x in expression.atoms(sympy.Symbol)}
    named = []
    for letter, shortest in _SHORTEST.items():
        widths = {part: width(typesetter.exponent(part)) for kind, part in parts if kind == letter}
        longest = _LONGEST_EXPONENT if letter in ("lambda", "u") else math.inf
        chosen = [x for x, size in widths.items() if size > longest or (size > shortest and parts[letter, x] > 1)]
        numbered = (symbol_latex(f"{letter}_{i}") for i in count(1))
        names = (x for x in chain([symbol_latex(letter)] * (len(chosen) == 1), numbered) if x not in taken)
        for part, name in zip(chosen, names, strict=False):
            if part not in typesetter.names:
                typesetter.names[part] = name
                named.append((name, part))
    return named


def _parts(expression: Expr, bound: frozenset) -> Iterator[tuple[str, Expr]]:
    """As they are set. What holds an index of a sum cannot be taken out of it."""
    expression, found = plain(expression), []
    inner = expression.args
    if expression.is_Mul:
        inner = tuple(factor for part in split_product(expression)[1:] for factor in part)
    elif isinstance(expression, sympy.RootSum):
        found, inner, bound = [("S", expression)], (expression.fun.expr,), bound | {*expression.fun.variables}
    elif isinstance(expression, sympy.Sum | sympy.Product):
        inner, bound = (expression.function,), bound | {*expression.variables}
    elif isinstance(expression, sympy.exp):
        rate, time = split_exponent(expression.args[0])
        found = [("u" if time is sympy.S.One else "lambda", rate)]
    elif (root := radical_of(expression)) is not None:
        found = [("R", root)]
    yield from ((letter, part) for letter, part in found if bound.isdisjoint(part.free_symbols))
    for part in inner:
        if not isinstance(part, sympy.MatrixBase):
            yield from _parts(part, bound)
