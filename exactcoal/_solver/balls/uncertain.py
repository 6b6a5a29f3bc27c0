"""Observables of a constant chain whose start, or time, is known only within bounds."""

from collections.abc import Collection

from flint import arb, fmpq

from ..._arithmetic.domains import Balls
from ..._arithmetic.special import rational
from ..._models.chains.chain import Chain
from ..._models.layouts.workload import Workload
from ..equations.observables import Observable
from ..equations.vectors import Enclosure
from .transient import Transient


class UncertainStart:
    """Observables are linear and never negative, so bounds on the start give bounds on them.

    `reached` has the states that the true start can be in.
    """

    def __init__(self, chain: Chain, start: Enclosure, reached: Collection[int], workload: Workload) -> None:
        self._chain = chain
        held = {j: start.values.get(j, 0) + arb(0, start.error) for j in (reached if start.error > 0 else start.values)}
        highs = {j: x.abs_upper() for j, x in held.items()}
        gaps = {j: (highs[j] - x.lower()).upper() for j, x in held.items()}
        self._highest = Transient(chain, lambda _: highs, False, workload)
        self._widest, self._whole_gap = Transient(chain, lambda _: gaps, False, workload), sum(gaps.values(), arb(0))

    def expect(self, observable: Observable, t: fmpq, balls: Balls) -> arb:
        value = self._highest.expect(observable, t, balls)
        if value.is_zero():
            return value
        gap = self._whole_gap * max(observable.weights(self._chain, balls).values(), key=arb.upper)
        if not gap < value * arb((1, 48 - balls.precision)):
            gap = self._widest.expect(observable, t, balls)
        return value + arb(0, gap.abs_upper())


def at_uncertain_time(
    solved: Transient | UncertainStart, chain: Chain, observable: Observable, time: arb | fmpq, balls: Balls
) -> arb:
    """The chance of no jump in a time δ is at least exp(−qδ), with q the largest rate. So between two times δ apart,
    an observable is at least exp(−qδ) times its first value, and at most exp(qδ) times its last."""
    if isinstance(time, fmpq) or time.is_zero():
        return solved.expect(observable, time if isinstance(time, fmpq) else fmpq(0), balls)
    if not (time.is_finite() and time > 0):
        return arb.nan()
    if time > arb((1, balls.precision // 2)):
        return _settled(chain, observable, time, balls)
    with balls.finer(times=2):
        early, late = rational(time.lower()), rational(time.upper())
    margin = arb(chain.pace * (late - early)).exp()
    return (solved.expect(observable, early, balls) / margin).union(solved.expect(observable, late, balls) * margin)


def _settled(chain: Chain, observable: Observable, time: arb, balls: Balls) -> arb:
    """At a time too long to write down, for one population, all of whose states but the first are left.

    The time to reach it is at most n waits of rate λ or more, so it passes t with a chance below 2ⁿ·exp(−λt/2).
    """
    weights = observable.weights(chain, balls)
    if not weights or len(chain) == 1:
        return weights.get(0, arb(0))
    unsettled = (
        arb(2) ** len(chain) * (-min(balls.convert(x).lower() for x in chain.leaving[1:]) * time.lower() / 2).exp()
    )
    return weights.get(0, arb(0)) + arb(0, (unsettled * max(weights.values(), key=arb.upper)).abs_upper())
