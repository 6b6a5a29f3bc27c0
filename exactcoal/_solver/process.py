"""A model and a sample: what the solver keeps of them, and the checks before each piece of work."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from .._arithmetic.domains import Domain, Value
from .._arithmetic.functions import Scalar
from .._models.base import Model
from .._models.chain import State, lineages
from .._models.epochs import Stage, lay_out
from .._models.size import Size
from .._support.budget import Budget, size
from .._support.errors import InvalidValue
from .clock import clock_of
from .rewards import length_stage
from .timeline import Timeline

Kept = TypeVar("Kept")


class Process:
    def __init__(self, model: Model, sample: State, budget: Budget) -> None:
        self.model, self.sample, self.budget = model, sample, budget
        self.n0 = lineages(sample)
        self.clock = clock_of(model.discrete)
        self.has_epochs = len(model._epochs()) > 1
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """`make()`, once for each key. An interrupted call leaves nothing behind."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    @cached_property
    def size(self) -> Size:
        return Size.of(self.model, self.sample, self.budget)

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(list(lay_out(self.model, self.sample)), self.size)

    @property
    def stages(self) -> list[Stage]:
        return self._timeline.stages

    def timeline(self, domain: Domain) -> Timeline:
        """The lineage count through time."""
        if ("rows", domain.precision) not in self._kept:
            jumps = self.size.jumps
            self.size.check("the jump matrix", domain.precision, operations=jumps, rates=1, kept=jumps)
            if domain.precision:
                for stage in self.stages:
                    stage.chain.require_numbers()
            self._kept["rows", domain.precision] = True
        return self._timeline

    def require_length_law(self) -> None:
        if self.has_epochs:
            raise InvalidValue(
                "with Epochs the laws of the total length and of the segregating sites are not available, "
                "because they depend on when each branch grew; their moments are"
            )

    @cached_property
    def _length_timeline(self) -> Timeline:
        self.require_length_law()
        problem = self.size
        if self.model.discrete:
            steps = problem.states * size(self.n0) / 2
            problem = replace(problem, states=steps, jumps=problem.jumps + steps)
            problem.allow("the law of the total length", steps * 1e-5, steps * 1000, exact=False)
        return Timeline([length_stage(self.stages[0])], problem)

    def length_timeline(self, domain: Domain) -> Timeline:
        """The lineage count as the branch length grows."""
        self.timeline(domain)
        return self._length_timeline

    def require_passage(self, level: int, domain: Domain) -> None:
        """Raise unless `level` lineages are reached with certainty."""
        last = self.timeline(domain).stages[-1]
        if stuck := self.stuck(-1, level):
            raise InvalidValue(
                f"this moment is infinite: {self.model!r} may never reach {level} lineage{'s' * (level > 1)}, "
                f"as {last.model._why_stuck(last.chain.states[stuck[0]])}. Probabilities and the cdf still work"
            )

    def stuck(self, stage: int, level: int) -> list[int]:
        chain = self.stages[stage].chain
        return self.kept(("stuck", stage % len(self.stages), level), lambda: chain.stuck(level))

    def check_orders(self, work: str, p: int, q: int, domain: Domain, extra_rates: float = 0) -> None:
        problem, orders = self.size, size(p + 1) * size(q + 1)
        operations = orders * (problem.elimination + problem.states * (orders / 2 if self.model.discrete else 2))
        rates = problem.moment_rates * size(p + q) + problem.states * extra_rates / 2
        problem.check(work, domain.precision, operations=operations, rates=rates, kept=2 * orders * problem.states)

    def telescoped(self, level: int, from_then_on: Callable[[int, Scalar], list[Value]], domain: Domain) -> Value:
        """An expectation over paths, from its values if stage i were to last for ever from a given time.

        Each stage adds that value at its start and takes it back at its end. Paths stop at `level`.
        """
        timeline, total = self._timeline, domain.convert(0)
        for i, stage in enumerate(timeline.stages):
            edges = [(1, stage.start, timeline.start(i, domain))]
            if i + 1 < len(timeline.stages):
                edges.append((-1, timeline.stages[i + 1].start, timeline.end(i, domain)))
            for sign, time, masses in edges:
                values, going = from_then_on(i, time), [j for j in masses if stage.chain.levels[j] > level]
                total = total + sign * domain.dot((masses[j] for j in going), (values[j] for j in going))
        return total
