"""Inverting a cdf. A search proposes the answer, and proven comparisons confirm it."""

import math
from collections.abc import Callable
from functools import partial

from flint import arb, fmpq

from .._arithmetic.domains import GUARD_BITS, Balls, Domain, Value
from .._arithmetic.expressions import to_sympy
from .._arithmetic.rounding import Signs, settle
from .._support.errors import InvalidValue, TooCostly, shown
from .laws import Law
from .views import NumericView


def quantile(law: Law, p: fmpq | float, view: NumericView) -> object:
    """The least x with cdf(x) ≥ p; for p = 0, the lower end of the support."""
    if not isinstance(p, fmpq) or not 0 <= p <= 1:
        raise InvalidValue(
            f"p must be a probability from 0 to 1, not {shown(p if isinstance(p, float) else to_sympy(p))}"
        )

    def reached(x: int | float | fmpq, at_least: int = int(p == 0)) -> bool:
        return settle(partial(_excess, law, p, x if x == math.inf else fmpq(x)), Signs()) >= at_least

    if reached(0):
        return 0 if law.discrete else view.constant(0)
    if not reached(math.inf, 1) and not (law.discrete and reached(law.last_bound)):
        return view.constant(math.inf)
    if law.discrete:
        return _least(reached, 1 if p == 0 else max(1, int(_typical(law))))
    if p == 0:
        return view.constant(max(x for x in law.changes if not reached(x)))
    return view.value(partial(_root, law, p), relative=True)


def _excess(law: Law, p: fmpq, x: fmpq | float, domain: Domain) -> Value:
    """cdf(x) − p, from the tail in which it does not cancel."""
    return law.below(x, domain) - p if 2 * p <= 1 else (1 - p) - law.above(x, domain)


def _typical(law: Law) -> fmpq:
    """Where to start: in the bulk, values are cheap."""
    try:
        mean = Balls(128).run(partial(law.raw, 1))
    except InvalidValue:
        return fmpq(1)
    return mean.mid().fmpq() if mean > 0 else fmpq(1)


def _least(reached: Callable[[int], bool], guess: int) -> int:
    low, high = 0, guess
    while not reached(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


def _root(law: Law, p: fmpq, domain: Domain) -> arb:
    """A ball around the x with cdf(x) = p, by Newton's method on the logarithm of the nearer tail."""
    if not isinstance(domain, Balls):
        raise TooCostly("a quantile has no exact form")
    accuracy = domain.precision - GUARD_BITS
    tolerance, upper = arb((1, -accuracy)), 2 * p > 1
    x, low, high, reach = arb(_typical(law)).mid(), None, None, arb(1)
    with Balls(domain.precision + GUARD_BITS) as balls:
        for _ in range(200 + 2 * accuracy):
            at = x.fmpq()
            tail = (law.above if upper else law.below)(at, balls)
            miss = (tail / (1 - p if upper else p)).log() * (-1 if upper else 1)
            change = (-miss * tail / law.density(at, balls) / x).mid()
            if abs(change) < tolerance / 4:
                break
            rising = miss.mid() < 0
            low, high = (x, high) if rising else (low, x)
            # Steps are in log x, and limited: values far into the lower tail are dear.
            if not abs(change) < reach:
                change, reach = (reach if rising else -reach), 2 * reach
            x = (x * change.exp()).mid()
            if low is not None and high is not None and not low < x < high:
                x = (low * high).sqrt().mid()
        ends = (x * (1 - tolerance)).mid(), (x * (1 + tolerance)).mid()
        proven = _excess(law, p, ends[0].fmpq(), balls) < 0 < _excess(law, p, ends[1].fmpq(), balls)
        return ends[0].union(ends[1]) if proven else arb.nan()
