"""Naming the fault behind draws that fail."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
import sympy

from ..._results.solution import Solution
from ..._support.errors import ExactcoalError
from ..rivals import (
    AXES_SWAPPED,
    FACTORS,
    FOLDED,
    SWAPPED,
    factor_text,
    on_mutation,
    patiently,
    rivals,
    simplest_first,
    with_fitted_rates,
)
from .draws import Draws, Outcome, Part, SpectrumDraws

_FITS = 0.01
"""An explanation must itself pass at this level."""
_FAR_OFF = 6
"""Standard errors of a mean, beyond which an explanation is not worth its test."""


def diagnose(
    parts: list[Part], solution: Solution, outcomes: list[Outcome], level: float, spans: Collection[float]
) -> str | None:
    share = max(level, _FITS) / len(parts)
    for finding, adjusted, rival in patiently(_explanations(parts, solution, outcomes, spans)):
        with suppress(ExactcoalError):
            other = rival(solution)
            if any(part.miss(other) > _FAR_OFF for part in adjusted):
                continue
            tests = (part.test(other, share / 2) for part in adjusted)
            # A factor that was fitted to the one mean needs more than that mean to confirm it.
            fitted = "factor" in finding and len(parts) == 1
            if all(x.p_value >= share and not (fitted and x.distance is None) for x in tests):
                return finding
    return None


def _explanations(
    parts: list[Part], solution: Solution, outcomes: list[Outcome], spans: Collection[float]
) -> Iterator[tuple[str, list[Part], Callable[[Solution], Solution]]]:
    first, same, discrete = parts[0], Solution.numeric, solution.model.discrete
    name = first.variable.name if isinstance(first, Draws) and len(parts) == 1 else None
    for change in (1, -1) if discrete and name in ("tmrca", "time_to", "total_length") else ():
        found = f"matches with a shift of one generation: each draw is {change:+}"
        yield found, [replace(first, values=first.values - change)], same
    mutating = [outcome for part, outcome in zip(parts, outcomes, strict=True) if part.mutates]
    where = on_mutation(solution, or_size=len(mutating) == len(parts) and not discrete)

    def at_rates(factors: Iterable[Fraction]) -> Iterator:
        for factor in factors:
            found = f"matches with a factor of {factor_text(factor)} {where}"
            yield found, [part.at_rate(sympy.S(factor)) for part in parts], same

    for span in spans if mutating and len(spans) == 1 and 1 not in spans else ():
        found = f"matches with mu taken for each site: mu is for the whole sequence, so multiply it by {span:g}"
        yield found, [part.at_rate(sympy.Rational(span)) for part in parts], same
    yield from at_rates(FACTORS if mutating else ())
    yield from ((rival.finding, parts, rival.make) for rival in rivals([solution]))
    if name in SWAPPED and isinstance(first, Draws):
        yield SWAPPED[name][1], [replace(first, variable=first.variable._replace(name=SWAPPED[name][0]))], same
    if isinstance(last := parts[-1], SpectrumDraws) and not last.folded:
        yield FOLDED, [replace(last, folded=True)], same
        if last.values.ndim == 3:
            turned = replace(last, values=last.values.swapaxes(1, 2), used=last.used.T)
            yield AXES_SWAPPED, [turned], same
    fitted = (mutating or outcomes)[0]
    if fitted.bias is not None and fitted.error and fitted.bias > -1:
        factors = simplest_first(1 + fitted.bias, solution, 2.5 * fitted.error)[:4]
        yield from at_rates(factors if mutating else ())
        for factor in factors if not mutating and name != "lineages" else ():
            found = f"matches with a constant factor of {factor_text(factor)} on time"
            yield found, [part.in_unit(float(factor), discrete) for part in parts], same
    if isinstance(first, Draws) and fitted.error:
        goal = first.values[np.isfinite(first.values)].mean()
        for rival in with_fitted_rates(
            solution, lambda other: first.variable.of(other).mean() - goal, 8 * fitted.error
        ):
            yield rival.finding, parts, rival.make
