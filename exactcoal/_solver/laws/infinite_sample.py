"""Series in an infinite sample, in balls. `Formula` bounds their tails; at small times they need more."""

from collections.abc import Callable, Hashable
from itertools import count

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import Balls
from ..._arithmetic.evaluation import Formula
from ..._arithmetic.special import ball, real
from ..._support import costs
from ..quantities.any_sample import AnyPairs

_T = sympy.Dummy("t", positive=True)
_WORK = "the series of an infinite sample at this early time"


class InfiniteSample:
    """The series in all modes, and what stands in for them at early times."""

    def __init__(self, pairs: AnyPairs) -> None:
        self._pairs = pairs

    def _at(self, key: Hashable, make: Callable[[sympy.Expr], sympy.Expr], t: fmpq) -> arb:
        formula = self._pairs.pair.kept(("formula", key), lambda: Formula(make(_T), [_T]))
        formula.tick = self._pairs.pair.budget.meter(_WORK)
        return ball(real(formula(t)))

    def _elapsed(self, t: fmpq) -> arb:
        return self._at("elapsed", lambda x: self._pairs.by_epoch(self._pairs.elapsed, x), t)

    def _size(self, t: fmpq) -> arb:
        return self._at("size", lambda x: self._pairs.by_epoch(lambda at, age: self._pairs.curves[at].at(age), x), t)

    def value(self, key: Hashable, make: Callable[[sympy.Expr], sympy.Expr], t: fmpq, balls: Balls) -> arb:
        """`make(t)`, for t > 0."""
        terms = min(float((3 * balls.precision / self._elapsed(t)).sqrt().upper()), 1e40)
        cost = costs.products(200 * terms, balls.precision) + costs.steps(40 * terms)
        self._pairs.pair.budget.check(_WORK, cost, "use a later time")
        return self._at(key, make, t)

    def early(self, n: int, t: fmpq, balls: Balls, *, flux: bool = False) -> arb | None:
        """The chance of at most n lineages, or its rate of rising, if it is negligible or t is small and n is 1.

        By Chernoff's bound at s = λ_K, the chance is at most exp(λ_K·Λ)·Π λ_k/λ_K over n < k ≤ K. Each of
        those ratios is at most (k/K)².
        """
        elapsed = self._elapsed(t)
        if n == 1 and elapsed < 1:
            return _dual(elapsed, flux, balls) / (self._size(t) if flux else 1)
        level, top = n + flux, (2 / elapsed).mid().floor()
        if balls.floor is None or not top > level:
            return None
        logarithm = top**2 * elapsed / 2 + 2 * (
            (top + 1).lgamma() - arb(level + 1).lgamma() - (top - level) * top.log()
        )
        bound = arb(0, (logarithm.upper().exp() * (level * n / (2 * self._size(t)) if flux else 1)).abs_upper())
        return bound if balls.resolves(bound) else None


def _dual(x: arb, derivative: bool, balls: Balls) -> arb:
    """By Jacobi's transformation, P(1, x) = (2π/x)^(3/2)·e^(x/8)·Σ (−1)^m·(2m + 1)·exp(−(2m + 1)²π²/(2x)).

    For x < 1 its terms alternate and fall, as do their derivatives, so each bounds all that follow.
    """
    total, pi = arb(0), arb.pi()
    for m in count():
        exponent = ((2 * m + 1) * pi) ** 2 / (2 * x)
        term = (2 * m + 1) * (-exponent).exp() * ((exponent - 1.5) / x + 0.125 if derivative else 1)
        if m and (m * m > balls.precision or term < total * arb((1, -balls.precision))):
            break
        total += -term if m % 2 else term
    return (total + arb(0, term.abs_upper())) * (2 * pi / x).sqrt() ** 3 * (x / 8).exp()
