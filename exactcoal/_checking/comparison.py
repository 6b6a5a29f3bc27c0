"""Values beside the truth: their errors, and whether those are within a tolerance."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from .._arithmetic.reading import exactly
from .._arithmetic.rounding import Approximations, to_float
from .._results.access import with_rounding
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._support.caching import cached_property
from .._support.errors import InvalidValue, shown
from .references import OfFormula

_MOST_DRIFT = fmpq(1, 1000)


class Point(NamedTuple):
    """What some program gave at one point. `value` is an `fmpq`, or a float if it is not finite."""

    solution: Any
    """None if the reference is a formula."""
    arguments: tuple
    value: Any
    label: str
    slack: fmpq = fmpq(0)
    """The error that printing the value, and its arguments, can have added."""
    raised: str | None = None
    steps: int = 0
    """Generations to the point. Even a stable program can add a rounding error with each."""


@dataclass(frozen=True)
class Tolerance:
    """An error passes if it is at most atol + max(rtol·|truth|, ulps·ulp)."""

    rtol: float
    atol: float
    ulps: float
    dtype: Any = np.float64
    chosen: bool = True
    """Whether the user gave it. If not, printed digits are allowed for too."""

    @classmethod
    def read(cls, rtol: Any, atol: Any, ulps: Any, dtype: Any = np.float64) -> "Tolerance":
        for name, value in (("rtol", rtol), ("atol", atol), ("ulps", ulps)):
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) < math.inf):
                raise InvalidValue(f"{name} must be a finite number from 0 up, not {shown(value)}")
        if rtol is None and atol is None and ulps is None:
            # Ordinary rounding: up to the last third of the digits, and underflow flushed to zero.
            info = np.finfo(dtype)
            return cls(10.0 ** math.ceil(0.7 * math.log10(info.eps) - 0.1), float(info.tiny), 0, dtype, False)
        return cls(float(rtol or 0), float(atol or 0), float(ulps or 0), dtype)

    @cached_property
    def _exact(self) -> tuple[fmpq, ...]:
        info = np.finfo(self.dtype)
        return tuple(map(exactly, (self.rtol, self.atol, self.ulps, info.smallest_subnormal, info.eps)))

    @cached_property
    def smallest_normal(self) -> fmpq:
        return exactly(np.finfo(self.dtype).tiny)

    def ulp(self, truth: fmpq) -> fmpq:
        """The spacing of floats at the truth."""
        *_, smallest, epsilon = self._exact
        power = fmpq(2) ** (truth.p.bit_length() - truth.q.bit_length())
        return max(smallest, epsilon * (power if power <= abs(truth) else power / 2)) if truth else smallest

    def allowed(self, truth: fmpq, point: Point) -> fmpq:
        rtol, atol, ulps, smallest, epsilon = self._exact
        relative = max(rtol * abs(truth), ulps * self.ulp(truth)) if ulps else rtol * abs(truth)
        error = atol + max(relative, smallest / 2)
        return error if self.chosen else error + point.slack + min(4 * point.steps * epsilon, _MOST_DRIFT) * abs(truth)

    def passes(self, point: Point, truth: Any) -> bool:
        if isinstance(point.value, float) or isinstance(truth, float):
            with np.errstate(over="ignore"):
                return isinstance(point.value, float) and point.value == float(self.dtype(to_float(truth)))
        return bool(abs(point.value - truth) <= self.allowed(truth, point))

    def __str__(self) -> str:
        if not self.chosen:
            return f"rtol={self.rtol:g}, the default for {np.dtype(self.dtype).name}"
        given = {"rtol": self.rtol, "atol": self.atol, "ulps": self.ulps}
        return ", ".join(f"{name}={value:g}" for name, value in given.items() if value) or "none"


class Truth:
    """True values of one quantity, to more digits than any float has."""

    def __init__(self, quantity: Quantity) -> None:
        self.quantity = quantity
        self._views: dict[tuple[Solution, bool], Solution] = {}

    def at(self, solution: Solution, arguments: tuple, *, tiny_matters: bool = False) -> Any:
        if isinstance(self.quantity, OfFormula):
            return self.quantity.rounded(arguments, Approximations(underflows=not tiny_matters))
        if (solution, tiny_matters) not in self._views:
            self._views[solution, tiny_matters] = with_rounding(solution, Approximations(underflows=not tiny_matters))
        value = self.quantity.at(self._views[solution, tiny_matters], arguments)
        return fmpq(value) if isinstance(value, int) else value

    def of(self, point: Point) -> Any:
        tiny = isinstance(point.value, fmpq) and point.value != 0 and to_float(point.value) == 0
        return self.at(point.solution, point.arguments, tiny_matters=tiny)
