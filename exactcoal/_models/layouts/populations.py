"""A history as a graph of populations.

A branch is a group of demes over its whole life. Between branches, lineages pass through forks, which send them to
several groups, and joins, which add the counts of two. Each node takes lineages from edges and gives them to edges.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from math import comb
from operator import add
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from ..._arithmetic.functions import Scalar
from ..._support import costs
from ..._support.budget import Budget
from ..._support.errors import shown
from ..._support.progress import track
from ..base import Model
from ..chains.spaces import State
from ..structured import Structured
from .groups import Group, origins, part_of
from .plan import Draw, Period, Plan
from .process import Process
from .stages import lay_out

Counts: TypeAlias = tuple[int, ...]


class Edge:
    """The counts of lineages that a group can have at one time, fewest first. They descend to these `draws`."""

    def __init__(self, states: Iterable[Counts], draws: frozenset[Draw]) -> None:
        self.states, self.draws = list(states), draws
        self.index = {state: i for i, state in enumerate(self.states)}
        self.levels = list(map(sum, self.states))
        self.can_be_empty = not self.levels[0]

    @classmethod
    def of(cls, states: Iterable[Counts], draws: frozenset[Draw]) -> "Edge":
        return cls(sorted(set(states), key=lambda state: (sum(state), state)), draws)

    def __len__(self) -> int:
        return len(self.states)


class Branch:
    """Periods of one group that differ in size alone, up to `end`. Its `process` has their stages."""

    def __init__(self, plan: Plan, periods: list[Period], end: Scalar | None, edge: Edge, budget: Budget) -> None:
        model, part = periods[0].model, plan.part(periods, edge.states[-1])
        starts = [state_of(model, counts) for counts in edge.states[edge.can_be_empty :]]
        self.stages = stages = lay_out(part, budget, also=starts)
        if end is not None:
            stages[-1] = replace(stages[-1], duration=end - stages[-1].start)
        self.process, self.shape, self.start, self.end = (
            Process(part, budget, stages),
            stages[0].shape,
            periods[0].start,
            end,
        )
        self.places = [self.shape.index[state] for state in starts]
        """Where in the shape each state of the edge below lies, but for an empty one."""
        held = (state if isinstance(state, tuple) else (state,) for state in self.shape.states)
        self.below, self.above = (edge,), (Edge([*edge.states[: edge.can_be_empty], *held], edge.draws),)


def state_of(model: Model, counts: Counts) -> State:
    return counts if isinstance(model._with_lineages(None, 0, 1), tuple) else counts[0]


def is_state_of(model: Model, counts: Counts) -> bool:
    return len(counts) == model._demes and state_of(model, counts) == counts


class Fork:
    """Each lineage of the i-th deme goes to a deme of these groups, with the chances `moves[i]`.

    `rows` has, for each state below, the chance of each combination of states above, numbered as in a flat array.
    """

    def __init__(self, edge: Edge, moves: Sequence[dict[int, Scalar]], groups: Sequence[Group]) -> None:
        places = {deme: (g, at) for g, group in enumerate(groups) for at, deme in enumerate(group)}
        nothing = tuple((0,) * len(group) for group in groups)
        shares = [{places[deme]: share for deme, share in move.items()} for move in moves]
        laws = [_scattered(counts, shares, nothing) for counts in edge.states]
        self.below = (edge,)
        self.above = tuple(Edge.of((x[g] for law in laws for x in law), edge.draws) for g in range(len(groups)))
        self.rows = [{self._flat(states): chance for states, chance in law.items()} for law in laws]

    def _flat(self, states: Sequence[Counts]) -> int:
        at = 0
        for edge, state in zip(self.above, states, strict=True):
            at = at * len(edge) + edge.index[state]
        return at


def _scattered(
    counts: Counts, shares: Sequence[dict[tuple[int, int], Scalar]], nothing: tuple[Counts, ...]
) -> dict[tuple[Counts, ...], Scalar]:
    """A multinomial law for each deme, one destination at a time."""
    law = {nothing: fmpq(1)}
    for count, row in zip(counts, shares, strict=True):
        going = {(placed, count): chance for placed, chance in law.items()}
        for later, ((g, at), share) in enumerate(row.items() if count else (), 1 - len(row)):
            earlier, going = going, {}
            for (placed, left), chance in earlier.items():
                for moved in range(left + 1) if later else [left]:
                    group = (*placed[g][:at], placed[g][at] + moved, *placed[g][at + 1 :])
                    key = (*placed[:g], group, *placed[g + 1 :]), left - moved
                    going[key] = going.get(key, 0) + chance * comb(left, moved) * share**moved
        law = {placed: chance for (placed, _), chance in going.items()}
    return law


class Join:
    """`table` has the state above for each pair of states below, or −1 where they hold more than all their copies."""

    def __init__(self, first: Edge, second: Edge) -> None:
        draws = first.draws | second.draws
        most = sum(draw.copies for draw in draws)
        sums = [tuple(map(add, a, b)) for a in first.states for b in second.states]
        self.below, self.above = (first, second), (Edge.of((x for x in set(sums) if sum(x) <= most), draws),)
        self.table = np.array([self.above[0].index.get(x, -1) for x in sums], dtype=np.intp)


Node: TypeAlias = Branch | Fork | Join


class Life:
    """The periods of a branch while they are being found, and the edge below it."""

    branch: Branch

    def __init__(self, edge: Edge, period: Period) -> None:
        self.edge, self.periods = edge, [period]

    def goes_on(self, period: Period) -> bool:
        """Whether it takes in this period too."""
        last = self.periods[-1]
        age = period.start - last.start + last.age
        if isinstance(last.model, Structured) and last.model._goes_on_as(age, period.model, period.age):
            return True
        if period.model._demes > 1 or last.model._terms()[0][1] != period.model._terms()[0][1]:
            return False
        self.periods.append(period)
        return True


class Living(NamedTuple):
    """A branch in one period of the whole plan: the demes that it has then, and which of its stages holds."""

    life: Life
    demes: Group
    stage: int


class Populations:
    """The `nodes`, from the present back. The first `passed[p]` of them lie below the branches that live in period p.

    With `subsamples`, the edge of each draw in `samples` has every number of copies from none to all.
    """

    def __init__(self, process: Process, *, subsamples: bool) -> None:
        assert process.groups is not None
        self._plan, self._budget = process.plan, process.budget
        self.nodes: list[Node] = []
        self.samples: dict[Edge, Draw] = {}
        self.passed: list[int] = []
        self.living: list[list[Living]] = []
        self._subsamples, self._tick = subsamples, process.budget.meter("listing the states")
        lives: dict[Group, Life] = {}
        for at, groups in enumerate(track(process.groups, "epochs")):
            lives = self._enter(at, groups, lives)
            self.passed.append(len(self.nodes))
            self.living.append([Living(life, group, len(life.periods) - 1) for group, life in lives.items()])
        self.roots = [self._close(life, None) for life in lives.values()]

    def _close(self, life: Life, end: Scalar | None) -> Branch:
        life.branch = Branch(self._plan, life.periods, end, life.edge, self._budget)
        self.nodes.append(life.branch)
        return life.branch

    def _enter(self, at: int, groups: list[Group], earlier: dict[Group, Life]) -> dict[Group, Life]:
        period, home = self._plan.periods[at], {deme: group for group in groups for deme in group}
        moves = origins(self._plan.periods[at - 1], period) if at else []
        parts = {group: part_of(period, group) for group in groups}
        draws = [draw for draw in period.draws if draw.copies]
        feeds = Counter(home[draw.deme] for draw in draws)
        feeds.update(group for old in earlier for group in {home[to] for deme in old for to in moves[deme]})
        lives: dict[Group, Life] = {}
        arriving: dict[Group, list[Edge]] = {group: [] for group in groups}

        def send(edge: Edge, rows: list[dict[int, Scalar]]) -> None:
            targets = list(dict.fromkeys(home[to] for row in rows for to in row))
            if list(map(list, rows)) == [[deme] for deme in targets[0]] and len(targets) == 1:
                arriving[targets[0]].append(edge)
                return
            choices = sum(map(len, rows)) - len(rows)
            self._allow(len(edge) * comb(edge.levels[-1] + choices, choices) // (choices + 1), 4 * len(home))
            self.nodes.append(fork := Fork(edge, rows, targets))
            for group, above in zip(targets, fork.above, strict=True):
                arriving[group].append(above)

        for old, life in earlier.items():
            rows = [moves[deme] for deme in old]
            same = tuple(to for row in rows for to in row)
            if len(same) == len(old) and feeds[same] == 1 and life.goes_on(parts[same]):
                lives[same] = life
            else:
                send(self._close(life, period.start).above[0], rows)
        for draw in draws:
            counts = range(0 if self._subsamples else draw.copies, draw.copies + 1)
            self.samples[edge := Edge(((count,) for count in counts), frozenset([draw]))] = draw
            send(edge, [{draw.deme: fmpq(1)}])
        for group, edges in arriving.items():
            if edges:
                lives[group] = Life(reduce(self._joined, sorted(edges, key=len)), parts[group])
        return lives

    def _joined(self, first: Edge, second: Edge) -> Edge:
        self._allow(len(first) * len(second), len(first.states[0]))
        self.nodes.append(join := Join(first, second))
        return join.above[0]

    def _allow(self, combinations: int, demes: int) -> None:
        self._tick()
        cost = (costs.steps(1 + demes / 4) + costs.stored(1)) * costs.size(combinations)
        self._budget.check(f"listing the states for n0 = {shown(self._plan.n0)}", cost, "use a smaller n0")


def populations_of(process: Process, *, subsamples: bool) -> Populations:
    return process.kept(("populations", subsamples), lambda: Populations(process, subsamples=subsamples))
