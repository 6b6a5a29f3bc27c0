"""A model and a sample: the solver's front door. Work is sized before it starts, and kept."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from math import comb, inf
from typing import Any, TypeVar

from flint import fmpq

from .._arithmetic.domains import EXACT, Domain, Value, needs_numbers
from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._models.base import Model
from .._models.chain import State, lineages
from .._models.epochs import lay_out
from .._models.size import Size
from .._support.budget import Budget, size
from .._support.errors import InvalidValue, shown
from .clock import clock_of
from .first_step import FirstStep
from .observables import Observable
from .rewards import length_stage, moment_stages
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

    def timeline(self, domain: Domain) -> Timeline:
        """The lineage count through time."""
        if ("rows", domain.precision) not in self._kept:
            jumps = self.size.jumps
            self.size.check("the jump matrix", domain.precision, operations=jumps, rates=1, kept=jumps)
            if domain.precision:
                self._require_numbers()
            self._kept["rows", domain.precision] = True
        return self._timeline

    def _require_numbers(self) -> None:
        """A model made from a function shows its symbols only once the function has been called."""
        for stage in self._timeline.stages:
            for rate in stage.chain.leaving:
                if not isinstance(rate, fmpq):
                    raise needs_numbers(to_sympy(rate).free_symbols)

    def _require_length_law(self) -> None:
        if self.has_epochs:
            raise InvalidValue(
                "with Epochs the laws of the total length and of the segregating sites are not available, "
                "because they depend on when each branch grew; their moments are"
            )

    @cached_property
    def _length_timeline(self) -> Timeline:
        self._require_length_law()
        problem = self.size
        if self.model.discrete:
            steps = problem.states * size(self.n0) / 2
            problem = replace(problem, states=steps, jumps=problem.jumps + steps)
            problem.allow("the law of the total length", steps * 1e-5, steps * 1000, exact=False)
        return Timeline([length_stage(self._timeline.stages[0])], problem)

    def length_timeline(self, domain: Domain) -> Timeline:
        """The lineage count as the branch length grows."""
        self.timeline(domain)
        return self._length_timeline

    def require_passage(self, level: int, domain: Domain) -> None:
        """Raise unless `level` lineages are reached with certainty."""
        last = self.timeline(domain).stages[-1]
        if stuck := self._stuck(-1, level):
            raise InvalidValue(
                f"this moment is infinite: {self.model!r} may never reach {level} lineage{'s' * (level > 1)}, "
                f"as {last.model._why_stuck(last.chain.states[stuck[0]])}. Probabilities and the cdf still work"
            )

    def _stuck(self, stage: int, level: int) -> list[int]:
        chain = self._timeline.stages[stage].chain
        return self.kept(("stuck", stage % len(self._timeline.stages), level), lambda: chain.stuck(level))

    def _check_orders(self, work: str, p: int, q: int, domain: Domain, extra_rates: float = 0) -> None:
        problem, orders = self.size, size(p + 1) * size(q + 1)
        operations = orders * (problem.elimination + problem.states * (orders / 2 if self.model.discrete else 2))
        rates = problem.moment_rates * size(p + q) + problem.states * extra_rates / 2
        problem.check(work, domain.precision, operations=operations, rates=rates, kept=2 * orders * problem.states)

    def moment(self, level: int, p: int, q: int, domain: Domain) -> Value:
        """E[T^p L^q], for the time and the branch length until there are at most `level` lineages."""
        if p == q == 0 or self.n0 <= level:
            return domain.convert(int(p == q == 0))
        self._check_orders(f"a moment of order {shown(p + q)}", p, q, domain)
        self.require_passage(level, domain)
        stages = range(len(self._timeline.stages))
        if self.has_epochs and ((q and p + q > 1) or any(self._stuck(i, level) for i in stages)):
            return self._carried_moment(level, p, q, domain)

        def from_then_on(i: int, time: Scalar) -> list[Value]:
            steps, now = self._first_step(i, level, domain), domain.convert(time)
            if time == 0:
                return steps.moments(p, q)
            weights = [comb(p, a) * now ** (p - a) for a in range(p + 1)]
            return [
                domain.dot(weights, column) for column in zip(*(steps.moments(a, q) for a in range(p + 1)), strict=True)
            ]

        return self._telescoped(level, from_then_on, domain)

    def _first_step(self, i: int, level: int, domain: Domain) -> FirstStep:
        chain = self._timeline.stages[i].chain
        return self.kept(("first step", i, level, domain.precision), lambda: FirstStep(chain, domain, level))

    def _telescoped(self, level: int, from_then_on: Callable[[int, Scalar], list[Value]], domain: Domain) -> Value:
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

    def _carried_moment(self, level: int, p: int, q: int, domain: Domain) -> Value:
        """Carry the moments so far through the early epochs, and finish by first-step analysis."""
        stages, last = self._timeline.stages, len(self._timeline.stages) - 1
        orders = sorted(((a, b) for a in range(p + 1) for b in range(q + 1)), key=lambda o: -sum(o))
        # In this unit the rewards stay below 1, which keeps uniformisation short.
        unit = stages[last].start * self.n0 if domain.precision and not self.model.discrete else fmpq(1)
        problem = replace(self.size, states=self.size.states * len(orders), jumps=self.size.jumps * len(orders) ** 2)
        problem.check(
            "moments through the epochs",
            domain.precision,
            operations=problem.jumps,
            rates=1,
            kept=problem.jumps,
        )
        carrier = self.kept(
            ("carrier", level, p, q, bool(domain.precision)),
            lambda: Timeline(moment_stages(stages, level, orders, unit), problem),
        )
        steps, masses = self._first_step(last, level, domain), carrier.start(last, domain)
        held = (carrier.stages[last].chain.states[at] for at in masses)
        rest = (
            steps.moments(p - a, q - b)[i] * domain.convert(comb(p, a) * comb(q, b) * unit ** (a + b))
            for a, b, i in held
        )
        return domain.dot(masses.values(), rest)

    def time_transform(self, level: int, s: Scalar, domain: Domain) -> Value:
        """E[exp(−sT)] or E[s^(−T)], for the time to at most `level` lineages."""
        if self.n0 <= level:
            return domain.convert(1)
        if s == self.clock.neutral:
            return self.timeline(domain).expect(Observable("below", level), inf, domain)
        self._check_transform(level, s, False, domain)

        def from_then_on(i: int, time: Scalar) -> list[Value]:
            discount = self.clock.discount(s, time, domain)
            return [x * discount for x in self._discounted(i, level, domain.convert(s), False, domain).moments(0, 0)]

        return self._telescoped(level, from_then_on, domain)

    def state_transform(self, observable: Observable, s: Scalar, domain: Domain) -> Value:
        """The Laplace or Z-transform of an observable."""
        stages = self.timeline(domain).stages
        seen = [stage.chain.levels[j] for stage in stages for j in observable.weights(stage.chain, domain)]
        if not seen:
            return domain.convert(0)
        level = min(seen) - 1
        self._check_transform(level, s, False, domain)

        def from_then_on(i: int, time: Scalar) -> list[Value]:
            chain = self._timeline.stages[i].chain
            weights = observable.weights(chain, domain)
            side = [weights.get(j, domain.convert(0)) for j in range(len(chain))]
            scale = self.clock.discount(s, time, domain) * domain.convert(self.clock.resolvent_scale(s))
            return [x * scale for x in self._discounted(i, level, domain.convert(s), False, domain).system.solve(side)]

        return self._telescoped(level, from_then_on, domain)

    def length_transform(self, s: Scalar, domain: Domain) -> Value:
        """E[exp(−sL)] or E[s^(−L)]."""
        self._require_length_law()
        if self.n0 == 1 or s == self.clock.neutral:
            return self.time_transform(1, self.clock.neutral, domain)
        self._check_transform(1, s, True, domain)
        return self._at_sample(self._discounted(0, 1, domain.convert(s), True, domain).moments(0, 0))

    def damped_length_moment(self, q: int, rate: Scalar, domain: Domain) -> Value:
        """E[L^q exp(−rate·L)], for a positive rate."""
        self._check_orders(f"the probability of {shown(q)} mutations", 0, q, domain, 1)
        self._require_length_law()
        self.timeline(domain)
        s = domain.exp(rate) if self.model.discrete else domain.convert(rate)
        key = "damped", to_sympy(rate), domain.precision
        return self._at_sample(self.kept(key, lambda: self._discounted(0, 1, s, True, domain)).moments(0, q))

    def _at_sample(self, values: list[Value]) -> Value:
        return values[self._timeline.stages[0].chain.index[self.sample]]

    def _discounted(self, i: int, level: int, s: Value, by_length: bool, domain: Domain) -> FirstStep:
        chain = self._timeline.stages[i].chain
        shifts = {speed: self.clock.shift(s, speed) for speed in (set(chain.levels) if by_length else [1])}
        return FirstStep(chain, domain, level, [shifts[n if by_length else 1] for n in chain.levels])

    def _check_transform(self, level: int, s: Scalar, by_length: bool, domain: Domain) -> None:
        """Raise for a number s at which the transform diverges, where its formula would mislead."""
        self._check_orders("the transform", 0, 0, domain, 2)
        self.timeline(domain)
        if not isinstance(s, fmpq) or (modulus := abs(s) if self.model.discrete else s) > self.clock.neutral:
            return
        try:
            pivots = self._discounted(-1, level, modulus, by_length, EXACT).system.pivots()
        except ZeroDivisionError:
            pivots = [fmpq(0)]
        if any(isinstance(pivot, fmpq) and pivot <= 0 for pivot in pivots):
            raise InvalidValue(
                f"the transform diverges at s = {shown(to_sympy(s))}; use a larger s, or a symbol for its formula"
            )
