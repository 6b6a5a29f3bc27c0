"""The problems that a faulty program most often solves in place of the right one."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import islice, pairwise, product, takewhile
from time import monotonic
from typing import Any, NamedTuple, TypeVar

import scipy.optimize
import sympy

from .._arithmetic.rounding import to_float
from .._formats.tips import DIPLOID
from .._models.base import Model
from .._models.layouts import access, variants
from .._models.pairwise import DiscreteKingman, Kingman
from .._models.samples import is_samples
from .._models.trees.species import SpeciesTree
from .._models.wright_fisher import WrightFisher
from .._results.access import has_lineages, with_problem
from .._results.solution import Solution
from .._support.budget import Budget
from .._support.errors import ExactcoalError, InvalidValue

_BUDGET = Budget(10)
"""A diagnosis is a courtesy, and is skipped where it would be slow."""
_SLIPS = {2: "twice", 4: "4 times", sympy.S.Half: "half", sympy.Rational(1, 4): "a quarter of"}
_GENE_COPIES = "; N counts gene copies, so it is 2·Ne for diploids"


_RATES: dict[str, Callable[[Model, Any], Model]] = {
    "migration": variants.scaled_migration,
    "growth": variants.scaled_growth,
}
Found = TypeVar("Found")
FACTORS = tuple(map(Fraction, _SLIPS))
AXES_SWAPPED = "matches with the axes swapped"
FOLDED = "matches the folded spectrum, in place of the unfolded"
SWAPPED = {
    "tmrca": ("total_length", "matches the total length, in place of T_MRCA"),
    "total_length": ("tmrca", "matches T_MRCA, in place of the total length"),
}


class Rival(NamedTuple):
    """`make` turns the right solution into the rival one, or raises if there is none."""

    finding: str
    make: Callable[[Solution], Solution]


def constant_size(solution: Solution | None) -> sympy.Rational | None:
    size = solution and solution.model.parameters.get("N")
    return size if isinstance(size, sympy.Rational) else None


def on_mutation(solution: Solution, *, or_size: bool) -> str:
    """Where a factor can lie. With `or_size`, the same factor on a constant N would look alike."""
    alike = or_size and constant_size(solution) is not None
    return "on θ or on the mutation rate" + f", or on N{_GENE_COPIES}" * alike


def _solved(solution: Solution, model: Model) -> Solution:
    return with_problem(solution, model, solution.n0, _BUDGET)


def patiently(explanations: Iterable[Found]) -> Iterator[Found]:
    """As many as there is time to try."""
    deadline = monotonic() + 2 * _BUDGET.seconds
    return takewhile(lambda _: monotonic() < deadline, explanations)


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
        yield Rival(f"matches {found}{_GENE_COPIES}", partial(resized, factor=factor))
    for kind, words in ((DiscreteKingman, "in discrete time"), (Kingman, "in continuous time")):
        yield Rival(
            f"matches the Kingman approximation {words}, in place of Wright–Fisher",
            partial(_approximated, kind),
        )
    yield from _other_rates(solutions[0].model)
    yield from other_samples(solutions)
    if len(solutions) == 1 and len(epochs := solutions[0].model.parameters.get("epochs", ())) > 1:
        for at, (factor, words) in product(range(len(epochs) * (len(epochs) <= 4)), _SLIPS.items()):
            yield Rival(f"matches {words} the size in epoch {at + 1} alone", partial(_one_resized, at, factor))
        for factor, unit in _units_of_time(epochs).items():
            yield Rival(
                f"matches with the epochs' times in the wrong unit: each is {factor} times as long ago{unit}",
                lambda solution, factor=factor: _solved(solution, variants.retimed(solution.model, factor)),  # type: ignore[misc]
            )


def _with_rates(kind: str, factor: Any) -> Rival:
    found = f"matches with a factor of {factor_text(Fraction(factor))} on every rate of {kind}"
    return Rival(found, lambda solution: _solved(solution, _RATES[kind](solution.model, sympy.S(factor))))


def _changes(change: Callable[..., Model], model: Model, *arguments: Any) -> bool:
    try:
        return change(model, *arguments) != model
    except InvalidValue:
        return False


def _other_rates(model: Model) -> Iterator[Rival]:
    if isinstance(model, SpeciesTree):
        return
    if _changes(variants.reversed_migration, model):
        found = "matches with migration reversed; a rate from i to j moves lineages from i to j, going back in time"
        yield Rival(found, lambda solution: _solved(solution, variants.reversed_migration(solution.model)))
    others = {len(access.deme_sizes(epoch)) - 1 for epoch in variants.epochs_of(model)} - {0, 1}
    shares = [x for count in others for x in (Fraction(count), Fraction(1, count))]
    for kind, factors in (("migration", [*FACTORS, *shares]), ("growth", [*FACTORS, Fraction(-1)])):
        if _changes(_RATES[kind], model, sympy.S.Half):
            yield from (_with_rates(kind, factor) for factor in dict.fromkeys(factors))


def with_fitted_rates(solution: Solution, miss: Callable[[Solution], Any], within: float) -> Iterator[Rival]:
    """With the factor on migration or on growth at which `miss` is 0, or a round one near it."""
    for kind, change in () if isinstance(solution.model, SpeciesTree) else _RATES.items():

        def at(factor: float, kind: str = kind) -> Any:
            return miss(_with_rates(kind, Fraction(f"{factor:.12g}")).make(solution))

        if _changes(change, solution.model, sympy.S.Half):
            for root in islice(roots(at, 1, 7, tolerance=min(within / 20, 1e-3) if within > 1e-3 else 1e-11), 1):
                yield from (_with_rates(kind, factor) for factor in simplest_first(root, None, within)[:6])


def roots(
    function: Callable[[float], Any], centre: float, octaves: int, resolution: float = 0, tolerance: float = 1e-15
) -> Iterator[float]:
    """Where a function changes sign, scanning outward from `centre` by factors of two."""

    @cache
    def value(x: float) -> float:
        try:
            return to_float(function(x))
        except ExactcoalError:
            return math.nan

    steps = [centre * 2.0**power for power in range(-octaves, octaves + 1)]
    for low, high in patiently(sorted(pairwise(steps), key=lambda x: abs(math.log(x[0] * x[1] / centre**2)))):
        if value(low) <= 0 < value(high) or value(high) <= 0 < value(low):
            with suppress(ValueError, RuntimeError):  # It has no value somewhere between.
                yield scipy.optimize.brentq(value, low, high, xtol=max(resolution, 1e-300), rtol=tolerance)


def _one_resized(at: int, factor: sympy.Rational, solution: Solution) -> Solution:
    return _solved(solution, variants.resized_once(solution.model, at, factor))


def _units_of_time(epochs: Any) -> dict[sympy.Rational, str]:
    units = {sympy.S(factor): "" for factor in (2, 4)}
    for _, model in (epochs[0], epochs[-1]):
        size = access.deme_sizes(model)[0]
        if isinstance(size := getattr(size, "size", size), sympy.Rational) and size != 1:
            units |= {size * x: ", as between generations and coalescent units" for x in (1, 2, 4, sympy.S.Half)}
    units |= {sympy.S(years): ", as between years and generations" for years in (25, 29, 30)}
    return {x: unit for factor, unit in units.items() for x in (factor, 1 / factor) if x != 1}


def other_samples(solutions: list[Solution]) -> Iterator[Rival]:
    if not all(has_lineages(x) and x.n0 is not sympy.oo and not is_samples(x.n0) for x in solutions):
        return
    diploid = f" the n0 given{DIPLOID}"
    changes = [(1, -1, ""), (1, 1, ""), (2, 0, f", twice{diploid}"), (sympy.S.Half, 0, f", half{diploid}")]
    for factor, change, words in changes[0 if all(isinstance(x.n0, int) for x in solutions) else 2 :]:

        def sample(solution: Solution, factor: Any = factor, change: int = change) -> Any:
            n0 = solution.n0
            return n0 * factor + change if isinstance(n0, int) else tuple(n * factor for n in n0)

        found = f"n0 = {sample(solutions[0])}" if len(solutions) == 1 else f"n0 {change:+}" if change else "another n0"
        yield Rival(f"matches {found}{words}", partial(_with_sample, sample))


def _with_sample(sample: Callable[[Solution], Any], solution: Solution) -> Solution:
    return with_problem(solution, solution.model, sample(solution), _BUDGET)


def simplest_first(factor: float, solution: Solution | None, within: float) -> list[Fraction]:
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
