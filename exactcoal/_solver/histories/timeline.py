"""Observables at any time of a history. Most models have one stage."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable
from functools import cache, partial

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import EXACT, Balls, Domain, Real, Value, nonzero
from ..._arithmetic.expressions import Combination, to_sympy
from ..._models.chains.chain import Row, converted
from ..._models.chains.curves import UNIT, Curve, Exponential, Steady, may_stop_merging, stops_merging
from ..._models.layouts.process import Process
from ..._models.layouts.stages import Stage
from ..._models.layouts.time_changes import TimeChange, time_changes
from ..._models.layouts.workload import Workload
from ..._support.caching import cached_property
from ..._support.progress import track
from .. import routes
from ..balls.transient import Transient
from ..balls.uncertain import UncertainStart, at_uncertain_time
from ..equations.flow import Flow, Rates, weighted_sum
from ..equations.observables import Observable, Time
from ..equations.vectors import Enclosure
from ..exact.advance import closed_forms
from ..exact.closed_forms import ClosedForms
from .advance import advance
from .carry import Leg, Unmultiplied, carry, flowing
from .limits import limits
from .observed import Observed

_KEPT_TIMES = 32


def timeline_of(process: Process, domain: Domain) -> "Timeline":
    """The lineage count through time."""
    stages = process.stages(domain)
    return process.kept("timeline", lambda: Timeline(stages, process.workload))


class Timeline(Observed):
    """The chances are carried to the start of each time change once in each domain, and go on from there."""

    def __init__(self, stages: list[Stage], workload: Workload) -> None:
        self.stages, self.changes, self._workload = stages, time_changes(stages), workload
        super().__init__([stage.start for stage in stages])
        self._places = [(r, at) for r, change in enumerate(self.changes) for at in range(len(change.stages))]
        self._plain = len(stages) == 1 and len(stages[0].parts) == 1 and stages[0].parts[0].curve is UNIT
        self._rates = cache(lambda chain: Rates(chain.rows_with_diagonal, chain=chain))
        self._starts: dict[Hashable, list[Enclosure]] = {}
        self._stops: dict[tuple[int, Hashable], list[tuple[fmpq, Enclosure]]] = {}
        self._uncertain: dict[tuple[int, Hashable], UncertainStart] = {}

    def expect(self, observable: Observable, t: Time, domain: Domain, *, passage: bool = False) -> Value:
        if self._plain and type(t) is fmpq and isinstance(domain, Balls):
            return self.transient.expect(observable, t, domain)
        return super().expect(observable, t, domain, passage=passage)

    def _flow(self, change: TimeChange, curves: Iterable[Curve] | None = None) -> Flow:
        parts = change.first.parts
        rates = (self._rates(chain) for _, chain in parts)
        return Flow(
            change.shape.discrete, list(zip(curves or (x for x, _ in parts), rates, strict=True)), change.shape.blocks
        )

    def _leg(self, r: int, domain: Domain) -> Leg:
        change = self.changes[r]
        flow, duration = self._flow(change), change.first.duration
        if change.scaled:
            with domain.finer(times=4) as finer:
                whole = change.whole(finer)
                # An epoch of a length that is a ball is one of the length 1, at rates that are balls.
                curve, duration = (Steady(1 / whole), fmpq(1)) if isinstance(whole, arb) else (UNIT, whole)
            flow = self._flow(change, [curve])
        entry = self.changes[r + 1].entry
        moves = dict(zip(entry, converted(list(entry.values()), domain), strict=True))
        return flowing(flow, duration, domain, self._workload)._replace(moves=moves)

    def start(self, r: int, domain: Domain) -> Enclosure:
        """The chances as time change r begins."""
        starts = self._starts.setdefault(domain.key, [])
        for i in track(range(len(starts), r + 1), "epochs"):
            if i:
                starts.append(carry([self._leg(i - 1, domain)], starts[-1], domain))
            else:
                starts.append(Enclosure(converted([self.changes[0].entry[0]], domain)[0]))
        return starts[r]

    def _reached(self, r: int) -> set[int]:
        return {j for row in self.changes[r].entry.values() for j in row}

    def closed_forms(self, r: int) -> ClosedForms:
        return closed_forms(self._rates(self.changes[r].shape), self.start(r, EXACT).values, self._workload)

    @cached_property
    def transient(self) -> Transient:
        """Of the first shape, in balls."""
        shape, start = self.changes[0].shape, self.changes[0].entry[0]
        from_top = start.keys() == {len(shape) - 1}
        return Transient(shape, lambda balls: converted([start], balls)[0], from_top, self._workload)

    def _unmultiplied(self, r: int, last: list[Leg], weights: Row, domain: Domain) -> Value | None:
        """The weights after the first r time changes and these `last` legs, if that is to be left as a product."""
        task = routes.Product(
            [len(change.shape) for change in self.changes[: r + 1]], self.stages[0].shape.discrete, domain
        )
        if routes.PRODUCT.choose(task) is routes.MULTIPLIED:
            return None
        product = Unmultiplied([*(self._leg(i, domain) for i in range(r)), *last], len(self.changes[r].shape))
        return product.between(self.changes[0].entry[0], weights)

    def _at_start(self, r: int, weights: Row, domain: Domain) -> Value:
        reached = self._reached(r)
        weights = {j: weight for j, weight in weights.items() if j in reached}
        value = self._unmultiplied(r, [], weights, domain)
        return self.start(r, domain).dot(weights, domain) if value is None else value

    def _within(self, i: int, observable: Observable, t: Time, domain: Domain, passage: bool) -> Value:
        stage, (r, at) = self.stages[i], self._places[i]
        change, is_flux = self.changes[r], observable.kind == "flux"
        if passage:
            observable = observable._replace(argument=observable.argument - stage.waiting)
        if (certain := observable.certain(stage.shape)) is not None:
            return domain.convert(certain)

        def pace(curve: Curve) -> Value:
            return domain.of_real(1 / curve.on(domain).at(domain.real(t))) if is_flux else domain.convert(1)

        if change.scaled:
            value = self._after(r, observable, partial(change.elapsed, at, t), domain)
            return value * pace(stage.parts[0].curve) if is_flux and stage.parts[0].curve is not UNIT else value
        terms = (
            (pace(curve), [observable.weights(chain, domain)]) for curve, chain in stage.parts[: None if is_flux else 1]
        )
        (weights,) = weighted_sum(terms)
        if t == 0 or not weights:
            return self._at_start(r, weights, domain)
        return self._stepped(r, t, domain).dot(weights, domain)

    def _stepped(self, r: int, t: Time, domain: Domain) -> Enclosure:
        """Going on from the latest earlier time that was asked for."""
        stops = self._stops.setdefault((r, domain.key), [(fmpq(0), self.start(r, domain))])
        at = bisect_right(stops, t, key=lambda stop: stop[0]) if len(stops) > 1 else 1
        earlier, vector = stops[at - 1]
        if earlier != t:
            vector = advance(self._flow(self.changes[r]), earlier, t, domain, self._workload, vector)
            kept = [*stops[:at], (t, vector), *stops[at:]]
            stops[:] = kept if len(kept) <= _KEPT_TIMES else [x for i, x in enumerate(kept) if i == at or not i % 2]
        return vector

    def _after(self, r: int, observable: Observable, elapsed: Callable[[Domain], Real], domain: Domain) -> Value:
        """At the time that the shape of time change r takes for `elapsed`."""
        change = self.changes[r]
        with domain.finer(times=2) as finer:
            time = elapsed(finer)
        if r and time == 0:
            return self._at_start(r, observable.weights(change.shape, domain), domain)
        if not isinstance(domain, Balls):
            leg = flowing(self._flow(change, [UNIT]), time, domain, self._workload)
            value = self._unmultiplied(r, [leg], observable.weights(change.shape, domain), domain) if r else None
            return self.closed_forms(r).expect(observable, time) if value is None else value
        if r and (r, domain.key) not in self._uncertain:
            start = self.start(r, domain)
            self._uncertain[r, domain.key] = UncertainStart(change.shape, start, self._reached(r), self._workload)
        solved = self._uncertain[r, domain.key] if r else self.transient
        return at_uncertain_time(solved, change.shape, observable, time, domain)

    def _at_infinity(self, observable: Observable, domain: Domain) -> Value:
        last, change, curve = len(self.changes) - 1, self.changes[-1], self.stages[-1].parts[0].curve
        if observable.kind == "flux":
            return domain.convert(0)
        pieces = []
        if change.scaled and isinstance(curve, Exponential) and may_stop_merging(curve):
            stopped = self._after(last, observable, change.for_ever, domain)
            if stops_merging(curve):
                return stopped
            pieces = [(to_sympy(stopped), curve.rate < 0)]
        values = limits(self.stages[-1], observable, self._workload, domain)
        if all(x is values[0] for x in values):
            limit = domain.convert(values[0])
        else:
            limit = self._at_start(last, nonzero(enumerate(map(domain.convert, values))), domain)
        return Combination.of(sympy.Piecewise(*pieces, (to_sympy(limit), True))) if pieces else limit
