"""A plain reference on labelled lineages, in floats. It shares no code with exactcoal, and takes no shortcut.

A state is a set of lineages, each a pair of the samples below it and its deme. An epoch gives its jumps as terms,
each a size as a function of the epoch's age and the jumps that are divided by it.
"""

import math
from collections import defaultdict
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.integrate

FAR = 4000
"""By this time whatever has a limit has reached it, unless its size grows linearly."""
_MOST_STEPS = 8000


class Piece(NamedTuple):
    """A time with one epoch and no sampling. `waiting` copies are yet to be sampled."""

    start: float
    end: float
    epoch: object
    age: float
    states: list
    entry: np.ndarray
    terms: list
    waiting: int

    def matrix(self, t):
        return sum(jumps / size(self.age + t) for size, jumps in self.terms)


def _explored(starts, epoch):
    states, index = list(starts), {state: i for i, state in enumerate(starts)}
    entries = [defaultdict(float) for _ in epoch.terms]
    for i, state in enumerate(states):
        for (_, jumps), into in zip(epoch.terms, entries, strict=True):
            for to, rate in jumps(state):
                if rate and to != state:
                    if index.setdefault(to, len(states)) == len(states):
                        states.append(to)
                    into[i, index[to]] += rate
                    into[i, i] -= rate
    return states, [_dense(into, len(states), len(states)) for into in entries]


def _expm(matrix):
    """SciPy's loses digits on triangular matrices whose diagonals nearly agree."""
    halvings = max(0, math.ceil(math.log2(abs(matrix).sum(axis=1).max(initial=0) + 1e-9)))
    small, total = matrix / 2**halvings, np.eye(len(matrix))
    for k in range(18, 0, -1):
        total = np.eye(len(matrix)) + small @ total / k
    return np.linalg.matrix_power(total, 2**halvings)


def _dense(entries, *shape):
    matrix = np.zeros(shape)
    for at, x in entries.items():
        matrix[at] = x
    return matrix


class Reference:
    """A reward is a function of a state and of the number of copies that are yet to be sampled."""

    def __init__(self, problem):
        self.problem, self.discrete, self.pieces, states = problem, problem.discrete, [], [problem.empty]
        times = sorted({*problem.starts, *(time for *_, time in problem.copies)})
        for start, end in pairwise([*times, math.inf]):
            began, epoch = [x for x in zip(problem.starts, problem.epochs, strict=True) if x[0] <= start][-1]
            moves = defaultdict(float)
            for i, state in enumerate(states):
                for to, chance in epoch.enter(state) if began == start > 0 else [(state, 1)]:
                    if chance:
                        moves[i, problem.joined(to, start)] += chance
            before, (states, matrices) = len(states), _explored(dict.fromkeys(to for _, to in moves), epoch)
            entry = _dense({(i, states.index(to)): p for (i, to), p in moves.items()}, before, len(states))
            terms = [(size, matrix) for (size, _), matrix in zip(epoch.terms, matrices, strict=True)]
            waiting = sum(time > start for *_, time in problem.copies)
            self.pieces.append(
                Piece(float(start), float(end), epoch, float(start - began), states, entry, terms, waiting)
            )
        self.at = cache(self._at)

    def _advance(self, piece, matrix, vector, start, end):
        """`matrix(t)` is a generator, or in discrete time one step."""
        if self.discrete:
            return vector @ np.linalg.matrix_power(matrix(0), int(end - start))
        if not np.isfinite(vector).all():
            return vector
        if not piece.epoch.grows or start == end:
            return vector @ _expm(matrix(0) * (end - start))

        def slope(u):  # In u = log(1 + t), which reaches the slow tails of linear growth.
            return matrix(math.expm1(u)).T * math.exp(u)

        span, options = (
            (math.log1p(start), math.log1p(end)),
            {"jac": lambda u, _: slope(u), "rtol": 1e-11, "atol": 1e-24},
        )
        solver = scipy.integrate.LSODA(lambda u, y: slope(u) @ y, span[0], vector, span[1], **options)
        for _ in range(_MOST_STEPS):
            if solver.status != "running" or not abs(solver.y).max() < 1e40:
                break
            solver.step()
        if solver.status == "finished":
            return solver.y
        return np.full(len(vector), math.inf if abs(solver.y).max() >= 1e40 else math.nan)

    def _at(self, t):
        """The piece in force at t, and the chance of each of its states."""
        vector = np.ones(1)
        for piece in self.pieces:
            own = np.eye(len(piece.states)) * self.discrete
            until = piece.epoch.far if t == piece.end == math.inf else min(t, piece.end) - piece.start
            vector = self._advance(piece, lambda t, x=piece, own=own: own + x.matrix(t), vector @ piece.entry, 0, until)
            if t < piece.end or piece.end == math.inf:
                return piece, vector

    def observe(self, reward, t):
        piece, vector = self.at(float(t))
        return vector @ [reward(state, piece.waiting) for state in piece.states]

    def rate_of(self, reward, t):
        """Its derivative from the right."""
        piece, vector = self.at(float(t))
        return vector @ piece.matrix(float(t) - piece.start) @ [reward(x, piece.waiting) for x in piece.states]

    def _values(self, piece, reward):
        return np.array(
            [self.problem.going(x, piece.waiting) and reward(x, piece.waiting) for x in piece.states], float
        )

    def _may_earn(self, piece, speeds):
        """Discounting the other states for ever would overflow."""
        links = np.eye(len(speeds)) + (piece.matrix(0) > 0)
        return (np.linalg.matrix_power(links, len(speeds)) @ speeds > 0) | (piece.end < math.inf)

    @np.errstate(all="ignore")
    def expect(self, *factors, discount=None, as_earned=False):
        """E[Π X·exp(−D)], for rewards X and D that are summed up to the common ancestor. Infinite if it keeps
        growing, and NaN if that is unclear. With `as_earned`, one X is summed for ever, and discounted so far."""
        count = len(factors)
        same, vector = np.eye(2**count), np.eye(2**count)[0]
        raising = [np.kron(np.kron(np.eye(2**i), np.eye(2, k=1)), np.eye(2 ** (count - i - 1))) for i in range(count)]
        for piece in self.pieces:
            if as_earned:
                speeds = [np.array([factors[0](x, piece.waiting) for x in piece.states], float)]
                killing = np.kron(np.diag([1, 0]), np.diag(self._may_earn(piece, speeds[0])) * discount)
            else:
                speeds = [self._values(piece, reward) for reward in factors]
                killing = np.kron(same, np.diag(self._values(piece, discount or (lambda *_: 0))))
            earning = [np.kron(step, np.diag(speed)) for step, speed in zip(raising, speeds, strict=True)]
            terms = [(size, np.kron(same, jumps)) for size, jumps in piece.terms]

            def matrix(t, piece=piece, terms=terms, earning=earning, killing=killing):
                jumps, unit = sum(x / size(piece.age + t) for size, x in terms), np.eye(len(killing))
                if not self.discrete:
                    return jumps + sum(earning) - killing
                return reduce(
                    np.matmul, [*(unit + x for x in earning), np.diag(np.exp(-killing.diagonal())), unit + jumps]
                )

            duration = piece.epoch.far / 2 if piece.end == math.inf else piece.end - piece.start
            vector = self._advance(piece, matrix, vector @ np.kron(same, piece.entry), 0, duration)
        if piece.epoch.far > FAR and killing.min() < 0:
            return math.nan  # An exponential overtakes the slow tail, but only once that has underflowed.
        later = self._advance(piece, matrix, vector, duration, 2 * duration)
        if np.isinf([vector, later]).any():
            return math.inf
        first, second = (x[-len(piece.states) :].sum() for x in (vector, later))
        if abs(second - first) <= 1e-9 * abs(first) + 1e-15:
            return second
        return math.inf if second > 1.2 * first > 0 else math.nan

    def above(self, reward, x):
        """P(X > x) in a constant model whose end is certain. In discrete time, rewards are whole."""
        (piece,) = self.pieces
        live = np.flatnonzero([self.problem.going(state, 0) for state in piece.states])
        speeds, jumps = self._values(piece, reward)[live], piece.matrix(0)[np.ix_(live, live)]
        idle = speeds == 0
        # From each state, the chance of each being the next one that earns.
        onward = np.linalg.solve(np.where(idle[:, None], -jumps, np.eye(len(live))), np.diag(~idle * 1.0))
        start = piece.entry[0, live] @ onward
        if not self.discrete:
            slowed = (jumps @ onward) * (~idle / np.where(idle, 1, speeds))[:, None]
            return (start @ _expm(slowed * float(x))).sum()
        step, tails = (jumps + np.eye(len(live))) @ onward, []
        for k in range(int(x) + 1):
            tails.append([0 if not r else 1 if r > k else step[i] @ tails[k - int(r)] for i, r in enumerate(speeds)])
        return start @ tails[-1]

    def alleles(self, sizes, mu):
        """A mutation takes a lineage away, and all below it are one allele."""
        (piece,) = self.pieces

        @cache
        def chance(state, found):
            if len(state) == 1:
                return sorted([*found, *(len(below) for below, _ in state)]) == sorted(sizes)
            events = [(rate / size(0), to, found) for size, jumps in piece.epoch.terms for to, rate in jumps(state)]
            events += [(mu, state - {x}, (*found, len(x[0]))) for x in state]
            events = [event for event in events if event[1] != state]
            return sum(rate * chance(*after) for rate, *after in events) / sum(rate for rate, *_ in events)

        return chance(piece.states[0], ())
