"""A plan laid out on states: what the solver and the simulator work from."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from flint import fmpq

from ..._arithmetic.functions import Scalar, is_irrational
from ..._support import costs
from ..._support.budget import Budget
from ..._support.caching import cached_property
from ..._support.errors import shown
from ..._support.progress import track
from ..base import Model
from ..chains.chain import Chain, Row, lineages
from ..chains.curves import UNIT, Curve, Exponential, Linear, Steady, stops_merging
from ..chains.spaces import State
from .plan import Draw, Plan, joined, most_lineages


class Part(NamedTuple):
    """Jumps that run at the rates of `chain`, divided by the size that `curve` gives."""

    curve: Curve
    chain: Chain


@dataclass(frozen=True, eq=False)
class Stage:
    """A period on states. `shape` has the states and every jump; the rates are the sum of the `parts`.

    `moves[i]` says where state i of the stage before leads, before the `draws` join. None stands for no
    lineages, and is where a stage before the first would be. Stages that differ in size alone share their
    shape, and have no `moves`. `waiting` is added to each level: see `Plan.level_at_start`.
    """

    start: Scalar
    duration: Scalar | None
    model: Model
    shape: Chain
    parts: tuple[Part, ...]
    moves: dict[int, dict[State | None, Scalar]] | None
    draws: tuple[Draw, ...]
    waiting: int

    @property
    def grows(self) -> bool:
        return not all(isinstance(part.curve, Steady) for part in self.parts)

    @property
    def grows_linearly(self) -> bool:
        """Whether all rates are divided by one size, which is linear in time."""
        return len(self.parts) == 1 and isinstance(self.parts[0].curve, Linear)

    @property
    def grows_exponentially(self) -> bool:
        """Whether all growth is exponential, at rates that are rational multiples of each other."""
        rates = [curve.rate for curve, _ in self.parts if isinstance(curve, Exponential)]
        linear = any(isinstance(curve, Linear) for curve, _ in self.parts)
        return bool(rates) and not linear and all((rate / rates[0]).is_Rational for rate in rates)

    @property
    def loci(self) -> int:
        return self.model._loci

    @cached_property
    def chain(self) -> Chain:
        """The jumps at their true rates, in a stage that does not grow."""
        ((curve, chain),) = self.parts
        return chain if curve is UNIT else chain.slowed([curve.size] * len(chain))

    def only(self, parts: Collection[Part]) -> Chain:
        """For asking what the jumps of these parts can reach."""
        if len(parts) == len(self.parts):
            return self.shape
        rows = [{j: fmpq(1) for _, chain in parts for j in chain.targets[i]} for i in range(len(self.shape))]
        return Chain.of_rows(False, self.shape.states, rows, self.shape.levels)

    @cached_property
    def lasting(self) -> Chain:
        """The jumps that keep happening if the stage never ends."""
        return self.only([part for part in self.parts if not stops_merging(part.curve)])

    @cached_property
    def entry(self) -> dict[int, Row] | None:
        """`moves` with the draws added, as rows."""
        return self.entry_with(self.draws)

    def entry_with(self, draws: Iterable[Draw]) -> dict[int, Row] | None:
        if self.moves is None:
            return None
        return {i: {self.index_of(to, draws): p for to, p in move.items()} for i, move in self.moves.items()}

    def index_of(self, state: State | None, draws: Iterable[Draw]) -> int:
        return self.shape.index[joined(self.model, state, draws)]

    def holds(self, draws: Iterable[Draw]) -> bool:
        """Whether these copies alone are one of the states."""
        return joined(self.model, None, draws) in self.shape.index

    def why_stuck(self, i: int) -> str:
        return self.model._why_stuck(self.shape.states[i])

    def with_chain(self, chain: Chain, start: dict[State, Scalar]) -> "Stage":
        """A first stage with another chain, and the chances of starting in its states."""
        return replace(self, shape=chain, parts=(Part(UNIT, chain),), moves={0: start}, draws=())

    @property
    def origin(self) -> int:
        """The state in which a first stage starts."""
        return self.index_of(None, self.draws)


def subsets(draws: Collection[Draw]) -> Iterator[tuple[Draw, ...]]:
    """Every way to take some of each draw, from none to all."""
    return product(*([draw._replace(copies=n) for n in range(draw.copies + 1)] for draw in draws))


def listing_cost(states: float, jumps: float) -> costs.Cost:
    return costs.steps(10 * states + 2 * jumps) + costs.stored(8 * states + jumps)


def lay_out(plan: Plan, budget: Budget, *, subsamples: bool = False, also: Collection[State] = ()) -> list[Stage]:
    """With `subsamples`, the chains have the states that any part of the sample can reach, or `also` can."""
    stages: list[Stage] = []
    shapes: dict[tuple, Chain] = {}
    waiting, held, latest = plan.copies, costs.Cost(), None
    tick = budget.meter("listing the states", "see that the jumps lead to a finite number of states")

    def watch(states: float, jumps: float) -> None:
        if not plan.has_lineages:
            budget.check_states(states, jumps)
            tick()
        work = f"listing the jumps for n0 = {shown(plan.n0)} ({states:,.0f} states or more)"
        budget.check(work, held + listing_cost(states, jumps), "use a smaller n0")

    for period, terms, following in track(
        list(zip(plan.periods, plan.terms, [*plan.periods[1:], None], strict=True)), "epochs"
    ):
        model, duration = period.model, None if following is None else following.start - period.start
        # An irrational size stays out of the rates, so that the modes are still ordered and bounded exactly.
        if plan.constant and not is_irrational(terms[0][0].size):
            terms = [(UNIT, model)]
        unit = terms[0][1] if len(terms) == 1 else model
        waiting -= sum(draw.copies for draw in period.draws)
        if len(terms) == 1 and unit == latest and not period.draws and not plan.discrete and _in_place(model):
            shape = stages[-1].shape
            stages.append(Stage(period.start, duration, model, shape, (Part(terms[0][0], shape),), None, (), waiting))
            continue
        moves = _moves(stages[-1], model, period.age == 0, subsamples or bool(also)) if stages else {0: {None: fmpq(1)}}
        # In a fixed order, so that a seed gives the same paths on states that cannot be sorted.
        arrived = dict.fromkeys([*(state for move in moves.values() for state in move), *[None] * subsamples])
        added = list(subsets(period.draws)) if subsamples else [period.draws]
        starts = dict.fromkeys(
            [*(joined(model, x, draws) for x in arrived for draws in added), *(() if stages else also)]
        )
        starts.pop(None, None)
        if not starts:
            level = plan.level_at_start()
            stages.append(Stage(period.start, duration, model, *_empty(plan.discrete, level), moves, (), level))
            continue
        if (key := (unit, frozenset(starts), waiting)) not in shapes:
            if plan.has_lineages:
                model._check_sample(lineages(largest := most_lineages(starts)))
                watch(*map(costs.size, unit._extent(largest)[:2]))
            shapes[key] = shape = unit._chain(starts, watch)
            shape.waiting = waiting
            held += listing_cost(len(shape), shape.jump_count)
        shape, latest = shapes[key], unit if len(terms) == 1 else None
        parts = [Part(curve, term._part_of(shape) if len(terms) > 1 else shape) for curve, term in terms]
        if len(parts) > 1 and not any(chain.jump_count for curve, chain in parts if not isinstance(curve, Steady)):
            parts = [Part(UNIT, shape)]  # No two lineages are ever in a deme that grows.
        stages.append(Stage(period.start, duration, model, shape, tuple(parts), moves, period.draws, waiting))
    return stages


def _in_place(model: Model) -> bool:
    """Whether lineages stay where they are when this model follows one of its own shape."""
    return model._demes == 1 or model.parameters.get("model", model).parameters.get("ancestors") is None


def _empty(discrete: bool, waiting: int) -> tuple[Chain, tuple[Part, ...]]:
    chain = Chain.of_rows(discrete, [None], [{}], [0])
    chain.waiting = waiting
    return chain, (Part(UNIT, chain),)


def _moves(before: Stage, model: Model, new_epoch: bool, everywhere: bool) -> dict[int, dict[State | None, Scalar]]:
    chain = before.shape
    occupied: Iterable[int] = range(len(chain))
    if chain.discrete and not everywhere:
        assert before.entry is not None
        occupied = chain.occupied({j for row in before.entry.values() for j in row}, before.duration)
    states = ((i, chain.states[i]) for i in occupied)
    return {i: model._enter(state) if new_epoch and state is not None else {state: fmpq(1)} for i, state in states}


def every_state(plan: Plan) -> Chain:
    """Of a constant model: the chain on 1 … n0 lineages, reachable or not; with demes, those that can be reached."""
    state = plan.first_state
    return plan.periods[0].model._chain(range(1, state + 1) if isinstance(state, int) else [state])


def every_count(plan: Plan) -> Chain:
    """Of a constant model with one deme: the chain on 1 … n0 lineages, reachable or not."""
    model = plan.periods[0].model
    return model._chain([model._with_lineages(None, 0, count) for count in range(1, plan.copies + 1)])
