"""From sums and pairs of distributions, as users write them, to their laws."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, TypeAlias

import sympy

from .._arithmetic.domains import Domain, Value
from .._solver.laws.any_sample import AnyBranch, InN0
from .._solver.laws.covariance import covariance
from .._solver.laws.laws import Law
from .._solver.laws.statistics import ByFormulas, Moments, OfLengths, Part, Statistic, require_one_rate
from .._support.errors import InvalidType, InvalidValue, shown
from .distribution import Distribution, require_same
from .variables import Variable

Sum: TypeAlias = tuple[Sequence[tuple[sympy.Expr, Variable]], sympy.Expr]
"""Terms, each a factor and a variable, and a constant."""

_KINDS: dict[str, Literal["sites", "differences", "class"]] = {
    "segregating_sites": "sites",
    "pairwise_differences": "differences",
    "mutations": "class",
}


def _counts_mutations(variable: Variable) -> bool:
    return variable.name in _KINDS or variable.name == "combination"


def statistics_of(solution: Any, sums: Sequence[Sum]) -> list[Statistic]:
    """By one route, so that any two have a covariance."""
    variables = [variable for terms, _ in sums for _, variable in terms]
    if odd := [variable for variable in variables if variable.name not in _KINDS]:
        raise InvalidType(
            f"{odd[0]} cannot be combined, as mutations, segregating_sites and pairwise_differences can; "
            "for a sum of times or lengths, use covariance or accumulated"
        )
    require_one_rate(rates := [solution._mutation_rate(variable.arguments[-1]) for variable in variables])
    parts, factors = {}, [defaultdict[tuple, sympy.Expr](lambda: sympy.S.Zero) for _ in sums]
    for (terms, _), own in zip(sums, factors, strict=True):
        for factor, x in terms:
            key = _KINDS[x.name], solution._size(x.arguments[0]) if x.name == "mutations" else None
            parts[key], own[key] = Part(*key, x.of(solution)._law()), own[key] + factor
    symbol = next((x for x in (solution.n0, *(size for _, size in parts)) if isinstance(x, sympy.Expr)), None)
    if symbol is not None and any(isinstance(size, tuple) for _, size in parts):
        raise InvalidValue("an entry of the joint spectrum cannot be combined with a symbol for a class")
    moments: Moments = OfLengths(solution._process) if symbol is None else ByFormulas(solution._in_symbols(symbol))
    return [
        Statistic([(factor, parts[key]) for key, factor in own.items() if factor != 0], constant, rates[0], moments)
        for own, (_, constant) in zip(factors, sums, strict=True)
    ]


def covariance_of(solution: Any, x: Any, y: Any) -> tuple[Callable[[Domain], Value], list[Law]]:
    """Of two distributions as a user gives them, with their laws."""
    pair = {"x": solution.tmrca, "y": solution.total_length} if x is y is None else {"x": x, "y": y}
    for name, given in pair.items():
        if not isinstance(given, Distribution):
            raise InvalidType(f"{name} must be a time or a reward such as sol.tmrca, not {shown(given)}")
        require_same(solution, given, name)
    counts = [given._variable.as_sum() for given in pair.values() if _counts_mutations(given._variable)]
    statistics = iter(statistics_of(solution, counts) if counts else ())
    laws = [
        next(statistics) if _counts_mutations(given._variable) else _summed_law(solution, given, name)
        for name, given in pair.items()
    ]
    first, second = laws if isinstance(laws[0], Statistic) else laws[::-1]
    if isinstance(first, Statistic):
        return partial(first.covariance, second), laws
    if symbols := [law.size for law in laws if isinstance(law, AnyBranch)]:
        return partial(ByFormulas(solution._in_symbols(symbols[0])).of_lengths, laws), laws
    return partial(covariance, solution._process, laws), laws


def _summed_law(solution: Any, given: Distribution, name: str) -> Law:
    if given._given or not (isinstance(law := given._variable.of(solution)._law(), InN0) or law.gathered()):
        raise InvalidValue(
            f"{name} must be a time, a length, an accumulated reward or a number of mutations, not {given._variable}"
        )
    return law
