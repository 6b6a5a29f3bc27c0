"""The Gillespie algorithm, on all paths at once."""

import math
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from ._arithmetic.domains import Balls, needs_numbers
from ._arithmetic.reading import read_integer
from ._models.base import Model, read_model
from ._models.chain import Row, lineages
from ._models.epochs import Stage, lay_out
from ._models.size import Size
from ._support.budget import DEFAULT_SECONDS, Budget, size
from ._support.errors import InvalidValue, shown
from ._support.progress import track


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Simulated paths of the lineage count. Get one from `simulate`.

    Arrays have an entry for each path, in the model's unit of time. They hold integers in discrete time,
    unless some path never reaches one lineage: its times are infinite.
    """

    model: Model
    n0: Any
    _arrivals: np.ndarray
    """Row n−1 holds the first times with at most n lineages."""

    @property
    def tmrca(self) -> np.ndarray:
        """The time to the common ancestor."""
        return self.time_to(1)

    @property
    def total_length(self) -> np.ndarray:
        """The total length of the branches."""
        return self._arrivals.sum(axis=0) + self._arrivals[0]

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
        for arrival in self._arrivals:
            counts += arrival > finite
        return counts

    def __repr__(self) -> str:
        return f"<{self._arrivals.shape[1]:,} simulated paths of {self.model!r}, n0={self.n0}>"


def simulate(
    model: Model, n0: Any, *, paths: int = 10_000, seed: Any = None, budget: float | None = DEFAULT_SECONDS
) -> Simulation:
    """Simulate the lineage count in floating point, by the Gillespie algorithm.

    `seed` is whatever `numpy.random.default_rng` takes. `budget` is as in `solve`.
    """
    model, paths = read_model(model), read_integer(paths, "paths", 1)
    if model.free_symbols:
        raise needs_numbers(model.free_symbols)
    sample = model._valid_sample(n0)
    total = lineages(sample)
    problem = Size.of(model, sample, Budget.read(budget))
    cells = size(paths) * total
    problem.allow(f"simulating paths = {shown(paths)}", cells * 1e-7, cells * 16, exact=False)
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise InvalidValue(f"seed must be None, a whole number from 0 up or a Generator, not {shown(seed)}") from error
    arrivals = np.full((total, paths), math.inf)
    arrivals[-1] = 0
    stages, states = list(lay_out(model, sample)), np.zeros(paths, dtype=np.intp)
    for stage, following in zip(stages, [*stages[1:], None], strict=True):
        states = _Choices(stage.entry).draw(states, random)
        _run(stage, math.inf if following is None else float(following.start), states, arrivals, random)
    np.minimum.accumulate(arrivals, axis=0, out=arrivals)
    whole = model.discrete and arrivals.max() * total < 2**62
    return Simulation(model, sample, arrivals.astype(np.int64) if whole else arrivals)


class _Choices:
    """Draws a target from each state's row, all in one sorted search: row i takes up [i, i + 1]."""

    def __init__(self, rows: dict[int, Row]) -> None:
        edges = [np.empty(0)]
        targets: list[int] = []
        for i, row in sorted(rows.items()):
            if row:
                total = sum(row.values())
                shares = np.cumsum([float(weight / total) for weight in row.values()])
                edges.append(i + np.concatenate([[0], np.minimum(shares[:-1], 1 - 2**-30)]))
                targets += row
        self._edges, self._targets = np.concatenate(edges), np.array(targets, dtype=np.intp)

    def draw(self, states: np.ndarray, random: np.random.Generator) -> np.ndarray:
        points = np.minimum(states + random.random(len(states)), np.nextafter(states + 1.0, 0))
        return self._targets[np.searchsorted(self._edges, points, side="right") - 1]


def _run(stage: Stage, end: float, states: np.ndarray, arrivals: np.ndarray, random: np.random.Generator) -> None:
    """Take every path to the end of one stage, updating `states` and `arrivals`."""
    chain = stage.chain
    chain.require_numbers()
    choices = Balls(64).run(lambda balls: _Choices(dict(enumerate(chain.rows(balls)))))
    levels, rates = np.array(chain.levels), np.array([float(rate) for rate in chain.leaving])
    if chain.discrete:
        with np.errstate(divide="ignore"):
            rates = -np.log1p(-rates)  # A geometric wait is an exponential one, rounded up.
    moving = (levels > 1) & (rates > 0)
    if end == math.inf:
        for level in {chain.levels[i] for i in chain.stuck(1)}:
            moving[[i for i in chain.stuck(level - 1) if chain.levels[i] == level]] = False
    paths = np.flatnonzero(moving[states])
    now = np.full(len(paths), float(stage.start))
    for _ in track(count(), "events"):
        if not len(paths):
            return
        waits = random.standard_exponential(len(paths)) / rates[states[paths]]
        now = now + (np.floor(waits) + 1 if chain.discrete else waits)
        paths, now = paths[now <= end], now[now <= end]
        states[paths] = targets = choices.draw(states[paths], random)
        at = levels[targets] - 1, paths
        arrivals[at] = np.minimum(arrivals[at], now)
        paths, now = paths[moving[targets]], now[moving[targets]]
