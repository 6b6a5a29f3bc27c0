"""The chain of the forests that can grow into one topology, for any model with lineages."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import groupby
from math import comb, prod
from typing import TypeAlias

from flint import fmpq

from ..._arithmetic.functions import Scalar
from ..._support import costs
from ..base import Model
from ..chains.chain import Chain
from ..chains.collisions import Pattern, choices, patterns
from ..chains.graphs import reached
from ..chains.spaces import State, Watch
from ..layouts.groups import routes_of
from ..layouts.plan import Plan
from ..layouts.tracking import Tracking
from .clades import Clades
from .gene_tree import GeneTree
from .rates import Rules

Forest: TypeAlias = tuple[tuple[tuple[int, int], ...], tuple[int, ...]]
"""The deme of each lineage and its parent in the topology, in order; and how far the target has come."""
Choice: TypeAlias = list[tuple[int, Pattern]]
"""Groups that merge at once: for some mergers of the topology, the sizes of those among its lineages."""

GROWN: Forest = ((), (1,))
LOST: Forest = ((), (0,))


class Target:
    """A topology. With `ranked` its progress is the number of ranks passed; else the lineages that each polytomy has
    lost, if those are `soft`."""

    def __init__(self, tree: GeneTree, *, soft: bool, ranked: bool) -> None:
        self.tree, self.parents, self._ranks = tree, tree.parents(), tree.ranks() if ranked else None
        self._arities = list(map(len, tree.children))
        polytomies = (merger for merger, arity in enumerate(self._arities) if soft and arity > 2)
        self._soft = {merger: at for at, merger in enumerate(polytomies)}
        self.start = (0,) * (1 if ranked else len(self._soft))

    def choices(self, counts: Counter[int], progress: tuple[int, ...], model: Model) -> list[tuple[Choice, int]]:
        """For so many lineages of each merger in one deme: what may merge, and in how many ways."""
        most = model._most_groups(counts.total())
        if self._ranks is not None:
            tied = self._ranks[progress[0]]
            ready = len(tied) <= most and all(counts[merger] == self._arities[merger] for merger in tied)
            return [([(merger, (self._arities[merger],)) for merger in tied], 1)] * ready
        found: list[tuple[Choice, int, int]] = [([], 1, most)]
        for merger, count in counts.items():
            own: list[Pattern] = [(count,)] * (count == self._arities[merger])
            if merger in self._soft:
                losses = range(1, min(count, 2) if model._merges_pairs() else count)
                own = [pattern for lost in losses for pattern in patterns(count, lost, most)]
            found += [
                ([*choice, (merger, pattern)], ways * choices(count, pattern), room - len(pattern))
                for pattern in own
                for choice, ways, room in found
                if len(pattern) <= room
            ]
        return [(choice, ways) for choice, ways, _ in found[1:]]

    def after(self, forest: Forest, deme: int, choice: Choice) -> Forest:
        lineages, progress = list(forest[0]), list(forest[1])
        for merger, pattern in choice:
            lost, at = sum(pattern) - len(pattern), lineages.index((deme, merger))
            del lineages[at : at + lost]
            if (place := self._soft.get(merger)) is not None:
                progress[place] += lost
            if place is None or progress[place] + 1 == self._arities[merger]:
                if (parent := self.parents[len(self.tree.tips) + merger]) < 0:
                    return GROWN
                lineages[at] = deme, parent
                lineages.sort()
        return tuple(lineages), (progress[0] + 1,) if self._ranks else tuple(progress)

    def cost(self, plan: Plan) -> costs.Cost:
        """Of listing the forests, at the least. The tips of the first period migrate as they can."""
        n, first = len(self.tree.tips), next(period for period in plan.periods if period.draws)
        routes = routes_of(first.model)
        reach = {deme: len(reached([deme], routes)) for deme in {draw.deme for draw in first.draws}}
        alike = Counter((self.parents[draw.axis], reach[draw.deme]) for draw in first.draws)
        placings = costs.size(prod(comb(count + demes - 1, count) for (_, demes), count in alike.items()))
        sets = n if self._ranks else Clades(self.tree).set_count(range(n))
        forests = max(placings, sets)
        at_once = first.model._most_groups(n) > 1 and not self._ranks
        return costs.steps(forests * (50 * n + at_once * sets**0.7)) + costs.stored(forests * n)


class Following(Tracking):
    """One epoch on forests. Any merger that the topology does not have leads to `LOST`."""

    def __init__(self, model: Model, target: Target) -> None:
        super().__init__(model, target=target)
        self._target, self._rates = target, Rules(model)

    def _with_draw(self, state: Forest | None, axis: int, deme: int, count: int) -> State:
        lineages, progress = state or ((), self._target.start)
        return LOST if state == LOST else (tuple(sorted((*lineages, (deme, self._target.parents[axis])))), progress)

    def _enter(self, state: Forest) -> dict[State, Scalar]:
        lineages, progress = state
        moves = self._model._origins(1 + max((deme for deme, _ in lineages), default=0))
        placed: dict[tuple, Scalar] = {(): fmpq(1)}
        for deme, parent in lineages:
            earlier, placed = placed, defaultdict(fmpq)
            for others, chance in earlier.items():
                for to, share in moves[deme].items():
                    placed[tuple(sorted((*others, (to, parent))))] += chance * share
        return {(forest, progress): chance for forest, chance in placed.items()}

    def _moves(self, forest: Forest) -> Iterator[tuple[Forest, Scalar]]:
        lineages, progress = forest
        for deme, here in groupby(lineages, lambda lineage: lineage[0]):
            counts = Counter(parent for _, parent in here)
            if (left := self._rates.total(n := counts.total(), deme)) != 0:
                for choice, ways in self._target.choices(counts, progress, self._model):
                    rate = self._rates.of(n, [size for _, pattern in choice for size in pattern], deme) * ways
                    left -= rate
                    yield self._target.after(forest, deme, choice), rate
                yield LOST, left
            for to, rate in self._rates.routes[deme].items():
                for parent, count in counts.items():
                    at = lineages.index((deme, parent))
                    yield (tuple(sorted((*lineages[:at], (to, parent), *lineages[at + 1 :]))), progress), rate * count

    def _jumps(self, state: Forest) -> dict[State, Scalar]:
        jumps: dict[State, Scalar] = defaultdict(fmpq)
        for to, rate in self._moves(state):
            jumps[to] += rate
        return jumps

    def _chain(self, starts: Collection[State], watch: Watch | None = None) -> Chain:
        return Chain.explore(self.discrete, starts, self._jumps, watch, lambda forest: 1 + bool(forest[0]))


def following(plan: Plan, target: Target) -> Plan:
    """On forests, for a plan that has each tip on its own axis."""
    twin = plan.tracked(lambda model: Following(model, target))
    twin.has_lineages = False
    return twin
