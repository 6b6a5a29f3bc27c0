"""Random epochs. Each has its jumps on labelled lineages, and builds the model that should equal them.

`build(number)` passes each parameter through `number(name, value)`, which may put a symbol in its place.
"""

import math
from collections import Counter
from fractions import Fraction as F
from itertools import combinations, permutations, product

import sympy
from labelled import FAR

import exactcoal as ec


def merged(state, groups):
    made = {(frozenset().union(*(below for below, _ in group)), group[0][1]) for group in groups}
    return state.difference(*groups) | made


def by_label(lineages, labels):
    return [[x for x, own in zip(lineages, labels, strict=True) if own == label] for label in set(labels)]


def unit(age):
    return 1


class Size:
    """With `ends`, the epoch has an end, and is shorter than 2."""

    def __init__(self, random, ends, growth=0.4):
        self.size, self.kind, self.rate = random.choice([1, 1, 2, F(1, 2), F(3, 2)]), None, 0
        if random.random() < growth:
            self.kind = random.choice([ec.ExponentialGrowth, ec.LinearGrowth])
            if self.kind is ec.ExponentialGrowth:
                self.rate = random.choice([1, 2, F(1, 2), F(1, 2), -1, F(-1, 2), 0])
            else:
                self.rate = random.choice([F(1, 5), -1, -3, 0] if ends else [F(-1, 8), F(-1, 7), F(-1, 8), -2])
        self._floats = float(self.size), float(self.rate)

    def __call__(self, age):
        size, rate = self._floats
        return (
            size * math.exp(max(-25, min(300, -rate * age))) if self.kind is ec.ExponentialGrowth else size - rate * age
        )

    def build(self, number):
        size = number("size", self.size)
        return self.kind(size, number("growth", self.rate)) if self.kind else size


class Epoch:
    demes, sizes, ancestors = 1, (), None

    @property
    def grows(self):
        return any(size and size.rate for size in self.sizes)

    @property
    def far(self):
        return 1e24 if any(size and size.kind is ec.LinearGrowth for size in self.sizes) else FAR

    def enter(self, state):
        lineages = list(state)
        for demes in product(range(self.demes), repeat=len(lineages)):
            pairs = list(zip(lineages, demes, strict=True))
            yield (
                frozenset((below, to) for (below, _), to in pairs),
                math.prod(self._share(d, to) for (_, d), to in pairs),
            )

    def _share(self, deme, to):
        return float(self.ancestors[deme][to]) if self.ancestors else float(self.demes == 1 or deme == to)


class Mergers:
    """b given lineages of n join an event at `rate(n, b)` and fall into `groups`; `pairs` merge beside that."""

    def __init__(self, random):
        self.groups, self.pairs = 1, 0
        kind = random.choice(["kingman"] * 4 + ["beta", "beta", "dirac", "atoms", "star"])
        if kind == "kingman":
            self.rate, self.pairs, self.build = lambda n, b: 0, 1, lambda N, _: ec.Kingman(N)
        elif kind == "beta":
            alpha, self.groups = random.choice([F(1, 2), 1, F(3, 2), 2]), random.choice([1, 1, 2])
            self.rate = lambda n, b: self.groups * _rising(2 - alpha, b - 2) * _rising(alpha, n - b) / _rising(2, n - 2)
            self.build = lambda N, number: ec.Beta(number("alpha", alpha), N, self.groups)
        elif kind == "dirac":
            psi, c, self.groups = random.choice([F(1, 2), 1]), random.choice([0, 2, 2]), random.choice([1, 1, 2])
            self.rate, self.pairs = lambda n, b: c * psi**b * (1 - psi) ** (n - b), 1
            self.build = lambda N, number: ec.Dirac(psi, number("c", c), N, self.groups)
        else:
            atoms = {1: 1} if kind == "star" else random.choice([{0: 1}, {F(1, 3): 1}, {0: F(1, 2), 1: F(1, 2)}])
            self.rate = lambda n, b: sum(w * x ** (b - 2) * (1 - x) ** (n - b) for x, w in atoms.items())
            self.build = lambda N, _: ec.LambdaCoalescent(atoms, N=N)
        self.is_kingman = kind == "kingman"

    def within(self, deme):
        def jumps(state):
            here = [x for x in state if x[1] == deme]
            for b in range(2, len(here) + 1):
                for chosen, labels in product(combinations(here, b), product(range(self.groups), repeat=b)):
                    yield merged(state, by_label(chosen, labels)), float(self.rate(len(here), b)) / self.groups**b
            yield from ((merged(state, [pair]), self.pairs) for pair in combinations(here, 2))

        return jumps


def _rising(x, count):
    return math.prod(x + j for j in range(count))


class Population(Epoch):
    def __init__(self, random, ends, mergers):
        self.sizes, self._mergers = [Size(random, ends)], mergers
        self.terms = [(self.sizes[0], mergers.within(0))]

    def build(self, number):
        return self._mergers.build(self.sizes[0].build(number), number)


class ByCounts(Epoch):
    """Moran's model, or a user's own rates: for pairs, with repeats and zeros, or for all at once."""

    def __init__(self, random, discrete):
        scale = F(1, 8) if discrete else 1
        kind = random.choice(["moran", "pairs", "pairs", "star"])
        rates = {n: scale * random.choice([1, 1, 3, 6, F(1, 2), 0]) for n in range(2, 7)}
        own = ec.DiscreteModel if discrete else ec.ContinuousModel
        if kind == "moran":
            rates = {n: F(n * (n - 1), 36 if discrete else 4) for n in rates}
            self.build = lambda number: ec.DiscreteMoran(6) if discrete else ec.Moran(2, number("mu", 1))
        else:
            self.build = lambda _: own(lambda n, k: rates[n] if k == (1 if kind == "star" else n - 1) else 0)

        def jumps(state):
            groups = list(combinations(state, len(state) if kind == "star" else 2)) if len(state) > 1 else []
            return ((merged(state, [group]), float(rates[len(state)]) / len(groups)) for group in groups)

        self.terms = [(unit, jumps)]


class Generations(Epoch):
    def __init__(self, random):
        kind = random.choice(["wright-fisher", "wright-fisher", "progeny", "cannings", "kingman"])
        N = random.choice([1, 2, 3, 5]) if kind == "wright-fisher" else 3
        families = (
            (2, 2, 2) if kind == "progeny" else random.choice([(3, 2, 0, 0, 0), (5, 0, 0, 0, 0), (2, 1, 1, 1, 0)])
        )
        young = [parent for parent, size in enumerate(families) for _ in range(size)]
        self.build = {
            "wright-fisher": lambda number: ec.WrightFisher(number("parents", N)),
            "progeny": lambda _: ec.WrightFisher(3, progeny=2),
            "cannings": lambda _: ec.Cannings({families: 1}),
            "kingman": lambda number: ec.DiscreteKingman(number("parents", 10)),
        }[kind]

        def jumps(state):
            if kind == "kingman":
                return [(merged(state, [pair]), 0.1) for pair in combinations(state, 2)]
            parents = (
                product(range(N), repeat=len(state)) if kind == "wright-fisher" else permutations(young, len(state))
            )
            ways = Counter(merged(state, by_label(state, labels)) for labels in parents)
            return [(to, count / ways.total()) for to, count in ways.items()]

        self.terms = [(unit, jumps)]


class Demes(Epoch):
    """`before` is the number of demes in the epoch before, or None."""

    def __init__(self, random, ends, mergers, demes, before, rates=None):
        self.demes, self._mergers, equal = demes, mergers, random.random() < 0.25
        growth = random.choice([0, 0, 0.6]) if ends else random.choice([0] * 12 + [0.5])
        self.sizes = [None if random.random() < 0.1 else Size(random, ends, growth) for _ in range(demes)]
        self.sizes = [self.sizes[0]] * demes if equal else self.sizes
        usual = [[0], [0, 0, 1], [0, 1, F(1, 2), 2], [1]] if ends else [[0, 1, 1, 2], [1], [F(1, 2), 2]]
        rates = random.choice(rates or usual)
        self.migration = [[(i != j) * random.choice(rates) for j in range(demes)] for i in range(demes)]
        if before and (before != demes or random.random() < 0.5):
            self.ancestors = [self._shares(random) for _ in range(before)]

        def moves(state):
            for lineage, to in product(state, range(demes)):
                yield state - {lineage} | {(lineage[0], to)}, float(self.migration[lineage[1]][to])

        self.terms = [(unit, moves), *((size, mergers.within(i)) for i, size in enumerate(self.sizes) if size)]

    def _shares(self, random):
        shares = [0] * self.demes
        for share in random.choice([[1], [1], [F(1, 4), F(3, 4)]]):
            shares[random.randrange(self.demes)] += share
        return shares

    def build(self, number):
        sizes = [size.build(number) if size else sympy.oo for size in self.sizes]
        migration = [[number("migration", rate) for rate in row] for row in self.migration]
        within = None if self._mergers.is_kingman else self._mergers.build(1, number)
        return ec.Structured(sizes, migration, ancestors=self.ancestors, within=within)


def lineages_at(state, locus):
    return sum(any(own == locus for _, own in below) for below, _ in state)


class Loci(Epoch):
    """What is below a lineage is pairs of a chromosome and a locus."""

    def __init__(self, random, ends):
        self.sizes, self._rate = [Size(random, ends, 0.4 if ends else 0.1)], random.choice([0, 1, F(1, 2)])

        def pairs(state):
            return ((merged(state, [pair]), 1) for pair in combinations(state, 2))

        def splits(state):
            for below, _ in state:
                halves = {(frozenset(x for x in below if x[1] == locus), 0) for locus in (0, 1)}
                yield state - {(below, 0)} | halves, float(self._rate) * all(half for half, _ in halves)

        def until_the_end(jumps):
            return lambda state: jumps(state) if max(lineages_at(state, locus) for locus in (0, 1)) > 1 else ()

        self.terms = [(self.sizes[0], until_the_end(pairs)), (unit, until_the_end(splits))]

    def build(self, number):
        return ec.TwoLoci(self.sizes[0].build(number), number("r", self._rate))


class OwnStates(Epoch):
    """The states 1 to 4 with jumps at random, and the end 0."""

    def __init__(self, random, discrete):
        rates = [F(1, 3), F(1, 4), F(1, 6)] if discrete else [1, 1, 2, F(1, 2)]
        self._jumps = {0: {}} | {
            i: {j: random.choice(rates) for j in {random.randrange(i), random.randrange(5), random.randrange(5)} - {i}}
            for i in range(1, 5)
        }
        self._discrete = discrete
        self.terms = [(unit, lambda state: ((to, float(rate)) for to, rate in self._jumps[state].items()))]

    def enter(self, state):
        return [(state, 1)]

    def build(self, number):
        jumps = {i: {j: number("rate", rate) for j, rate in row.items()} for i, row in self._jumps.items()}
        return ec.StateModel(jumps.get, discrete=self._discrete)
