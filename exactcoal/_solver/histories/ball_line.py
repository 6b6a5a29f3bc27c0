"""P(t) through the runs of a history, in balls. The history is carried once for each precision."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from flint import arb, fmpq

from ..._arithmetic.domains import Balls, rung
from ..._arithmetic.special import rational
from ..._models.chain import Chain, Row
from ..._models.curves import UNIT, Steady
from ..._models.size import Size
from ..._support.caching import cached_property
from ..._support.progress import track
from ..balls.enclosures import Enclosures
from ..balls.flows import Cloud, advance
from ..kernels.flow import Flow, Rates, weighted_sum
from ..kernels.observables import Observable
from .runs import Run

_KEPT_TIMES = 32


class BallLine:
    def __init__(self, runs: list[Run], problem: Size) -> None:
        self._runs, self._problem = runs, problem
        self._starts: dict[int, list[Cloud]] = {}
        self._rates: dict[Chain, Rates] = {}
        self._bounds: dict[tuple[int, int], tuple[Enclosures, Enclosures, arb]] = {}
        self._stops: dict[tuple[int, int], list[tuple[fmpq, Cloud]]] = {}

    @cached_property
    def first(self) -> Enclosures:
        run = self._runs[0]
        from_top = run.entry[0].keys() == {len(run.shape) - 1}
        return Enclosures(run.shape, lambda balls: run.entered({0: arb(1)}, balls), from_top, self._problem)

    def _flow(self, run: Run, curves: list[Any]) -> Flow:
        chains = [part.chain for part in run.first.parts]
        rates = [self._rates.setdefault(chain, Rates(chain.rows_with_diagonal)) for chain in chains]
        return Flow(run.shape.discrete, list(zip(curves, rates, strict=True)), run.shape.blocks)

    def _start(self, r: int, balls: Balls) -> Cloud:
        starts = self._starts.setdefault(balls.precision, [])
        for i in track(range(len(starts), r + 1), "epochs"):
            before = self._end(self._runs[i - 1], starts[-1], balls) if i else Cloud({0: arb(1)}, arb(0))
            starts.append(Cloud(self._runs[i].entered(before.values, balls), before.spread))
        return starts[r]

    def _end(self, run: Run, cloud: Cloud, balls: Balls) -> Cloud:
        curves, duration = [part.curve for part in run.first.parts], run.first.duration
        if run.scaled:
            with Balls(4 * balls.precision) as finer:
                whole = run.whole(finer)
                curves, duration = ([UNIT], whole) if isinstance(whole, fmpq) else ([Steady(1 / whole)], fmpq(1))
        return advance(self._flow(run, curves), fmpq(0), duration, cloud, balls, self._problem)

    def at_start(self, r: int, weights: Row, balls: Balls) -> arb:
        reached = {j for row in self._runs[r].entry.values() for j in row}
        return self._start(r, balls).dot({j: weight for j, weight in weights.items() if j in reached})

    def expect(self, r: int, at: int, observable: Observable, t: fmpq, balls: Balls) -> arb:
        """At a time t into stage `at` of run r."""
        run = self._runs[r]
        parts = run.stages[at].parts

        def pace(curve: Any) -> arb:
            return 1 / curve.on(balls).at(arb(t)) if observable.kind == "flux" else arb(1)

        if run.scaled:
            value = self.after(r, observable, lambda finer: run.elapsed(at, t, finer), balls)
            return value if value.is_zero() else value * pace(parts[0].curve)
        terms = [
            (pace(curve), observable.weights(chain, balls))
            for curve, chain in parts[: None if observable.kind == "flux" else 1]
        ]
        (weights,) = weighted_sum((factor, [row]) for factor, row in terms)
        return self.at_start(r, weights, balls) if t == 0 or not weights else self._stepped(r, t, balls).dot(weights)

    def _stepped(self, r: int, t: fmpq, balls: Balls) -> Cloud:
        """Going on from the latest earlier time that was asked for."""
        run = self._runs[r]
        stops = self._stops.setdefault((r, balls.precision), [(fmpq(0), self._start(r, balls))])
        at = bisect_right(stops, t, key=lambda stop: stop[0])
        earlier, cloud = stops[at - 1]
        if earlier < t:
            cloud = advance(
                self._flow(run, [part.curve for part in run.first.parts]), earlier, t, cloud, balls, self._problem
            )
            kept = [*stops[:at], (t, cloud), *stops[at:]]
            stops[:] = kept if len(kept) <= _KEPT_TIMES else [x for i, x in enumerate(kept) if i == at or not i % 2]
        return cloud

    def after(self, r: int, observable: Observable, elapsed: Callable[[Balls], Any], balls: Balls) -> arb:
        """At the time that the shape of run r takes for `elapsed`, which may be irrational.

        The chance of no jump in a time δ is at least exp(−qδ), with q the largest rate. So between two times
        δ apart, an observable is at least exp(−qδ) times its first value, and at most exp(qδ) times its last.
        """
        with Balls(rung(2 * balls.precision)) as finer:
            time = elapsed(finer)
        if isinstance(time, fmpq):
            return self._at(r, observable, time, balls)
        shape = self._runs[r].shape
        if not time.is_finite():
            return arb.nan()
        if time > arb((1, balls.precision // 2)):
            return _settled(shape, observable, time, balls)
        if time.is_zero() or not time > 0:
            return self._at(r, observable, fmpq(0), balls) if time.is_zero() else arb.nan()
        with Balls(finer.precision):
            early, late = rational(time.lower()), rational(time.upper())
        margin = arb(max(shape.leaving) * (late - early)).exp()
        low, high = self._at(r, observable, early, balls), self._at(r, observable, late, balls)
        return (low / margin).union(high * margin)

    def _at(self, r: int, observable: Observable, t: fmpq, balls: Balls) -> arb:
        """Observables are linear and never negative, so bounds on the start give bounds on them."""
        if r == 0:
            return self.first.expect(observable, t, balls)
        shape = self._runs[r].shape
        if t == 0:
            return self.at_start(r, observable.weights(shape, balls), balls)
        if (r, balls.precision) not in self._bounds:
            values, spread = self._start(r, balls)
            reached = {j for row in self._runs[r].entry.values() for j in row} if spread > 0 else values
            held = {j: values.get(j, arb(0)) + arb(0, spread) for j in reached}
            highs = {j: x.abs_upper() for j, x in held.items()}
            gaps = {j: (highs[j] - x.lower()).upper() for j, x in held.items()}
            routes = (Enclosures(shape, lambda _, start=start: start, False, self._problem) for start in (highs, gaps))  # type: ignore[misc]
            self._bounds[r, balls.precision] = next(routes), next(routes), sum(gaps.values(), arb(0))
        highest, widest, total = self._bounds[r, balls.precision]
        value = highest.expect(observable, t, balls)
        if value.is_zero():
            return value
        gap = total * max(observable.weights(shape, balls).values(), key=arb.upper)
        if not gap < value * arb((1, 48 - balls.precision)):
            gap = widest.expect(observable, t, Balls(balls.precision, balls.floor))
        return value + arb(0, gap.abs_upper())


def _settled(shape: Chain, observable: Observable, time: arb, balls: Balls) -> arb:
    """At a time too long to write down, for one population, all of whose states but the first are left.

    The time to reach it is at most n waits of rate λ or more, so it passes t with a chance below 2ⁿ·exp(−λt/2).
    """
    weights = observable.weights(shape, balls)
    if not weights or len(shape) == 1:
        return weights.get(0, arb(0))
    unsettled = arb(2) ** len(shape) * (-min(shape.leaving[1:]) * time.lower() / 2).exp()
    return weights.get(0, arb(0)) + arb(0, (unsettled * max(weights.values(), key=arb.upper)).abs_upper())
