"""Values beside the truth: their errors, and whether those are within a tolerance."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from .._results.quantities import Quantity
from .._results.solution import Solution
from .._support.errors import InvalidValue, shown

_TRUE_DIGITS = 25
_FAR_BITS = 4000
"""A truth beyond 2**±this is far outside every float, and is cut off there."""


class Point(NamedTuple):
    """What some program gave at one point. `value` is an `fmpq`, or a float if it is not finite."""

    solution: Solution
    arguments: tuple
    value: Any
    label: str
    slack: fmpq = fmpq(0)
    """The error that printing the value, and its arguments, can have added."""
    raised: str | None = None


def exactly(value: Any) -> Any:
    """A number as an `fmpq`, or as a float if it is not finite."""
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, bits = value._mpf_
        if mantissa:
            exponent = max(-_FAR_BITS, min(_FAR_BITS, exponent + bits)) - bits
            return (-1) ** sign * int(mantissa) * fmpq(2) ** exponent
    if hasattr(value, "denominator"):
        return fmpq(int(value.numerator), int(value.denominator))
    value = value if isinstance(value, np.floating) else float(value)
    return fmpq(*map(int, value.as_integer_ratio())) if np.isfinite(value) else float(value)


def to_float(value: Any) -> float:
    try:
        return float(Fraction(int(value.p), int(value.q))) if isinstance(value, fmpq) else float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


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

    def ulp(self, truth: fmpq) -> fmpq:
        """The spacing of floats at the truth."""
        *_, smallest, epsilon = self._exact
        power = fmpq(2) ** (truth.p.bit_length() - truth.q.bit_length())
        return max(smallest, epsilon * (power if power <= abs(truth) else power / 2)) if truth else smallest

    def allowed(self, truth: fmpq, slack: fmpq) -> fmpq:
        rtol, atol, ulps, smallest, _ = self._exact
        error = atol + max(rtol * abs(truth), ulps * self.ulp(truth) if ulps else ulps, smallest / 2)
        return error if self.chosen else error + slack

    def passes(self, point: Point, truth: Any) -> bool:
        if isinstance(point.value, float) or isinstance(truth, float):
            with np.errstate(over="ignore"):
                return isinstance(point.value, float) and point.value == float(self.dtype(to_float(truth)))
        return bool(abs(point.value - truth) <= self.allowed(truth, point.slack))

    def __str__(self) -> str:
        if not self.chosen:
            return f"rtol={self.rtol:g}, the default for {np.dtype(self.dtype).name}"
        given = {"rtol": self.rtol, "atol": self.atol, "ulps": self.ulps}
        return ", ".join(f"{name}={value:g}" for name, value in given.items() if value) or "none"


class Truth:
    """True values of one quantity, to more digits than any float has."""

    def __init__(self, quantity: Quantity) -> None:
        self.quantity = quantity
        self._views: dict[Solution, tuple[Solution, Solution]] = {}

    def at(self, solution: Solution, arguments: tuple, *, tiny_matters: bool = False) -> Any:
        if solution not in self._views:
            self._views[solution] = solution.numeric(), solution.numeric(_TRUE_DIGITS)
        rounded, precise = self._views[solution]
        # The digits of a value that underflows can be very dear, and no float depends on them.
        if not tiny_matters and self.quantity.at(rounded, arguments) == 0:
            return fmpq(0)
        value = exactly(self.quantity.at(precise, arguments))
        nearest = exactly(to_float(value))
        # A truth that is itself a double, such as 1 or 2**-80, must not pick up the error of our decimals.
        same = isinstance(nearest, fmpq) and abs(nearest - value) * 10 ** (_TRUE_DIGITS - 1) <= abs(value)
        return nearest if same else value

    def of(self, point: Point) -> Any:
        tiny = isinstance(point.value, fmpq) and point.value != 0 and to_float(point.value) == 0
        return self.at(point.solution, point.arguments, tiny_matters=tiny)
