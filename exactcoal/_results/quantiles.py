"""Inverting a cdf. A search proposes the answer, and proven comparisons confirm it."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count

from flint import arb, fmpq

from .._arithmetic.domains import GUARD_BITS, Balls, Domain
from .._arithmetic.expressions import to_sympy
from .._arithmetic.rounding import Signs, settle
from .._arithmetic.special import rational
from .._solver.laws.laws import Law
from .._support.errors import InvalidValue, NoClosedForm, shown
from .views import NumericView

_WORK = "the search for a quantile"


def quantile(law: Law, p: fmpq | float, view: NumericView) -> object:
    """The least x with cdf(x) ≥ p; for p = 0, the lower end of the support."""
    if not isinstance(p, fmpq) or not 0 <= p <= 1:
        raise InvalidValue(
            f"p must be a probability from 0 to 1, not {shown(p if isinstance(p, float) else to_sympy(p))}"
        )
    tick = view.budget.meter(_WORK)

    def sign(x: int | float | fmpq) -> int:
        tick()
        return settle(partial(_excess, law, p, x if x == math.inf else fmpq(x)), Signs(), view.budget)

    def reached(x: int | float | fmpq) -> bool:
        return sign(x) >= int(p == 0)

    if reached(0):
        return 0 if law.discrete else view.constant(0)
    if sign(math.inf) <= 0 and not reached(law.largest() if law.discrete else law.changes[-1]):
        return view.constant(math.inf)
    if law.discrete:
        parts = law.divisions()
        least = _least(lambda k: reached(fmpq(k, parts)), 1 if p == 0 else max(1, int(_typical(law) * parts)))
        return least if parts == 1 else view.constant(fmpq(least, parts))
    # Between two changes the cdf is analytic, so it is flat throughout or rises throughout.
    changes = law.changes
    at = _least(lambda i: i >= len(changes) or reached(changes[i]), 1)
    low, high = changes[at - 1], changes[at] if at < len(changes) else None
    if high is not None and settle(partial(law.short_of, p, high), Signs(), view.budget) >= 0:
        return view.constant(high)
    return view.value(partial(_root, law, p, low, high, tick), relative=True) if p > 0 else view.constant(low)


def _excess(law: Law, p: fmpq, x: fmpq | float, domain: Domain) -> fmpq | arb:
    """cdf(x) − p, from the tail in which it does not cancel."""
    return law.below(x, domain) - p if 2 * p <= 1 else (1 - p) - law.above(x, domain)


def _typical(law: Law) -> fmpq:
    """Where to start: in the bulk, values are cheap."""
    try:
        mean: arb = Balls(128).run(partial(law.raw, 1))
    except InvalidValue:
        return fmpq(1)
    return rational(mean.mid()) if mean > 0 else fmpq(1)


def _least(reached: Callable[[int], bool], guess: int) -> int:
    low, high = 0, guess
    while not reached(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


def _root(law: Law, p: fmpq, start: fmpq, end: fmpq | None, tick: Callable[[], None], domain: Domain) -> arb:
    """A ball around the x with cdf(x) = p, which lies strictly between `start` and `end`.

    Newton's method runs on the logarithms of the nearer tail and of x − start, so it never leaves the stretch.
    """
    if not isinstance(domain, Balls):
        raise NoClosedForm("a quantile")
    accuracy = domain.precision - GUARD_BITS
    tolerance, upper, reach = arb((1, -accuracy)), 2 * p > 1, arb(1)
    low, high = None, None if end is None else arb(end - start).lower()
    x = arb(_typical(law) - start).mid()
    if not x > 0 or (high is not None and not x < high):
        x = (arb(start) / 2 if high is None else high / 2).mid()
    with Balls(domain.precision + GUARD_BITS // 2) as balls:
        for turn in count():
            tick()
            at = start + rational(x)
            tail = (law.above if upper else law.below)(at, balls)
            miss = (tail / (1 - p if upper else p)).log() * (-1 if upper else 1)
            change = (-miss * tail / law.density(at, balls) / x).mid()
            if abs(change) < tolerance / 4:
                break
            # A tail that cannot be told from 0 at this precision is taken to be too small.
            rising = bool(miss.mid() < 0) if miss.is_finite() else not upper
            low, high = (x, high) if rising else (low, x)
            if turn > 200 + 2 * accuracy or (low is not None and high is not None and high < low * (1 + tolerance / 4)):
                break
            # Steps are limited: values far into the lower tail are dear, and no number may grow without bound.
            if not abs(change) < reach:
                change, reach = (reach if rising else -reach), (2 * reach).min(1024)
            x = (x * change.exp()).mid()
            if high is not None and not (low or 0) < x < high:
                x = (high / 2 if low is None else (low * high).sqrt()).mid()
        ends = [start + (x * (1 + side * tolerance)).mid().fmpq() for side in (-1, 1)]
        proven = _excess(law, p, ends[0], balls) < 0 < _excess(law, p, ends[1], balls)
        return arb(ends[0]).union(arb(ends[1])) if proven else arb.nan()
