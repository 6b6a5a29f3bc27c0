"""Histories in floating point, by SciPy's solvers. They share no code with exactcoal."""

import math
from itertools import pairwise, product

import numpy as np
import scipy.integrate
import scipy.linalg


def integrate(matrix, start, end, vector, constant=False):
    """y′ = y·matrix(t)."""
    if constant:
        return vector @ scipy.linalg.expm(matrix(start) * (end - start))
    options = {"method": "LSODA", "jac": lambda t, _: matrix(t).T, "rtol": 1e-12, "atol": 1e-16}
    return scipy.integrate.solve_ivp(lambda t, y: y @ matrix(t), (start, end), vector, **options).y[:, -1]


def pair_means(graph, ploidy=2):
    """A pair's mean T_MRCA from each deme that lives now, with the two lineages told apart."""
    names, count = [deme.name for deme in graph.demes], len(graph.demes)
    spans = [*graph.migrations, *(epoch for deme in graph.demes for epoch in deme.epochs)]
    times = sorted({0, *(p.time for p in graph.pulses), *(t for x in spans for t in (x.start_time, x.end_time))})
    eye, means = np.eye(count), None
    for recent, ancient in reversed(list(pairwise(times))):
        living = [i for i, deme in enumerate(graph.demes) if deme.end_time <= recent < deme.start_time]
        epochs = {i: next(e for e in graph.demes[i].epochs if e.end_time <= recent < e.start_time) for i in living}
        M = np.zeros((count, count))
        for m in graph.migrations:
            if m.end_time <= recent < m.start_time:
                M[names.index(m.dest), names.index(m.source)] = m.rate
        M -= np.diag(M.sum(axis=1))

        def generator(t, M=M, epochs=epochs):
            Q = np.kron(M, eye) + np.kron(eye, M)
            for i, e in epochs.items():
                share, (a, b) = (t - e.end_time) / (e.start_time - e.end_time), (e.end_size, e.start_size)
                size = a + (b - a) * share if e.size_function == "linear" else a * (b / a) ** share
                Q[i * count + i, i * count + i] -= 1 / (ploidy * size)
            return Q

        scale = graph.generation_time
        if ancient == math.inf:
            pairs, means = [i * count + j for i, j in product(living, living)], np.zeros(count**2)
            means[pairs] = np.linalg.solve(-generator(recent)[np.ix_(pairs, pairs)], np.ones(len(pairs)))
        else:
            moves = eye
            for pulse in reversed([p for p in graph.pulses if p.time == ancient]):
                moves = moves @ _moved(
                    names, pulse.dest, [pulse.dest, *pulse.sources], [1 - sum(pulse.proportions), *pulse.proportions]
                )
            for deme in graph.demes:
                if deme.start_time == ancient:
                    moves = moves @ _moved(names, deme.name, deme.ancestors, deme.proportions)

            def backward(u, generator=generator, ancient=ancient, scale=scale):
                Q = np.pad(generator(ancient - u), (0, 1))
                Q[:-1, -1] = 1
                return Q.T / scale

            constant = all(e.start_size == e.end_size for e in epochs.values())
            means = integrate(backward, 0, ancient - recent, np.append(np.kron(moves, moves) @ means, 1), constant)[:-1]
    return {deme.name: means[i * count + i] for i, deme in enumerate(graph.demes) if deme.end_time == 0}


def _moved(names, origin, targets, shares):
    moves = np.eye(len(names))
    moves[names.index(origin)] = 0
    moves[names.index(origin), [names.index(name) for name in targets]] = shares
    return moves


class History:
    """Demes by their lineage counts. An epoch is (start, sizes as functions of its age, migration), and a
    sample (count, deme, time). A later epoch with fewer demes takes in the last ones. All ends by `end`."""

    def __init__(self, epochs, samples, end):
        self.epochs, self.samples, self.end = epochs, samples, end
        self.demes, n0 = len(epochs[0][1]), sum(count for count, *_ in samples)
        self.states = [c for c in product(range(n0 + 1), repeat=self.demes) if sum(c) <= n0]
        self.counts = np.array([sum(c) for c in self.states])

    def _to(self, change):
        matrix = np.zeros((len(self.states),) * 2)
        for i, state in enumerate(self.states):
            for target, weight in change(np.array(state)):
                if weight and tuple(target) in self.states:
                    matrix[i, self.states.index(tuple(target))] += weight
        return matrix

    def _pieces(self, until):
        """(start, end, the map at the start, Q(t), the states that still wait)."""
        unit = np.eye(self.demes, dtype=int)
        times = sorted({*(e[0] for e in self.epochs), *(s[2] for s in self.samples)})
        for a, b in pairwise([*(t for t in times if t <= until), until]):
            start, sizes, migration = [e for e in self.epochs if e[0] <= a][-1]
            added = sum((count * unit[deme] for count, deme, time in self.samples if time == a), 0 * unit[0])
            merge = unit[np.minimum(range(self.demes), len(sizes) - 1)]
            routes = list(product(range(len(sizes)), repeat=2))
            moves = self._to(
                lambda c, m=migration, routes=routes: [(c - unit[i] + unit[j], c[i] * m[i][j]) for i, j in routes]
            )
            pairs = [self._to(lambda c, i=i: [(c - unit[i], c[i] * (c[i] - 1) / 2)]) for i in range(len(sizes))]

            def generator(t, start=start, sizes=sizes, moves=moves, pairs=pairs):
                Q = moves + sum(rates / size(t - start) for rates, size in zip(pairs, sizes, strict=True))
                return Q - np.diag(Q.sum(axis=1))

            waiting = (self.counts > 1) | any(time > a for *_, time in self.samples)
            yield a, b, self._to(lambda c, merge=merge, added=added: [(c @ merge + added, 1)]), generator, waiting

    def probabilities(self, t):
        """Of 0 … n0 lineages."""
        vector = np.eye(len(self.states))[0]
        for a, b, entry, generator, _ in self._pieces(t):
            vector = integrate(generator, a, b, vector @ entry) if b > a else vector @ entry
        return np.bincount(self.counts, vector)

    def expect(self, p=0, q=0, on_time=0, on_length=0):
        """E[T^p·L^q·exp(−on_time·T − on_length·L)]."""
        T, L = np.kron(np.eye(p + 1, k=1), np.eye(q + 1)), np.kron(np.eye(p + 1), np.eye(q + 1, k=1))
        same = np.eye(len(T))
        vector = np.eye(len(T) * len(self.states))[0]
        for a, b, entry, generator, waiting in self._pieces(self.end):
            earning = np.kron(T - on_time * same, np.diag(waiting)) + np.kron(
                L - on_length * same, np.diag(waiting * self.counts)
            )
            vector = integrate(
                lambda t, Q=generator, R=earning: np.kron(same, Q(t)) + R, a, b, vector @ np.kron(same, entry)
            )
        return vector[-len(self.states) :].sum() * math.factorial(p) * math.factorial(q)


def wright_fisher_matrix(N, n0):
    W = np.zeros((n0, n0))
    W[0, 0] = 1
    k = np.arange(1, n0 + 1)
    for n in range(1, n0):
        W[:, n] = W[:, n - 1] * k / N + np.roll(W[:, n - 1], 1) * (N - k + 1) / N
    return W


def by_powers(N, n0):
    W = wright_fisher_matrix(N, n0)
    return lambda n, t: np.linalg.matrix_power(W, t)[n - 1, -1]


def by_recurrence(N, n0):
    W, A = wright_fisher_matrix(N, n0), np.zeros((n0, n0))
    A[-1, -1] = 1
    for n in reversed(range(n0 - 1)):
        for k in range(n + 1, n0):
            A[n, k] = sum(W[n, j] * A[j, k] for j in range(n + 1, k + 1)) / (W[k, k] - W[n, n])
        A[n, n] = -sum(A[n])
    return lambda n, t: A[n - 1] @ W.diagonal() ** t
