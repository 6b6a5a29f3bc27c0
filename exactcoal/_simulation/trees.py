"""Genealogies for simulated paths of the lineage counts.

Given the counts, the lineages of a deme are exchangeable. So it is enough to choose at each event, with
random numbers of its own, which of them move or merge.
"""

from collections.abc import Callable

import numpy as np

from .._models.base import Model
from .._models.description import origins_of
from .._models.layouts import access
from .._models.layouts.plan import Period, Plan
from .._models.layouts.stages import Stage

_MOST_LISTED = 10
"""If more lineages are lost in a generation, their families are drawn and not chosen from a list."""
_BATCH = 20_000


class Trees:
    """A row for each path, and a column for each node. The samples come first, and parents after their young."""

    def __init__(
        self, plan: Plan, paths: int, random: np.random.Generator, tick: Callable[[], None], followed: int = -1
    ) -> None:
        self._random, self._tick, self._paths = random, tick, np.arange(paths)
        self.parents = np.full((paths, 2 * plan.copies - 1), -1, dtype=np.int32)
        self.times = np.zeros(self.parents.shape)
        self.axes: list[int] = []
        """The deme or `Sample` of each sample."""
        self.visits: list[tuple[int, float, int, int]] = []
        """For the `followed` path: each node as it enters a deme, with the time, the period and the deme."""
        self._followed, self._period, self._now = followed, -1, 0.0
        self._made = np.full(paths, plan.copies)
        self._pools, self._held = np.empty((paths, 0, plan.copies), dtype=np.int32), np.zeros((paths, 0), dtype=int)

    def enter(self, period: Period, stage: Stage, states: np.ndarray) -> None:
        self._period, self._now = self._period + 1, float(period.start)
        self._model, self._tables = stage.model, dict[tuple[int, int, int], tuple[np.ndarray, np.ndarray]]()
        self._counts = np.array([np.atleast_1d(state or 0) for state in stage.shape.states])
        if stage.moves is None or stage.shape.states[0] is None:
            return
        arrived = self._counts[states]
        for draw in period.draws:
            arrived[:, draw.deme] -= draw.copies
        before = self._held.shape[1]
        if period.age == 0 or not before:
            self._regroup([list(map(float, row)) for row in origins_of(stage.model, before)], arrived)
        for draw in period.draws:
            for _ in range(draw.copies):
                self.times[:, len(self.axes)] = float(period.start)
                self._put(self._paths, draw.deme, len(self.axes))
                self.axes.append(draw.axis)

    def jump(self, paths: np.ndarray, before: np.ndarray, after: np.ndarray, now: np.ndarray) -> None:
        change = self._counts[after] - self._counts[before]
        demes, lost = change.argmin(axis=1), -change.sum(axis=1)
        moved = lost == 0
        if self._followed in paths:
            self._now = float(now[paths == self._followed][0])
        self._put(paths[moved], change[moved].argmax(axis=1), self._take(paths[moved], demes[moved]))
        paths, demes, now, lost = paths[~moved], demes[~moved], now[~moved], lost[~moved]
        made = []
        for sizes in self._groups(self._held[paths, demes], lost, demes).T:
            chosen = sizes > 0
            at, deme, sizes = paths[chosen], demes[chosen], sizes[chosen]
            nodes = self._made[at]
            self.times[at, nodes], self._made[at] = now[chosen], nodes + 1
            for taken in range(sizes.max(initial=0)):
                more = sizes > taken
                self.parents[at[more], self._take(at[more], deme[more])] = nodes[more]
            made.append((at, deme, nodes))
        for at, deme, nodes in made:
            self._put(at, deme, nodes)

    def _take(self, paths: np.ndarray, demes: np.ndarray | int) -> np.ndarray:
        """One lineage at random, from each of these paths."""
        last = self._held[paths, demes] - 1
        at = self._random.integers(last + 1)
        nodes = self._pools[paths, demes, at]
        self._pools[paths, demes, at], self._held[paths, demes] = self._pools[paths, demes, last], last
        return nodes

    def _put(self, paths: np.ndarray, demes: np.ndarray | int, nodes: np.ndarray | int) -> None:
        self._pools[paths, demes, self._held[paths, demes]] = nodes
        self._held[paths, demes] += 1
        for at in np.flatnonzero(paths == self._followed) if self._followed >= 0 else ():
            node, deme = (int(np.broadcast_to(x, paths.shape)[at]) for x in (nodes, demes))
            self.visits.append((node, self._now, self._period, deme))

    def _groups(self, held: np.ndarray, lost: np.ndarray, demes: np.ndarray) -> np.ndarray:
        """The sizes of the groups that merge, in rows that are filled up with zeros."""
        sizes = np.zeros((len(lost), lost.max(initial=1)), dtype=int)
        sizes[:, 0], several = lost + 1, np.flatnonzero(lost > 1)
        kinds, which = np.unique(np.c_[held, lost, demes][several], axis=0, return_inverse=True)
        for kind, (n, fewer, deme) in enumerate(kinds.tolist()):
            self._tick()
            rows = several[which.ravel() == kind]
            if fewer > _MOST_LISTED and self._model.discrete and access.some_parents(self._model, n, self._random):
                sizes[rows, :fewer] = [self._families(self._model, n, fewer) for _ in rows]
                continue
            if (n, fewer, deme) not in self._tables:
                chances = access.collisions(self._model, n, n - fewer, deme)
                listed = [(*pattern, *[0] * (fewer - len(pattern))) for pattern in chances]
                self._tables[n, fewer, deme] = np.array(listed), np.array(list(chances.values()))
            patterns, weights = self._tables[n, fewer, deme]
            sizes[rows, :fewer] = self._random.choice(patterns, len(rows), p=weights)
        return sizes[:, sizes.any(axis=0)]

    def _families(self, model: Model, n: int, lost: int) -> list[int]:
        while len(set(parents := access.some_parents(model, n, self._random))) != n - lost:
            self._tick()
        sizes = [size for size in np.unique(parents, return_counts=True)[1] if size > 1]
        return sizes + [0] * (lost - len(sizes))

    def _regroup(self, origins: list[list[float]], arrived: np.ndarray) -> None:
        """At the start of an epoch, where `origins` gives each deme's chances of going to each new one."""
        if len(origins) == arrived.shape[1] and (np.diag(origins) == 1).all():
            return
        flows = np.zeros((*self._held.shape, arrived.shape[1]), dtype=int)
        pending = self._paths if origins else self._paths[:0]
        while len(pending):  # Drawn again until they give the counts that the path has.
            self._tick()
            tries = np.repeat(pending, max(1, _BATCH // len(pending)))
            drawn = self._random.multinomial(self._held[tries], origins)
            fits = (drawn.sum(axis=1) == arrived[tries]).all(axis=1)
            flows[tries[fits]] = drawn[fits]
            pending = np.setdiff1d(pending, tries[fits])
        moves = [
            (paths, to, self._take(paths, deme))
            for deme, to in np.ndindex(flows.shape[1:])
            for count in range(flows[:, deme, to].max())
            for paths in [np.flatnonzero(flows[:, deme, to] > count)]
        ]
        self._pools = np.empty((*arrived.shape, self._pools.shape[2]), dtype=np.int32)
        self._held = np.zeros_like(arrived)
        for paths, to, nodes in moves:
            self._put(paths, to, nodes)

    def lengths(self, weights: list[int], classes: int) -> np.ndarray:
        """For each path, the length of the branches whose samples' weights sum to 0, 1, … The last is the root's."""
        below = np.zeros(self.parents.shape, dtype=np.int64)
        below[:, : len(weights)] = weights
        lengths, paths = np.zeros((len(below), classes)), self._paths
        for node, parents in enumerate(self.parents.T):
            joined = parents >= 0
            below[paths[joined], parents[joined]] += below[joined, node]
            lengths[paths, below[:, node]] += np.where(joined, self.times[paths, parents] - self.times[:, node], np.inf)
        lengths[:, [0, -1]] = 0
        return lengths
