"""The problems that a faulty program most often solves in place of the right one."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import sympy

from .._models import access
from .._models.base import Model
from .._models.pairwise import DiscreteKingman, Kingman
from .._models.wright_fisher import WrightFisher
from .._results.access import has_lineages, with_problem
from .._results.solution import Solution
from .._support.budget import Budget
from .._support.errors import InvalidValue

_BUDGET = Budget(10)
"""A diagnosis is a courtesy, and is skipped where it would be slow."""
_SLIPS = {2: "twice", 4: "4 times", sympy.S.Half: "half", sympy.Rational(1, 4): "a quarter of"}


class Rival(NamedTuple):
    """`make` turns the right solution into the rival one, or raises if there is none."""

    finding: str
    make: Callable[[Solution], Solution]


def constant_size(solution: Solution) -> sympy.Rational | None:
    size = solution.model.parameters.get("N")
    return size if isinstance(size, sympy.Rational) else None


def _solved(solution: Solution, model: Model, change: int = 0) -> Solution:
    n0 = solution.n0 + change if change else solution.n0
    return with_problem(solution, model, n0, _BUDGET)


def resized(solution: Solution, factor: sympy.Rational) -> Solution:
    return _solved(solution, access.resized(solution.model, factor))


def _approximated(kind: type, solution: Solution) -> Solution:
    if not isinstance(solution.model, WrightFisher):
        raise InvalidValue("only Wright–Fisher has Kingman's approximations")
    return _solved(solution, kind(solution.model.N))


def rivals(solutions: list[Solution]) -> Iterator[Rival]:
    """For the solutions behind one check; there are several when parameters vary from point to point."""
    sizes = {constant_size(solution) for solution in solutions}
    size = sizes.pop() if len(sizes) == 1 else None
    for factor, words in _SLIPS.items():
        found = f"N = {size * factor}, {words} the N given" if size else f"{words} the population size"
        yield Rival(
            f"matches {found}; N counts gene copies, so it is 2·Ne for diploids",
            partial(resized, factor=factor),
        )
    for kind, words in ((DiscreteKingman, "in discrete time"), (Kingman, "in continuous time")):
        yield Rival(
            f"matches the Kingman approximation {words}, in place of Wright–Fisher",
            partial(_approximated, kind),
        )
    if all(isinstance(solution.n0, int) and has_lineages(solution) for solution in solutions):
        for change in (-1, 1):
            found = f"n0 = {solutions[0].n0 + change}" if len(solutions) == 1 else f"n0 {change:+}"
            yield Rival(f"matches {found}", partial(_with_other_sample, change))


def _with_other_sample(change: int, solution: Solution) -> Solution:
    return _solved(solution, solution.model, change)


def simplest_first(factor: float, solution: Solution, within: float) -> list[Fraction]:
    """A fitted factor, after the round numbers that are this close to it."""
    size = constant_size(solution) or 1
    scales = [Fraction(1), *(Fraction(str(size)) ** power for power in (1, -1, 2, -2))]
    tidy = [scale * Fraction(factor / scale).limit_denominator(12) for scale in scales]
    tidy = [x for x, scale in zip(tidy, scales, strict=True) if scale == 1 or x / scale <= 12]
    tidy += [Fraction(f"{factor:.{digits}g}") for digits in (2, 3, 4, 6)]
    return [x for x in dict.fromkeys([*tidy, Fraction(factor)]) if x != 1 and math.isclose(x, factor, rel_tol=within)]


def factor_text(factor: Fraction) -> str:
    digits = 8 if abs(factor - 1) > 1e-5 else 16
    return str(factor) if factor.numerator == 1 and factor.denominator < 10**13 else f"{float(factor):.{digits}g}"
