"""Naming the fault behind a failed check. An explanation is given only if it fits every finite value."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from .._arithmetic.rounding import to_float
from .._results.access import plan_of
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._support.errors import ExactcoalError
from .cancellation import log_terms, recurrence_error
from .comparison import Point, Tolerance, Truth, exactly
from .rivals import constant_size, factor_text, resized, rivals, simplest_first

Prediction = Callable[[Point], Any]

_FITTED_POINTS = 3
"""A fitted constant explains one point by construction, so it needs this many that differ."""
_SAMPLED = 400
_LARGEST_SCANNED_N0 = 150


class Diagnostician:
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
        self._solutions = list(dict.fromkeys(point.solution for point in self._points))

    def diagnosis(self) -> str | None:
        if self._explicable:
            for finding, predict in self._explanations():
                if self._fits(predict):
                    return finding
        with suppress(ExactcoalError):
            return self._cancellation()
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
        for rival in rivals(self._solutions):
            yield rival.finding, partial(self._in, cache(rival.make), quantity)
        if discrete and quantity.owner == "total_length":
            found = "matches the paper's associated process, which in discrete time is not the law of the total length"
            yield found, partial(self._in, cache(Solution.associated), Quantity("tmrca", quantity.method))
        if len({value for _, value in self._telling}) >= _FITTED_POINTS:
            yield from self._fitted(discrete)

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
        by_size = sorted(self._telling, key=lambda pair: abs(pair[1]))
        anchor, truth = max(by_size, key=lambda pair: abs(pair[0].value) / (abs(pair[0].value) + 10**9 * pair[0].slack))
        if math.isfinite(ratio := to_float(anchor.value / truth)):
            for factor in simplest_first(ratio, anchor.solution, 1e-3):
                yield (
                    f"matches with a constant factor of {factor_text(factor)} on the value",
                    partial(self._scaled, exactly(factor)),
                )
        anchor = min(self._telling, key=lambda pair: abs(math.log(abs(to_float(pair[0].value))) + 3))[0]
        if "t" in self._quantity.arguments:
            for as_density in (False, True) if self._quantity.method == "pdf" else (False,):
                for factor in self._time_factors(anchor, as_density, discrete):
                    found = (
                        f"matches with a constant factor of {(c := factor_text(factor))} on time: t is read as {c}·t"
                    )
                    yield found, partial(self._retimed, exactly(factor), 0, as_density)
        size = constant_size(anchor.solution)
        if size and len(self._solutions) == 1 and plan_of(anchor.solution).copies <= _LARGEST_SCANNED_N0 and discrete:
            make = cache(lambda N: partial(self._in, cache(partial(resized, factor=N / size)), self._quantity))
            for root in _roots(lambda N: make(sympy.Integer(round(N)))(anchor) - anchor.value, float(size), 6, 0.4):
                for N in (math.floor(root), math.ceil(root)):
                    yield f"matches N = {N}", make(sympy.Integer(N))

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

        for root in _roots(miss, 1, 45, 0):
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
            if point.raised:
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


def _roots(function: Callable[[float], Any], centre: float, octaves: int, resolution: float) -> Iterator[float]:
    """Where a function changes sign, scanning outward from `centre` by factors of two."""

    @cache
    def sign(x: float) -> bool | None:
        try:
            return bool(function(x) > 0)
        except ExactcoalError:
            return None

    steps = [centre * 2.0**power for power in range(-octaves, octaves + 1)]
    for low, high in sorted(pairwise(steps), key=lambda ends: abs(math.log(ends[0] * ends[1] / centre**2))):
        if {sign(low), sign(high)} == {True, False}:
            while high - low > max(resolution, 1e-15 * high):
                middle = (low + high) / 2
                low, high = (middle, high) if sign(middle) == sign(low) else (low, middle)
            yield (low + high) / 2
