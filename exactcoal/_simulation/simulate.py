"""Simulated paths, and how to get them."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._arithmetic.domains import needs_numbers
from .._arithmetic.reading import read_integer
from .._models.base import Model, read_model
from .._models.plan import Plan
from .._models.size import Size
from .._models.stages import lay_out
from .._support import costs
from .._support.budget import DEFAULT_SECONDS, Budget
from .._support.errors import InvalidValue, shown
from .._support.progress import track
from .gillespie import Choices, run_stage


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Simulated paths of the lineage count. Get one from `simulate`.

    Arrays have an entry for each path, in the model's unit of time. They hold integers in discrete time,
    unless some path never reaches one lineage: its times are infinite.
    """

    model: Model
    n0: Any
    _arrivals: np.ndarray
    """Row n−1 holds the first times with at most n lineages, counting the copies that are yet to be sampled."""
    _sampled: np.ndarray
    """When each copy is."""

    @property
    def tmrca(self) -> np.ndarray:
        """The time to the common ancestor."""
        return self.time_to(1)

    @property
    def total_length(self) -> np.ndarray:
        """The total length of the branches."""
        return self._arrivals[:-1].sum(axis=0) + self._arrivals[0] - self._sampled.sum()

    def time_to(self, n: int) -> np.ndarray:
        """The first time with at most n lineages."""
        return self._arrivals[read_integer(n, "n", 1, len(self._arrivals)) - 1].copy()

    def lineages(self, t: Any) -> np.ndarray:
        """The number of ancestors at time t. For an array of times, paths are on the last axis."""
        try:
            times = np.asarray(t, dtype=float)
        except (TypeError, ValueError):
            raise InvalidValue(f"t must be a number or an array of numbers, not {shown(t)}") from None
        if not (times >= 0).all():
            raise InvalidValue(f"t must not be negative or NaN, but is {shown(t)}")
        counts = np.ones(times.shape + self._arrivals.shape[1:], dtype=np.int64)
        finite = np.minimum(times, np.finfo(float).max)[..., None]
        for arrival in self._arrivals[:-1]:
            counts += arrival > finite
        return counts - (self._sampled > finite).sum(axis=-1, keepdims=True)

    def __repr__(self) -> str:
        return f"<{self._arrivals.shape[1]:,} simulated paths of {shown(self.model, 150)}, n0={self.n0}>"


def arrivals_of(simulation: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """For plots: when each path first has at most 1, 2, … lineages, and when each copy is sampled."""
    return simulation._arrivals, simulation._sampled


def simulate(
    model: Model, n0: Any, *, paths: int = 10_000, seed: Any = None, budget: float | None = DEFAULT_SECONDS
) -> Simulation:
    """Simulate the lineage count in floating point, by the Gillespie algorithm.

    `seed` is whatever `numpy.random.default_rng` takes. `budget` is as in `solve`.
    """
    model, paths = read_model(model), read_integer(paths, "paths", 1)
    plan, limit = Plan(model, n0), Budget.read(budget)
    if plan.free_symbols:
        raise needs_numbers(plan.free_symbols)
    total, stages = plan.copies, cache(lambda: lay_out(plan, limit))
    cells = costs.size(paths) * total
    work = costs.steps((cells + paths * len(plan.periods)) / 10) + costs.cells(2 * cells)
    Size.of(plan, limit, stages).allow(f"simulating paths = {shown(paths)}", work)
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise InvalidValue(f"seed must be None, a whole number from 0 up or a Generator, not {shown(seed)}") from error
    arrivals = np.full((total, paths), math.inf)
    sampled = np.array([float(p.start) for p in plan.periods for draw in p.draws for _ in range(draw.copies)])
    arrivals[-1] = sampled.min()
    states, tick = np.zeros(paths, dtype=np.intp), limit.meter(f"simulating paths = {shown(paths)}")
    for stage in track(stages(), "epochs"):
        states = Choices(stage.entry or {i: {i: 1} for i in range(len(stage.shape))}).draw(states, random)
        run_stage(stage, states, arrivals, random, tick)
    np.minimum.accumulate(arrivals, axis=0, out=arrivals)
    kind = np.int64 if model.discrete and arrivals.max() * total < 2**62 else float
    return Simulation(model, plan.n0, arrivals.astype(kind, copy=False), sampled.astype(kind))
