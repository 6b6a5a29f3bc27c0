"""From balls to proven results: raise the precision until every number in the ball gives the same one."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

import sympy
from flint import arb, fmpq, fmpz
from mpmath.libmp import dps_to_prec

from .._support.budget import Budget
from .._support.errors import InvalidValue, TooCostly
from .domains import EXACT, GUARD_BITS, Balls, Domain, Value
from .sympy_internals import float_of

_TIE_BITS = 2048
"""A ball still undecided this far past the target is taken to straddle an exact tie or zero."""
_LAST_BITS = 2**20
_UNDERFLOW_BITS = 1100
_FAR_BITS = 400_000
"""Beyond 2**-this, a number is smaller than any that is read from text."""
_SMALLEST_NORMAL = sys.float_info.min
_USUAL = Budget()


class Rounding(Protocol):
    """A rule that maps real numbers to results."""

    precision: int
    underflows: bool

    def of_ball(self, ball: arb) -> Any:
        """The result for every number in the ball, or None if they differ."""

    def of_rational(self, number: fmpq) -> Any: ...


def settle(
    quantity: Callable[[Domain], Value], rounding: Rounding, budget: Budget = _USUAL, *, relative: bool = False
) -> Any:
    """The rounding of a quantity. With `relative`, it depends on the digits of values that underflow."""
    return settler(quantity, rounding, budget, relative=relative)()


def settler(
    quantity: Callable[..., Value],
    rounding: Rounding,
    budget: Budget = _USUAL,
    *,
    relative: bool = False,
    last: tuple[int, str] = (_LAST_BITS, "use the exact view"),
) -> Callable[..., Any]:
    """`settle` as a function of a point, for `quantity(*point, domain)`. Nearly all settle at the first try.

    `last` is the precision at which to give up, and what to say then.
    """
    floor = _UNDERFLOW_BITS if rounding.underflows and not relative else None
    first, of_ball = Balls(rounding.precision, floor), rounding.of_ball

    def at(*point: Any) -> Any:
        def attempt(balls: Balls) -> Any:
            value = quantity(*point, balls)
            return rounding.of_rational(value) if type(value) is fmpq else of_ball(value)

        balls, exact_tried, tick = first, False, None
        while (result := balls.run(attempt)) is None:
            (tick := tick or budget.meter("the search for enough precision"))()
            if balls.precision > last[0] + 2 * first.precision:
                raise InvalidValue(
                    f"no rounding of this value could be proven with {balls.precision:,} bits; {last[1]}"
                )
            if not exact_tried and balls.precision > _TIE_BITS + first.precision:
                exact_tried = True
                with suppress(TooCostly):
                    if isinstance(number := quantity(*point, EXACT), fmpq):
                        return rounding.of_rational(number)
            balls = Balls(2 * balls.precision, floor and floor + 2 * balls.precision)
        return result

    return at


def settle_each(
    quantity: Callable[[Any, Domain], Value], points: Sequence[Any], rounding: Rounding, budget: Budget
) -> list:
    """`settle` at many points that share their work, with one first try for all."""
    first, of_ball = Balls(rounding.precision, _UNDERFLOW_BITS if rounding.underflows else None), rounding.of_ball

    def attempt(balls: Balls) -> list:
        values = (quantity(point, balls) for point in points)
        return [rounding.of_rational(value) if type(value) is fmpq else of_ball(value) for value in values]

    again = settler(quantity, rounding, budget)
    return [again(point) if x is None else x for point, x in zip(points, first.run(attempt), strict=True)]


class Doubles:
    """The nearest double, ties to even."""

    precision = 128
    underflows = True

    def of_ball(self, ball: arb) -> float | None:
        low, high = float(ball.lower()), float(ball.upper())
        if low == high and _SMALLEST_NORMAL < abs(high) < math.inf:
            return high
        if ball.is_zero() or not ball.is_finite():
            return float(ball) if ball.is_exact() and not ball.is_nan() else None
        # Arb rounds twice in the subnormal range, so the ends are rounded here from their exact values.
        low, high = self._of_end(ball.lower()), self._of_end(ball.upper())
        return high if low == high else None

    def _of_end(self, end: arb) -> float:
        mantissa, exponent = end.man_exp()
        magnitude = exponent + mantissa.bit_length()
        if abs(magnitude) > _UNDERFLOW_BITS:
            return (math.inf if magnitude > 0 else 0.0) * (1 if mantissa > 0 else -1)
        return self.of_rational(end.fmpq())

    def of_rational(self, number: fmpq) -> float:
        return to_float(number)


def to_float(number: Any) -> float:
    """The nearest double. Python's division of integers rounds correctly, subnormals included."""
    try:
        return int(number.p) / int(number.q) if isinstance(number, fmpq) else float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


class Digits:
    """The nearest decimal with this many significant digits, as a SymPy `Float` that prints them."""

    underflows = False

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.precision = 64 * math.ceil((digits * math.log2(10) + 12 + GUARD_BITS) / 64)

    def of_ball(self, ball: arb) -> sympy.Expr | None:
        if ball.is_zero():
            return sympy.Float(0, self.digits)
        if not ball.is_finite():
            return sympy.Float(float(ball)) if ball.is_exact() and not ball.is_nan() else None
        if ball.rel_accuracy_bits() < self.digits * 3:
            return None
        power = _decade(ball) - self.digits
        scaled = ball / arb(10) ** power
        if scaled.rel_accuracy_bits() < self.digits * 3:
            return None
        low, high = (self._nearest(end.fmpq(), power) for end in (scaled.lower(), scaled.upper()))
        return self._float(*low) if low == high else None

    def of_rational(self, number: fmpq) -> sympy.Expr:
        if number == 0:
            return sympy.Float(0, self.digits)

        def rounded(_: Balls) -> sympy.Expr:
            power = _decade(arb(number)) - self.digits
            return self._float(*self._nearest(number / fmpq(10) ** power, power))

        return Balls(self.precision).run(rounded)

    def _nearest(self, scaled: fmpq, power: int) -> tuple[fmpz, int]:
        """Round scaled × 10**power, where `scaled` has about the right number of digits before the point."""
        top = fmpz(10) ** self.digits
        while abs(scaled) * 10 < top:
            scaled, power = scaled * 10, power - 1
        while abs(whole := round(scaled)) >= top:
            scaled, power = scaled / 10, power + 1
        return fmpz(whole), power

    def _float(self, whole: fmpz, power: int) -> sympy.Expr:
        with Balls(self.precision + 2 * power.bit_length()):
            mantissa, exponent = (whole * arb(10) ** power).mid().man_exp()
        return float_of((mantissa, exponent), dps_to_prec(self.digits))


def _decade(ball: arb) -> int:
    """About the decimal exponent of a ball that excludes zero."""
    mantissa, exponent = ball.mid().man_exp()
    binary = exponent + mantissa.bit_length()
    with Balls(64 + binary.bit_length()):
        return int((binary / arb.const_log10() * arb.const_log2()).mid().floor().unique_fmpz())


class Approximations:
    """An `fmpq` within 2**-90 of the value in relative terms, to measure the errors of floats against.

    With `underflows`, what is too small for any double is 0: its digits can be very dear.
    """

    precision = 192

    def __init__(self, *, underflows: bool) -> None:
        self.underflows = underflows
        self._tiny = arb((1, -(_UNDERFLOW_BITS if underflows else _FAR_BITS)))

    def of_ball(self, ball: arb) -> fmpq | float | None:
        if not ball.is_finite():
            return float(ball) if ball.is_exact() and not ball.is_nan() else None
        if ball.abs_lower() > arb((1, _FAR_BITS)):
            return math.inf if ball > 0 else -math.inf
        if ball.abs_upper() <= self._tiny:
            return fmpq(0)
        if ball.rel_accuracy_bits() < 90:
            return None
        # A value that may be a double is taken to be that one, so that a right answer has no error at all.
        nearest = arb(float(ball))
        return (nearest if nearest.is_finite() and ball.contains(nearest) else ball.mid()).fmpq()

    def of_rational(self, number: fmpq) -> fmpq:
        return number


class Signs:
    """−1, 0 or 1."""

    precision = 128
    underflows = False

    def of_ball(self, ball: arb) -> int | None:
        return 1 if ball > 0 else -1 if ball < 0 else 0 if ball.is_zero() else None

    def of_rational(self, number: fmpq) -> int:
        return (number > 0) - (number < 0)
