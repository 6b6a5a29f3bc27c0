"""The Gillespie algorithm, on all paths at once."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import count
from typing import Protocol

import numpy as np

from .._arithmetic.domains import Balls
from .._models.chains.chain import Chain, Row
from .._models.chains.curves import UNIT, Curve, Exponential, Steady, stops_merging
from .._models.layouts.plan import Period, Plan
from .._models.layouts.stages import Stage
from .._support.progress import track


class Choices:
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
        self.choices = Choices(dict(enumerate(chain.rows(balls))))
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


class Witness(Protocol):
    """Is told what happens to the paths. States are numbered as in the latest stage."""

    def enter(self, period: Period, stage: Stage, states: np.ndarray) -> None: ...

    def jump(self, paths: np.ndarray, before: np.ndarray, after: np.ndarray, now: np.ndarray) -> None: ...


def run(
    plan: Plan,
    stages: list[Stage],
    paths: int,
    random: np.random.Generator,
    witness: Witness,
    tick: Callable[[], None],
) -> None:
    """The same random numbers give the same paths, whoever the witness is."""
    states = np.zeros(paths, dtype=np.intp)
    for period, stage in zip(plan.periods, track(stages, "epochs"), strict=True):
        states = Choices(stage.entry or {i: {i: 1} for i in range(len(stage.shape))}).draw(states, random)
        witness.enter(period, stage, states)
        _run_stage(stage, states, witness, random, tick)


@np.errstate(all="ignore")
def _run_stage(
    stage: Stage, states: np.ndarray, witness: Witness, random: np.random.Generator, tick: Callable[[], None]
) -> None:
    """Take every path to the end of one stage, updating `states`."""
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
        witness.jump(paths, held[going], targets, now)
        states[paths] = targets
        paths, now = paths[moving[targets]], now[moving[targets]]
