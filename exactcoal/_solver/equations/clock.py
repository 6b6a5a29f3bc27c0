"""All that differs between continuous and discrete time."""

from collections.abc import Iterator
from math import comb, prod

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import Value
from ..._arithmetic.expressions import exponential
from ..._arithmetic.functions import Scalar
from .rewards import Order, orders_to


class KroneckerDelta(sympy.KroneckerDelta):
    """Waits for numbers, so that a time that was declared positive may still be replaced by 0."""

    @classmethod
    def eval(cls, i: sympy.Expr, j: sympy.Expr, delta_range: None = None) -> sympy.Expr | None:
        return super().eval(i, j) if (i - j).is_number else None

    def doit(self, **hints: object) -> sympy.Expr:
        return sympy.KroneckerDelta(*self.args)


class Continuous:
    """exp(λt), and the Laplace transform."""

    neutral = fmpq(0)
    """The s at which a transform discounts nothing."""

    def mode(self, root: sympy.Expr, power: int, t: sympy.Expr) -> sympy.Expr:
        """The inverse transform of a pole of order `power` + 1 at `root`."""
        return t**power / sympy.factorial(power) * exponential(sympy.Mul(*sympy.Mul.make_args(root * t)))

    def decay(self, leaving: fmpq) -> arb:
        """The σ for which staying in a state for a time t has probability exp(−σt)."""
        return arb(leaving)

    def shift(self, s: Value, speed: int) -> Value:
        """What discounting adds to the rate of leaving a state where the quantity grows at `speed`."""
        return s * speed

    def resolvent_scale(self, s: Scalar) -> Scalar:
        """The transform of P is this times (s − W)⁻¹ P(0)."""
        return fmpq(1)

    def lower_moments(self, order: Order) -> Iterator[tuple[Order, int]]:
        """The orders that feed this one, each with its weight before the powers of the rewards."""
        for r, power in enumerate(order):
            if power:
                yield (*order[:r], power - 1, *order[r + 1 :]), power


class Discrete(Continuous):
    """λᵗ, and the Z-transform."""

    neutral = fmpq(1)

    def mode(self, root: sympy.Expr, power: int, t: sympy.Expr) -> sympy.Expr:
        if root is sympy.S.Zero:
            return KroneckerDelta(power, t)
        growth = sympy.S.One if root is sympy.S.One else sympy.Pow(root, t - power, evaluate=False)
        return sympy.binomial(t, power) * growth if power else growth

    def decay(self, leaving: fmpq) -> arb:
        return -(arb(-leaving).log1p() if 2 * leaving < 1 else arb(1 - leaving).log())

    def shift(self, s: Value, speed: int) -> Value:
        return s**speed - 1

    def resolvent_scale(self, s: Scalar) -> Scalar:
        return s

    def lower_moments(self, order: Order) -> Iterator[tuple[Order, int]]:
        return ((lower, prod(map(comb, order, lower))) for lower in orders_to(order) if lower != order)


class Mutations(Continuous):
    """Each mode of a length, integrated against the Poisson chance of t mutations on it."""

    def __init__(self, rate: sympy.Expr) -> None:
        self._rate = rate

    def mode(self, root: sympy.Expr, power: int, t: sympy.Expr) -> sympy.Expr:
        either = self._rate - root if isinstance(root, sympy.Dummy) else sympy.factor(self._rate - root)
        return sympy.binomial(t + power, power) * (self._rate / either) ** t / either ** (power + 1)


def clock_of(discrete: bool) -> Continuous:
    return Discrete() if discrete else Continuous()
