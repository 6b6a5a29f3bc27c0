"""Witnesses that keep a few numbers for each path."""

from collections.abc import Callable, Sequence

import numpy as np

from .._arithmetic.domains import Balls
from .._arithmetic.functions import Scalar
from .._models.chains.chain import Chain
from .._models.layouts.plan import Period
from .._models.layouts.stages import Stage


class Arrivals:
    """Row n − 1 of `times` has the times at which paths come down to exactly the level n."""

    def __init__(self, levels: int, paths: int) -> None:
        self.times = np.full((levels, paths), np.inf)

    def enter(self, period: Period, stage: Stage, states: np.ndarray) -> None:
        self._levels = np.array(stage.shape.levels) + stage.waiting
        if stage.moves is not None and self._levels[0] <= len(self.times):
            self.jump(np.arange(len(states)), states, states, np.full(len(states), float(stage.start)))

    def jump(self, paths: np.ndarray, before: np.ndarray, after: np.ndarray, now: np.ndarray) -> None:
        at = self._levels[after] - 1, paths
        self.times[at] = np.minimum(self.times[at], now)


class Earnings:
    """`totals` holds a reward, summed up to each path's latest event."""

    def __init__(self, reward: Callable[[Chain], Sequence[Scalar]], paths: int) -> None:
        self._reward, self.totals, self._since, self._speeds = reward, *np.zeros((3, paths))

    def enter(self, period: Period, stage: Stage, states: np.ndarray) -> None:
        self._values = np.array(Balls(64).run(lambda x: [float(x.convert(r)) for r in self._reward(stage.shape)]))
        self.jump(np.arange(len(states)), states, states, np.full(len(states), float(stage.start)))

    def jump(self, paths: np.ndarray, before: np.ndarray, after: np.ndarray, now: np.ndarray) -> None:
        self.totals[paths] += self._speeds[paths] * (now - self._since[paths])
        self._since[paths], self._speeds[paths] = now, self._values[after]
