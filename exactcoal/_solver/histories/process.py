"""A model and a sample: what the solver keeps of them, and the checks before each piece of work."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ..._arithmetic.domains import Domain
from ..._arithmetic.functions import Scalar
from ..._models.plan import Plan
from ..._models.size import Size
from ..._models.stages import Stage, lay_out, listing_cost
from ..._support.budget import Budget
from ..._support.caching import cached_property
from ..._support.costs import size
from ..._support.errors import InvalidValue
from ..kernels.clock import clock_of
from ..kernels.rewards import Order, Reward
from .endings import Ending
from .length import length_stage, reward_stage
from .tallies import Question
from .timeline import Timeline

Kept = TypeVar("Kept")


class Process:
    def __init__(self, plan: Plan, budget: Budget) -> None:
        self.plan, self.model, self.n0, self.budget = plan, plan.model, plan.copies, budget
        self.clock = clock_of(plan.discrete)
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """`make()`, once for each key. An interrupted call leaves nothing behind."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    @cached_property
    def size(self) -> Size:
        return Size.of(self.plan, self.budget, lambda: self._stages)

    @cached_property
    def _stages(self) -> list[Stage]:
        return lay_out(self.plan, self.budget)

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self._stages, self.size)

    def stages(self, domain: Domain) -> list[Stage]:
        """The stages, once their jumps are known to be affordable in this domain."""
        if ("rows", domain.precision) not in self._kept:
            jumps = self.size.jumps
            self.size.check("the jump matrix", domain.precision, operations=jumps, rates=1, kept=jumps)
            for shape in {stage.shape for stage in self._stages} if domain.precision else ():
                shape.require_numbers()
            self._kept["rows", domain.precision] = True
        return self._stages

    def timeline(self, domain: Domain) -> Timeline:
        """The lineage count through time."""
        self.stages(domain)
        return self._timeline

    @cached_property
    def _length_timeline(self) -> Timeline:
        if not self.plan.constant:
            raise InvalidValue(
                f"the pdf and cdf of the total length are not available for this model, "
                f"because {self.plan.why_varying()}; "
                "its moments and transform are, and so is the law of segregating_sites"
            )
        problem = self.size
        if self.model.discrete:
            steps = problem.states * size(self.n0) / 2
            problem = replace(problem, states=steps, jumps=problem.jumps + steps)
            problem.allow("the law of the total length", listing_cost(steps, 0))
        return Timeline([length_stage(self._stages[0])], problem)

    def length_timeline(self, domain: Domain) -> Timeline:
        """The lineage count as the branch length grows."""
        self.stages(domain)
        return self._length_timeline

    def reward_timeline(self, speeds: Sequence[Scalar]) -> Timeline:
        """For a constant model: the level as a reward grows."""

        def watch(states: float, jumps: float) -> None:
            self.size.allow("the law of this reward", listing_cost(states, jumps) * 3)

        if self.model.discrete:
            watch(size(sum(speeds)), size(sum(speeds)))
        stage = reward_stage(self._stages[0], speeds, watch)
        return Timeline([stage], replace(self.size, states=len(stage.shape), jumps=stage.shape.jump_count))

    def require_passage(self, level: int, stage: Stage) -> None:
        """Raise unless, in this last stage, `level` lineages are reached with certainty."""
        if stuck := self.stuck(stage, level):
            why = (
                stage.why_stuck(stuck[0]) if stage.shape.stuck(level) else "its size grows exponentially into the past"
            )
            never = f"the sample may never reach {level} lineage{'s' * (level > 1)}"
            raise InvalidValue(
                "this moment is infinite, or rests on a time that is: "
                f"{never if self.plan.has_lineages else 'the end may never come'}, as {why}. "
                "Probabilities and the cdf still work"
            )

    def require_finite(self, question: Question, domain: Domain) -> None:
        """Raise if these moments are infinite. If that depends on symbols, the domain is told."""
        last = self.stages(domain)[-1]
        self.require_passage(question.level, last)
        if last.grows:
            Ending(last, question, self.budget).require_finite(domain)

    def earns_nothing(self, reward: Reward, level: int, domain: Domain) -> bool:
        """Whether no state above the level has this reward. Balls could never show that a result is exactly 0."""
        shapes = {(stage.shape, stage.shape.first_above(level - stage.waiting)) for stage in self.stages(domain)}
        return not any(x != 0 for shape, first in shapes for x in reward(shape)[first:])

    def stuck(self, stage: Stage, level: int) -> list[int]:
        key = "stuck", stage if stage.grows else stage.shape, level - stage.waiting
        return self.kept(key, lambda: stage.lasting.stuck(level - stage.waiting))

    def check_orders(
        self, work: str, order: Order, domain: Domain, extra_rates: float = 0, *, short: bool = False
    ) -> None:
        problem, orders = self.size, math.prod(size(power + 1) for power in order)
        lower = orders / 2 if self.model.discrete else 2
        operations = orders * (problem.elimination(domain.precision) + problem.states * lower)
        kept = 2 * orders * problem.states
        if not self.plan.constant:
            operations, kept = (count + orders * lower * problem.jumps for count in (operations, kept))
        rates = (2 if short else problem.moment_rates) * size(sum(order)) + problem.states * extra_rates / 2
        problem.check(work, domain.precision, operations=operations, rates=rates, kept=kept)
