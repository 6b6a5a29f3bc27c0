"""An independent reference for spectra: a chain that knows each lineage's deme and descendants."""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations, product

from flint import fmpq, fmpq_mat


def exact(x):
    x = Fraction(str(x))
    return fmpq(x.numerator, x.denominator)


def merged(state, groups):
    kept = [x for i, x in enumerate(state) if not any(i in group for group in groups)]
    made = [(state[g[0]][0], tuple(map(sum, zip(*(state[i][1] for i in g), strict=True)))) for g in groups]
    return tuple(sorted(kept + made))


def in_demes(sizes, migration, rate=lambda n, b: int(b == 2), groups=1):
    """b given lineages of a deme's n join an event at rate(n, b)/size, and fall into `groups` boxes."""

    def jumps(state):
        for deme, size in enumerate(sizes):
            here = [i for i, (where, _) in enumerate(state) if where == deme]
            for b in range(2, len(here) + 1):
                for chosen, boxes in product(combinations(here, b), product(range(groups), repeat=b)):
                    parts = [[i for i, x in zip(chosen, boxes, strict=True) if x == box] for box in set(boxes)]
                    yield merged(state, parts), exact(rate(len(here), b)) / exact(size) / groups**b
            for i, (to, speed) in product(here, enumerate(migration[deme])):
                yield tuple(sorted([*state[:i], (to, state[i][1]), *state[i + 1 :]])), exact(speed)

    return jumps


def generations(parents):
    """parents(n) lists equally likely parents for n lineages."""

    def jumps(state):
        ways = Counter(
            merged(state, [[i for i, x in enumerate(labels) if x == p] for p in set(labels)])
            for labels in parents(len(state))
        )
        return [(to, fmpq(count, ways.total())) for to, count in ways.items()]

    return jumps


class Tree:
    def __init__(self, jumps, sample, discrete=False):
        units = [(d, tuple(int(d == e) for e in range(len(sample)))) for d, n in enumerate(sample) for _ in range(n)]
        self.states, self.discrete, rates = [tuple(sorted(units))], discrete, defaultdict(fmpq)
        for i, state in enumerate(self.states):
            for to, rate in jumps(state):
                rates[i, i] += rate
                if len(to) > 1 and rate != 0:
                    self.states += [] if to in self.states else [to]
                    rates[i, self.states.index(to)] -= rate
        size = range(len(self.states))
        self.green = fmpq_mat([[rates[i, j] for j in size] for i in size]).inv().tolist()

    def _rewards(self, counted):
        return [sum(counted(below) for _, below in state) for state in self.states]

    def mean(self, counted, start=0):
        return sum(g * r for g, r in zip(self.green[start], self._rewards(counted), strict=True))

    def covariance(self, first, second):
        a, b = self._rewards(first), self._rewards(second)
        terms = (
            g * (a[i] * self.mean(second, i) + b[i] * self.mean(first, i) - self.discrete * a[i] * b[i])
            for i, g in enumerate(self.green[0])
        )
        return sum(terms) - self.mean(first) * self.mean(second)


def above(size):
    return lambda below: sum(below) == size
