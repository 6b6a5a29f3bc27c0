"""The Gillespie algorithm, on all paths at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from itertools import count
from typing import Any

import numpy as np

from ._arithmetic.domains import Balls, needs_numbers
from ._arithmetic.reading import read_integer
from ._models.base import Model, read_model
from ._models.chain import Chain, Row
from ._models.curves import UNIT, Curve, Exponential, Steady, stops_merging
from ._models.plan import Plan
from ._models.size import Size
from ._models.stages import Stage, lay_out
from ._support import costs
from ._support.budget import DEFAULT_SECONDS, Budget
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
        return f"<{self._arrivals.shape[1]:,} simulated paths of {self.model!r}, n0={self.n0}>"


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
        states = _Choices(stage.entry or {i: {i: 1} for i in range(len(stage.shape))}).draw(states, random)
        _run(stage, states, arrivals, random, tick)
    np.minimum.accumulate(arrivals, axis=0, out=arrivals)
    kind = np.int64 if model.discrete and arrivals.max() * total < 2**62 else float
    return Simulation(model, plan.n0, arrivals.astype(kind, copy=False), sampled.astype(kind))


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


class _Clock:
    """The jumps of one part of a stage, in floats."""

    def __init__(self, curve: Curve, chain: Chain, balls: Balls) -> None:
        chain.require_numbers()
        self.choices = _Choices(dict(enumerate(chain.rows(balls))))
        self.rates = np.array([float(rate) for rate in chain.leaving])
        if chain.discrete:
            self.rates = -np.log1p(-self.rates)  # A geometric wait is an exponential one, rounded up.
        self._kind, self._numbers = type(curve), [float(x) for x in vars(curve.on(balls)).values()]
        self.until = 0.0
        """If merging stops for good, the time after which any is less likely than rounding can tell."""
        if stops_merging(curve):
            size, rate = self._numbers
            self.until = math.log(max(1, 2.0**64 * self.rates.max() / (-rate * size))) / -rate

    def waits(self, states: np.ndarray, ages: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Λ(age + wait) − Λ(age) is exponential, at the state's rate."""
        elapsed = random.standard_exponential(len(states)) / self.rates[states]
        if self._kind is Steady:
            return elapsed * self._numbers[0]
        size, rate = self._numbers
        if self._kind is Exponential:
            waits = np.log1p(rate * size * np.exp(-rate * ages) * elapsed) / rate
        else:
            waits = -(size - rate * ages) * np.expm1(-rate * elapsed) / rate
        return np.where(np.isnan(waits) | np.isinf(elapsed), math.inf, waits)


def _at_rest(chain: Chain) -> np.ndarray:
    """Whether the number of lineages can never fall again, for each state."""
    resting = np.zeros(len(chain), dtype=bool)
    for level in {chain.levels[i] for i in chain.stuck(1)}:
        resting[[i for i in chain.stuck(level - 1) if chain.levels[i] == level]] = True
    return resting


@np.errstate(all="ignore")
def _run(
    stage: Stage, states: np.ndarray, arrivals: np.ndarray, random: np.random.Generator, tick: Callable[[], None]
) -> None:
    """Take every path to the end of one stage, updating `states` and `arrivals`."""
    parts = stage.parts if stage.grows else [(UNIT, stage.chain)]
    clocks = Balls(64).run(lambda balls: [_Clock(curve, chain, balls) for curve, chain in parts])
    levels, start = np.array(stage.shape.levels) + stage.waiting, float(stage.start)
    moving = (levels > 1) & (sum(clock.rates for clock in clocks) > 0)
    ends = np.full(len(levels), np.finfo(float).max if stage.duration is None else float(stage.start + stage.duration))
    if stage.duration is None:
        moving &= ~_at_rest(stage.shape)
        if stage.lasting is not stage.shape:
            ends[_at_rest(stage.lasting)] = start + max(clock.until for clock in clocks)
    paths = np.flatnonzero(moving[states])
    now = np.full(len(paths), start)
    for _ in track(count(), "events"):
        if not len(paths):
            return
        tick()
        held = states[paths]
        waits = [clock.waits(held, now - start, random) for clock in clocks]
        soonest = reduce(np.minimum, waits)
        now = now + (np.floor(soonest) + 1 if stage.shape.discrete else soonest)
        going = now <= ends[held]
        paths, now, targets = paths[going], now[going], held[going]
        winners = np.argmin(waits, axis=0)[going] if len(clocks) > 1 else None
        for c, clock in enumerate(clocks):
            chosen = slice(None) if winners is None else winners == c
            targets[chosen] = clock.choices.draw(targets[chosen], random)
        states[paths] = targets
        at = levels[targets] - 1, paths
        arrivals[at] = np.minimum(arrivals[at], now)
        paths, now = paths[moving[targets]], now[moving[targets]]
