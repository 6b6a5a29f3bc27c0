"""One vector through all the stages: the general route to moments and transforms of a history.

Forward, a start gives every order at once, and states that have emptied cost nothing. Backward, one mean is
had from every start at once.
"""

from collections.abc import Collection, Sequence
from math import factorial, prod

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import EXACT, Balls, Domain, Value, nonzero, rung
from ..._arithmetic.expressions import Combination
from ..._arithmetic.functions import Scalar
from ..._arithmetic.products import MatrixProduct
from ..._models.chain import Chain, Row
from ..._models.size import Size
from ..._models.stages import Stage
from ..._support.errors import NoClosedForm
from ..._support.progress import track
from ..balls.flows import Cloud, advance
from ..exact.flows import carried, exponential_of, matrix_of, too_many_terms
from ..kernels.eigenvectors import Eigenvectors
from ..kernels.rewards import Order, less, orders_to
from ..kernels.vectors import observe, step
from .endings import Ending
from .runs import Run, runs_of
from .tallies import Question, Tally
from .waits import has_waits, pulled_back


class Journey:
    """For one question in one domain. `units` are for its rewards, if the caller needs certain ones."""

    def __init__(
        self,
        stages: Sequence[Stage],
        question: Question,
        domain: Domain,
        problem: Size,
        units: Sequence[Scalar] | None = None,
    ) -> None:
        self._stages, self._question, self._domain, self._problem = stages, question, domain, problem
        self._ending = Ending(stages[-1], question, problem.budget)
        self.tally = Tally(question, units or self._units())
        self._shares: dict[tuple[Chain, int], list[Row]] = {}
        self._middle: dict[int, list[sympy.Basic]] = {}
        self._arrived: tuple[Cloud, Row] | None = None

    def _units(self) -> list[Scalar]:
        """In balls, as much as can be earned along the way. The gain then enlarges errors by a few bits at most."""
        if not self._domain.precision:
            return [fmpq(1)] * len(self._question.rewards)
        time = self._stages[-1].start - self._stages[0].start + self._ending.horizon(self._domain.precision) or 1
        shapes = {stage.shape for stage in self._stages}
        return [max(max(reward(shape)) for shape in shapes) * time or fmpq(1) for reward in self._question.rewards]

    def _entry(self, i: int) -> dict[int, Row]:
        return self.tally.entry(self._stages[i - 1] if i else None, self._stages[i], self._domain)

    def _size(self, stage: Stage) -> int:
        return self.tally.layout(stage).blocks[-1].stop

    def forward(self, order: Order = ()) -> Value:
        """The answer in the tally's units, for any order up to the question's."""
        tally, last, domain = self.tally, self._stages[-1], self._domain
        if self._arrived is None:
            delay, values = self._ending.values(tally, domain)
            self._arrived = self._carried_forward(delay), values
        cloud, values = self._arrived
        weights = values
        if self._question.order is not None and order != self._question.order:
            # What lacks β of this order is in the place of what lacks β of the highest.
            place = dict(zip(tally.orders, tally.layout(last).place, strict=True))
            gap, weights = less(self._question.order, order), {tally.orders.index(order): domain.convert(1)}
            for lower in orders_to(order):
                shifted = place[tuple(a + b for a, b in zip(lower, gap, strict=True))]
                weights |= {at: values[source] for at, source in zip(place[lower], shifted, strict=True)}
        if domain.precision:
            return cloud.dot(weights)
        if self._unmultiplied(self._stages):
            return self._product(
                [matrix_of(self._entry(0), (1, self._size(self._stages[0])))],
                [Run([s]) for s in self._stages[:-1]],
                weights,
            )
        return observe(weights, cloud.values, domain)

    def _unmultiplied(self, stages: Sequence[Stage]) -> bool:
        sizes = [len(stage.shape) - self._question.first(stage) + 1 for stage in stages[:-1][:64]]
        return not self._domain.precision and not stages[0].shape.discrete and too_many_terms(sizes)

    def _carried_forward(self, delay: fmpq) -> Cloud:
        cloud = Cloud({0: self._domain.convert(1)}, arb(0))
        for i, stage in enumerate(track([] if self._unmultiplied(self._stages) else self._stages, "epochs")):
            if stage.entry is not None:
                entry = self._entry(i)
                cloud = cloud._replace(
                    values=nonzero(step({j: x for j, x in cloud.values.items() if j in entry}, entry).items())
                )
            cloud = self._through(stage, delay if stage.duration is None else stage.duration, cloud, backward=False)
        return cloud

    def _through(
        self, stage: Stage, duration: Scalar, cloud: Cloud, *, backward: bool, wanted: Collection[int] | None = None
    ) -> Cloud:
        if duration == 0:
            return cloud
        flow = self.tally.flow(stage)
        if isinstance(self._domain, Balls):
            return advance(flow, fmpq(0), duration, cloud, self._domain, self._problem, backward=backward)
        _require_steady(stage)
        return cloud._replace(
            values=carried(flow, duration, cloud.values, wanted or range(len(flow)), self._problem, backward=backward)
        )

    def backward(self, wanted: Collection[int]) -> Row:
        """The mean, or the raw moment of the question's order, from each of these states of the first stage."""
        domain, tally, runs = self._domain, self.tally, runs_of(self._stages)
        layout = tally.layout(self._stages[0])
        places = {i: layout.place[-1][i - layout.first] for i in wanted if i >= layout.first}
        segments = [part for run in runs for part in ([run] if self._by_waits(run) else (Run([s]) for s in run.stages))]
        deferred = self._unmultiplied([segment.first for segment in segments])
        cloud = Cloud({0: domain.convert(1)}, arb(0))
        for i in track(range(len(segments) - 1, -1, -1), "epochs"):
            cloud = self._pulled(segments[i], cloud, None if i else places.values())
            if deferred:
                rows = ([matrix_of([{at: 1}], (1, self._size(self._stages[0])))] for at in places.values())
                found = dict(
                    zip(places, (self._product(row, segments[:-1], cloud.values) for row in rows), strict=True)
                )
                return {i: found.get(i, fmpq(0)) * self.scale(self._question.order or (1,)) for i in wanted}
            if i and (stage := segments[i].first).entry is not None:
                entry = tally.entry(segments[i - 1].stages[-1], stage, domain)
                cloud = cloud._replace(
                    values=nonzero((j, observe(row, cloud.values, domain)) for j, row in entry.items())
                )
        unit, zero = self.scale(self._question.order or (1,)), domain.convert(0)
        slack = arb(0, cloud.spread) if domain.precision else zero
        return {i: (cloud.values.get(places[i], zero) + slack) * unit if i in places else zero for i in wanted}

    def _by_waits(self, run: Run) -> bool:
        """One constant stage is as quick by the general route, and shorter."""
        useful = (
            len(run.stages) > 1
            or run.first.grows
            or not (run.endless or (self._domain.precision and len(run.shape) < 8))
        )
        return useful and self._question.order is None and not self._question.discount and has_waits(run)

    def _pulled(self, run: Run, cloud: Cloud, wanted: Collection[int] | None) -> Cloud:
        domain, stage = self._domain, run.first
        if not self._by_waits(run):
            duration = stage.duration
            if duration is None:
                duration, values = self._ending.values(self.tally, domain, backward=True)
                cloud = Cloud(values, arb(0))
            return self._through(stage, duration, cloud, backward=True, wanted=wanted)
        shape, first = run.shape, self._question.first(stage)
        if first == len(shape):
            return Cloud({0: domain.convert(1)}, arb(0))
        states = range(first, len(shape)) if wanted is None else [at + first - 1 for at in wanted]

        def in_modes(finer: Domain, later: Row) -> Row:
            if (shape, first) not in self._shares:
                operations = len(shape) * (shape.jump_count + len(shape))
                self._problem.check(
                    "the modes", finer.precision, operations=operations / 6, rates=len(shape) / 2, kept=len(shape) ** 2
                )
                self._shares[shape, first] = Eigenvectors(shape, finer, {}).shares(range(first, len(shape)))
            scale = later.get(0, 0) / finer.convert(self.tally.units[0])
            rewards = [finer.convert(x) * scale for x in self._question.rewards[0](shape)]
            means = pulled_back(
                run,
                first,
                self._shares[shape, first],
                rewards,
                {at + first - 1: x for at, x in later.items() if at},
                states,
                finer,
            )
            return {0: later.get(0, 0)} | {i - first + 1: x for i, x in means.items()}

        if not isinstance(domain, Balls):
            return cloud._replace(values=in_modes(domain, cloud.values))
        values, spread = cloud.centred(backward=True)
        with Balls(rung(domain.precision + 2 * len(shape))) as finer:  # Modes cancel by under two bits a lineage.
            # State 0 stands for the constant 1, so no error passes from it.
            return Cloud(in_modes(finer, values | {0: arb(1)}), spread)

    def _product(self, factors: list[sympy.Basic], segments: Sequence[Run], last: Row) -> Value:
        """Through these segments, which are all but the last."""
        following = [*(run.first for run in segments[1:]), self._stages[sum(len(run.stages) for run in segments)]]
        if len(segments) not in self._middle:
            self._middle[len(segments)] = [
                x for pair in zip(segments, following, strict=True) for x in self._factors(*pair)
            ]
        column = matrix_of({j: {0: x} for j, x in last.items()}, (self._size(following[-1]), 1))
        return Combination.of(MatrixProduct(*factors, *self._middle[len(segments)], column))

    def _factors(self, run: Run, following: Stage) -> list[sympy.Basic]:
        stage, size = run.stages[-1], self._size(run.first)
        if self._question.order is None and self._by_waits(run) and any(part.grows for part in run.stages):
            columns = [self._pulled(run, Cloud({j: fmpq(1)}, arb(0)), None).values for j in range(size)]
            factors: list[sympy.Basic] = [matrix_of(columns, (size, size)).T]
        else:
            for part in run.stages:
                _require_steady(part)
            factors = [exponential_of(self.tally.flow(part).rows(EXACT), part.duration) for part in run.stages]
        if following.entry is not None:
            entry = self.tally.entry(stage, following, EXACT)
            if self._size(following) != size or any(row != {j: 1} for j, row in entry.items()):
                factors.append(matrix_of(entry, (size, self._size(following))))
        return factors

    def scale(self, order: Order) -> Value:
        """What turns an answer into a raw moment."""
        return prod(
            self._domain.convert(unit) ** k * factorial(k) for unit, k in zip(self.tally.units, order, strict=True)
        )


def _require_steady(stage: Stage) -> None:
    if stage.grows:
        raise NoClosedForm("a model whose demes grow" if len(stage.parts) > 1 else "with growth, this quantity")
