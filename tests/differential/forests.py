"""Gene trees on labelled lineages: the reference's states, each with the clades that have formed so far."""

import math
from copy import copy

import numpy as np
from labelled import Reference

LOST = "lost"


def _clades(state):
    return {below for below, _ in state}


class _Remembering:
    """An epoch whose states also list the new clades of each merger. Those that `keeps` rejects are lost."""

    def __init__(self, epoch, keeps):
        self._epoch, self.grows, self.far = epoch, epoch.grows, epoch.far

        def remembering(jumps):
            def of(state):
                for to, rate in jumps(state[0]) if state != LOST else ():
                    new = frozenset(_clades(to) - _clades(state[0]))
                    yield (to, state[1] + (new,) * bool(new)) if all(map(keeps, new)) else LOST, rate

            return of

        self.terms = [(size, remembering(jumps)) for size, jumps in epoch.terms]

    def enter(self, state):
        return [(LOST, 1)] if state == LOST else [((to, state[1]), p) for to, p in self._epoch.enter(state[0])]


def chance(problem, keeps, wins):
    """That the sample merges, forms only clades that it `keeps`, and has a list of mergers that `wins`."""
    twin, everyone = copy(problem), frozenset(range(len(problem.copies)))
    twin.epochs, twin.empty = [_Remembering(epoch, keeps) for epoch in problem.epochs], (problem.empty, ())
    twin.joined = lambda state, time: LOST if state == LOST else (problem.joined(state[0], time), state[1])
    return Reference(twin).observe(lambda x, _: x != LOST and _clades(x[0]) == {everyone} and wins(x[1]), math.inf)


def some_history(problem, random):
    """Times for a dated tree, with the clades after each. The model need not be able to give it."""
    clades, time, history = [frozenset([i]) for i in range(len(problem.copies))], 0, []
    while len(clades) > 1:
        time += random.choice([1, 1, 2] if problem.discrete else [3 / 16, 7 / 16, 11 / 16])
        sampled = [x for x in clades if all(problem.copies[i][2] < time for i in x)]
        if len(sampled) > 1:
            group = random.sample(sampled, min(len(sampled), random.choice([2, 2, 2, 2, 3])))
            clades = [*(x for x in clades if x not in group), frozenset().union(*group)]
            history.append((time, clades[-1]))
    return history


def newick(problem, history):
    texts = {frozenset([i]): (f"c{i}", float(time)) for i, (*_, time) in enumerate(problem.copies)}
    for time, clade in history:
        parts = [texts.pop(x) for x in list(texts) if x <= clade]
        texts[clade] = f"({','.join(f'{text}:{time - below}' for text, below in parts)})", time
    return texts.popitem()[1][0] + ";"


def log_density(reference, history):
    """The vector goes through the whole chain, whose jumps are masked to those that the tree has."""
    vector, mergers, lag = np.ones(1), dict(history), int(reference.discrete)
    for piece in (piece for piece in reference.pieces if piece.start <= history[-1][0] - lag):
        vector, clades = vector @ piece.entry, list(map(_clades, piece.states))
        own, same = np.eye(len(clades)) * lag, np.array([[a == b for b in clades] for a in clades])
        now = piece.start

        def wait(vector, start, end, piece=piece, own=own, same=same):
            start, end = start - piece.start, end - piece.start
            return reference._advance(piece, lambda t: (own + piece.matrix(t)) * same, vector, start, end)

        for time in (time for time in mergers if piece.start <= time - lag < piece.end):
            makes = np.array([[b - a == {mergers[time]} for b in clades] for a in clades])
            vector, now = wait(vector, now, time - lag) @ (piece.matrix(time - piece.start) * makes), time
        if now < history[-1][0]:
            vector = wait(vector, now, piece.end)
    return math.log(vector.sum()) if vector.sum() > 1e-9 else -math.inf if not vector.any() else math.nan
