"""Naming the fault behind a failed check. An explanation is given only if it fits every finite value."""

import math
import statistics
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import islice, permutations, product
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from .._arithmetic.expressions import to_sympy
from .._arithmetic.reading import exactly, read_number
from .._arithmetic.rounding import to_float
from .._results.access import plan_of
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._support.declarations import DISTRIBUTIONS, SPECTRA
from .._support.errors import ExactcoalError, InvalidValue
from .cancellation import log_terms, recurrence_error
from .comparison import Point, Tolerance, Truth
from .rivals import (
    AXES_SWAPPED,
    FACTORS,
    FOLDED,
    SWAPPED,
    constant_size,
    factor_text,
    on_mutation,
    patiently,
    resized,
    rivals,
    roots,
    simplest_first,
    with_fitted_rates,
)

Prediction = Callable[[Point], Any]

_FITTED_POINTS = 3
"""A fitted constant explains one point by construction, so it needs this many that differ."""
_SAMPLED = 400
_ROUGHEST = 0.3
"""The largest relative error of a program that still counts as approximate."""
_LARGEST_SCANNED_N0 = 150


class Diagnostician:
    """Tries the usual mistakes, to find one that explains the values."""

    def __init__(
        self, truth: Truth, failed: list[tuple[Point, Any]], passed: list[Point], tolerance: Tolerance
    ) -> None:
        self._truth, self._quantity, self._failed, self._tolerance = truth, truth.quantity, failed, tolerance
        finite = [(point, value) for point, value in failed if isinstance(point.value, fmpq)]
        # Failed points first: a wrong explanation is then dropped at once.
        self._points = [point for point, _ in finite] + passed
        self._telling = [(p, v) for p, v in finite if isinstance(v, fmpq) and to_float(v) and to_float(p.value)]
        self._explicable = 2 * len(finite) > len(failed)
        usual = Tolerance.read(None, None, None, tolerance.dtype)
        # The faulty program has rounding errors too, but an explanation must remove nearly all of the error.
        errors = [to_float(abs(point.value / value - 1)) for point, value in self._telling]
        loose = min(100 * usual.rtol if usual.rtol < 1e-9 else usual.rtol, max(errors, default=1) / 1000)
        rtol = max(loose, tolerance.rtol, 4 * float(np.finfo(tolerance.dtype).eps))
        self._fit = replace(usual, rtol=rtol, atol=max(usual.atol, tolerance.atol), ulps=tolerance.ulps)
        self._solutions = list(dict.fromkeys(point.solution for point in self._points if point.solution is not None))

    def diagnosis(self) -> str | None:
        tried = []
        for finding, predict in patiently(self._explanations()) if self._explicable else ():
            if self._fits(predict):
                return finding
            tried.append((finding, predict))
        if self._quantity.method in SPECTRA and (found := self._nearly(tried)):
            return found
        with suppress(ExactcoalError):
            return self._cancellation()
        return None

    def _misses(self, predict: Prediction) -> list[float]:
        """The relative errors of the values that are not zero, in order; none if one is large."""
        errors = []
        with suppress(ExactcoalError):
            for point in (point for point in self._points if to_float(point.value) and isinstance(point.value, fmpq)):
                errors.append(to_float(abs(predict(point) / point.value - 1)))
                if not errors[-1] < _ROUGHEST:
                    return []
            return sorted(errors)
        return []

    def _nearly(self, tried: list[tuple[str, Prediction]]) -> str | None:
        """For a program that is approximate: an explanation that removes most of the typical error."""
        if len(self._telling) < _FITTED_POINTS or not self._explicable:
            return None
        ratios = sorted(to_float(point.value / value) for point, value in self._telling)
        typical, middle = statistics.median(abs(ratio - 1) for ratio in ratios), ratios[len(ratios) // 2]
        factors = [Fraction(f"{middle:.2g}")] if 0 < middle < math.inf and abs(math.log(middle)) > 0.3 else []
        for finding, predict in patiently([*tried, *map(self._with_factor, factors)]):
            if (errors := self._misses(predict)) and statistics.median(errors) < min(0.05, typical / 10):
                return f"{finding}. Errors of up to {errors[-1]:.2g} remain, as from an approximate program"
        return None

    def _fits(self, predict: Prediction) -> bool:
        try:
            return all(self._fit.passes(point, predict(point)) for point in self._points)
        except ExactcoalError:
            return False

    def _explanations(self) -> Iterator[tuple[str, Prediction]]:
        quantity = self._quantity
        if not self._telling:
            return  # Zeros alone would fit many explanations.
        if quantity.is_probability:
            yield "matches the complement, 1 − value", self._complement
        if self._solutions and quantity.method in SPECTRA:
            yield from self._of_spectra()
        if not self._solutions:
            yield from self._fitted(False)
            return
        discrete = all(solution.model.discrete for solution in self._solutions)
        for change in (1, -1) if discrete else ():
            if "t" in quantity.arguments:
                found = f"the value for t {'+' if change > 0 else '−'} 1 stands at t"
                yield (
                    f"matches with a shift of one generation: {found}",
                    partial(self._retimed, fmpq(1), change, False),
                )
            elif quantity.method in ("mean", "icdf") and quantity.owner in ("tmrca", "time_to"):
                yield (
                    f"matches with a shift of one generation: the value is {change:+}",
                    partial(self._shifted, change),
                )
        for factor in (
            FACTORS if quantity.owner in DISTRIBUTIONS and DISTRIBUTIONS[quantity.owner].counts_mutations else ()
        ):
            where = on_mutation(self._solutions[0], or_size=not discrete)
            yield f"matches with a factor of {factor} {where}", partial(self._mutating, factor)
        for rival in rivals(self._solutions):
            yield rival.finding, partial(self._in, cache(rival.make), quantity)
        if quantity.owner in SWAPPED:
            owner, found = SWAPPED[quantity.owner]
            fixed = quantity.fixed and quantity.fixed._replace(name=owner)
            yield found, Truth(replace(quantity, owner=owner, fixed=fixed)).of
        indices = [name for name in quantity.arguments if name in ("i", "j", "k", "n")]
        for change, names in product((1, -1), dict.fromkeys([tuple(indices), *zip(indices)]) if indices else ()):
            found = " and ".join(f"{name} {'+' if change > 0 else '−'} 1 stands at {name}" for name in names)
            if len(self._telling) > 1:
                yield f"matches with an index off by one: the value for {found}", partial(self._moved, names, change)
        if discrete and quantity.owner == "total_length":
            found = "matches the paper's associated process, which in discrete time is not the law of the total length"
            yield found, partial(self._in, cache(Solution.associated), Quantity("tmrca", quantity.method))
        yield from self._fitted(discrete)

    def _of_spectra(self) -> Iterator[tuple[str, Prediction]]:
        quantity, forms = self._quantity, self._quantity.forms
        if "normalized" not in forms:
            yield from map(self._with_factor, FACTORS)
        if quantity.method == "sfs_covariance":
            return
        if "folded" in forms:
            found, other = "matches the unfolded spectrum, in place of the folded", replace(quantity, forms=forms[1:])
        else:
            found, other = FOLDED, quantity.taking(folded=True)
        yield found, Truth(other).of
        skipped = int("mutations" in forms)
        if "normalized" not in forms:
            shares = Truth(replace(quantity, forms=forms[: -skipped or None]).taking(normalized=True))
            found = "matches the normalized spectrum, whose shares sum to 1, in place of the lengths"
            yield found, lambda point: shares.at(point.solution, point.arguments[skipped:])
        for turn in islice(permutations(range(quantity.axes)), 1, 24):
            yield AXES_SWAPPED, partial(self._turned, (*range(skipped), *(x + skipped for x in turn)))

    def _with_factor(self, factor: Fraction) -> tuple[str, Prediction]:
        found = f"matches with a constant factor of {factor_text(factor)} on the value"
        if self._quantity.method in ("sfs", "joint_sfs") and "normalized" not in self._quantity.forms:
            found += f": {on_mutation(self._solutions[0], or_size=True)}"
        return found, partial(self._scaled, exactly(factor))

    def _turned(self, turn: tuple[int, ...], point: Point) -> Any:
        return self._truth.at(point.solution, tuple(point.arguments[at] for at in turn))

    def _moved(self, names: tuple[str, ...], change: int, point: Point) -> Any:
        """Past the last index, a program may have anything."""
        named = dict(zip(self._quantity.arguments, point.arguments, strict=True))
        if not all(type(named[name]) is int for name in names):
            raise InvalidValue("a state of the user's own is no index")
        moved, ranges = named | {name: named[name] + change for name in names}, self._quantity.ranges(point.solution)
        if any(moved[name] not in ranges.get(name, [moved[name]]) for name in names):
            return point.value
        return self._truth.at(point.solution, tuple(moved.values()))

    def _mutating(self, factor: Fraction, point: Point) -> Any:
        quantity = self._quantity
        rate, *rest = (*quantity.fixed.arguments, *point.arguments) if quantity.fixed else point.arguments
        free = Truth(replace(quantity, fixed=None))
        return free.at(point.solution, (to_sympy(read_number(rate, "mu")) * sympy.S(factor), *rest))

    def _complement(self, point: Point) -> Any:
        other = {"cdf": "ccdf", "ccdf": "cdf"}.get(self._quantity.method)
        truth = 1 - self._truth.of(point)
        if other and truth < fmpq(1, 1000):
            truth = Truth(replace(self._quantity, method=other)).of(point)
        # Whoever subtracts from 1 is left with an absolute error.
        return point.value if abs(point.value - truth) < exactly(self._fit.rtol / 100) else truth

    def _shifted(self, change: int, point: Point) -> Any:
        return self._truth.of(point) + change

    def _retimed(self, factor: fmpq, change: int, as_density: bool, point: Point) -> Any:
        arguments, at = list(point.arguments), self._quantity.arguments.index("t")
        time = exactly(arguments[at])
        arguments[at] = time * factor + change if isinstance(time, fmpq) else time
        return self._truth.at(point.solution, tuple(arguments)) * (factor if as_density else 1)

    def _in(self, make: Callable[[Solution], Solution], quantity: Quantity, point: Point) -> Any:
        rival = make(point.solution)
        if quantity.method.endswith("pmf") and not quantity.distribution(rival, point.arguments).discrete:
            quantity = replace(quantity, method=quantity.method.replace("pmf", "pdf"))
        return (self._truth if quantity == self._quantity else Truth(quantity)).at(rival, point.arguments)

    def _fitted(self, discrete: bool) -> Iterator[tuple[str, Prediction]]:
        """Explanations with a constant, which is fitted at one point and must then hold at all."""
        if len({value for _, value in self._telling}) < _FITTED_POINTS:
            return
        by_size = sorted(self._telling, key=lambda pair: abs(pair[1]))
        anchor, truth = max(by_size, key=lambda pair: abs(pair[0].value) / (abs(pair[0].value) + 10**9 * pair[0].slack))
        if math.isfinite(ratio := to_float(anchor.value / truth)):
            yield from map(self._with_factor, simplest_first(ratio, anchor.solution, 1e-3))
        anchor = min(self._telling, key=lambda pair: abs(math.log(abs(to_float(pair[0].value))) + 3))[0]
        if "t" in self._quantity.arguments:
            for as_density in (False, True) if self._quantity.method == "pdf" else (False,):
                for factor in self._time_factors(anchor, as_density, discrete):
                    found = (
                        f"matches with a constant factor of {(c := factor_text(factor))} on time: t is read as {c}·t"
                    )
                    yield found, partial(self._retimed, exactly(factor), 0, as_density)
        size = constant_size(anchor.solution)
        if size and len(self._solutions) == 1 and discrete and plan_of(anchor.solution).copies <= _LARGEST_SCANNED_N0:
            make = cache(lambda N: partial(self._in, cache(partial(resized, factor=N / size)), self._quantity))
            for root in roots(lambda N: make(sympy.Integer(round(N)))(anchor) - anchor.value, float(size), 6, 0.4):
                for N in (math.floor(root), math.ceil(root)):
                    yield f"matches N = {N}", make(sympy.Integer(N))
        if len(self._solutions) == 1:

            def miss(other: Solution) -> fmpq:
                return self._truth.at(other, anchor.arguments) - anchor.value

            for rival in with_fitted_rates(anchor.solution, miss, 1e-3):
                yield rival.finding, partial(self._in, cache(rival.make), self._quantity)

    def _scaled(self, factor: fmpq, point: Point) -> Any:
        return self._truth.of(point) * factor

    def _time_factors(self, anchor: Point, as_density: bool, discrete: bool) -> Iterator[Fraction]:
        if discrete:
            yield from map(Fraction, ["2", "1/2", "4", "1/4", "3", "10", "1/10"])
            size = Fraction(str(anchor.solution.model.parameters.get("N", 1)))
            yield from (factor for scale in (size, 2 * size, size / 2) for factor in (scale, 1 / scale))
            return

        def miss(factor: float) -> fmpq:
            return self._retimed(exactly(factor), 0, as_density, anchor) - anchor.value

        for root in roots(miss, 1, 45, 0):
            yield from simplest_first(root, anchor.solution, 1e-3)

    def _cancellation(self) -> str | None:
        """Whether the errors are those of rounding the terms of a sum: no larger, and mostly no smaller."""
        epsilon, tracking, most = float(np.finfo(self._tolerance.dtype).eps), 0, 0.0
        sampled = self._failed[:: 1 + len(self._failed) // _SAMPLED]
        errors = [to_float(abs(p.value - v)) if isinstance(p.value, fmpq) else math.nan for p, v in sampled]
        zeros = [point.value == 0 or error > epsilon / 100 for (point, _), error in zip(sampled, errors, strict=True)]
        small = all(to_float(abs(value)) < 1e-3 for _, value in sampled)
        if self._quantity.is_probability and small and all(zeros) and all(error <= 16 * epsilon for error in errors):
            return "cancellation: small values are off by the rounding error of 1, as when 1 − x is formed"
        for (point, value), error in zip(sampled, errors, strict=True):
            if point.raised or point.solution is None or self._quantity.unsampled:
                return None
            terms = math.exp(min(log_terms(self._quantity, point.solution, point.arguments), 709))
            if math.isnan(error):
                if terms < float(np.finfo(self._tolerance.dtype).max) / 1e8:
                    return None
                error = epsilon * terms  # The terms overflow.
            worst = epsilon * terms
            if error > 1000 * worst and plan_of(point.solution).copies <= 2 * _LARGEST_SCANNED_N0:
                worst = recurrence_error(self._quantity, point.solution, point.arguments) * epsilon * 2**52
            if error > 1000 * worst:
                return None
            tracking += error > epsilon * terms / 1000
            most = max(most, math.log10(terms) - math.log10(to_float(abs(value))) if terms and to_float(value) else 0)
        if 2 * tracking <= len(sampled) or most < 2:
            return None
        return f"cancellation: errors follow the size of the closed form's terms; up to {most:.0f} digits cancel"
