"""Witnesses that keep a few numbers for each path."""

import numpy as np

from .._models.plan import Period
from .._models.stages import Stage


class Arrivals:
    """Row n − 1 of `times` has the times at which paths come down to exactly the level n."""

    def __init__(self, levels: int, paths: int) -> None:
        self.times = np.full((levels, paths), np.inf)

    def enter(self, period: Period, stage: Stage, states: np.ndarray) -> None:
        self._levels = np.array(stage.shape.levels) + stage.waiting
        if stage.moves is not None and stage.shape.states[0] is not None:
            self.jump(np.arange(len(states)), states, states, np.full(len(states), float(stage.start)))

    def jump(self, paths: np.ndarray, before: np.ndarray, after: np.ndarray, now: np.ndarray) -> None:
        at = self._levels[after] - 1, paths
        self.times[at] = np.minimum(self.times[at], now)
