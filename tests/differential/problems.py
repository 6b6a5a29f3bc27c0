"""Whole problems drawn from a seed: a history, degenerate ones too, and a sample."""

from fractions import Fraction as F
from itertools import accumulate
from random import Random

import epochs
import sympy

import exactcoal as ec

KINDS = ["population", "demes", "generations", "population", "demes", "mixed", "demes", "loci", "own states"]
GRAPHS = 10**6
"""From this seed on, one problem in five is a graph of populations with little migration."""


class Problem:
    """`copies` has the axis, deme and time of each gene copy. States are as in `labelled`."""

    empty = frozenset()

    def __init__(self, seed):
        self.seed, self.kind, random = seed, KINDS[seed % len(KINDS)], Random(seed)
        self.is_graph = seed >= GRAPHS and seed % 5 == 0
        self.kind = "demes" if self.is_graph else self.kind
        self.discrete = self.kind == "generations" or (self.kind == "own states" and random.random() < 0.4)
        count = random.choice([1, 1, 2, 2, 3, 5] if self.kind != "demes" else [1, 2, 2, 3, 4])
        count += self.is_graph
        steps = [1, 2, 3] if self.discrete else [F(1, 4), F(1, 2), 1, F(3, 2)]
        self.starts = list(accumulate((random.choice(steps) for _ in range(count - 1)), initial=0))
        self.epochs, self._mergers = [], epochs.Mergers(random)
        for at in range(count):
            self.epochs.append(self._epoch(random, ends=at + 1 < count))
        self.has_lineages = self.kind not in ("loci", "own states")
        if self.has_lineages:
            self._sample(random, steps)
        elif self.kind == "loci":
            self.n0, self.copies = random.choice([(2, 0, 0), (1, 1, 1), (1, 0, 1), (0, 1, 2), (0, 2, 2)]), []
            held = [loci for count, loci in zip(self.n0, ([0, 1], [0], [1]), strict=True) for _ in range(count)]
            self.empty = frozenset((frozenset((i, locus) for locus in loci), 0) for i, loci in enumerate(held))
        else:
            self.copies, self.n0 = [], random.randrange(5)
            self.empty = self.n0

    def _epoch(self, random, ends):
        before = self.epochs[-1].demes if self.epochs else None
        mergers = self._mergers if random.random() < 0.8 else epochs.Mergers(random)
        if self.kind == "generations":
            return epochs.Generations(random) if random.random() < 0.8 else epochs.ByCounts(random, True)
        if self.kind == "loci":
            return epochs.Loci(random, ends)
        if self.kind == "own states":
            return epochs.OwnStates(random, self.discrete)
        if self.kind == "mixed" and random.random() < 0.6:
            return epochs.ByCounts(random, False)
        if self.is_graph and ends:
            return epochs.Demes(random, ends, mergers, random.choice([2, 3, 3]), before, [[0], [0], [0, 0, 0, 1]])
        if self.kind == "demes" and (not before or random.random() < (0.8 if ends else 0.4)):
            return epochs.Demes(random, ends, mergers, random.choice([1, 2, 2, 2, 3, 3]), before)
        return epochs.Population(random, ends, mergers)

    def _sample(self, random, steps):
        demes = max(epoch.demes for epoch in self.epochs)
        total = random.choice({1: [1, 2, 3, 3, 4, 4, 4, 5], 2: [1, 2, 2, 3, 3, 3, 4], 3: [2, 2, 3]}[demes])
        if random.random() < 0.7:
            self.copies = sorted((deme, deme, 0) for deme in random.choices(range(self.epochs[0].demes), k=total))
            self.axes = [sum(axis == deme for axis, *_ in self.copies) for deme in range(self.epochs[0].demes)]
            self.n0 = tuple(self.axes) if isinstance(self.epochs[0], epochs.Demes) else total
            return
        self.copies, self.n0 = [], []
        while left := total - len(self.copies):
            time, count = random.choice([0, 0, *steps]), random.randint(1, min(left, 3))
            deme = random.randrange(self.epochs[sum(start <= time for start in self.starts) - 1].demes)
            self.copies += [(len(self.n0), deme, time)] * count
            self.n0.append(ec.Sample(count, deme, time))
        self.axes = [sample.count for sample in self.n0]

    def joined(self, state, time):
        """With the copies that are sampled then."""
        added = {(frozenset([i]), deme) for i, (_, deme, when) in enumerate(self.copies) if when == time}
        return state | added if added else state

    def going(self, state, waiting):
        """Whether the common ancestor is still to come."""
        if self.kind == "loci":
            return max(epochs.lineages_at(state, locus) for locus in (0, 1)) > 1
        return len(state) + waiting > 1 or waiting > 0 if self.has_lineages else state != 0

    def label(self, state, demes=None):
        """What exactcoal calls this state."""
        if self.kind == "loci":
            kinds = [{locus for _, locus in below} for below, _ in state]
            return tuple(map(kinds.count, ({0, 1}, {0}, {1})))
        return tuple(sum(where == deme for _, where in state) for deme in range(demes)) if self.has_lineages else state

    def model(self, number=lambda name, value: value):
        """A time that is a symbol could not be ordered against those of samples."""
        starts = self.starts if isinstance(self.n0, list) or self.discrete else [number("time", x) for x in self.starts]
        models = [epoch.build(number) for epoch in self.epochs]
        return ec.Epochs(list(zip(starts, models, strict=True))) if len(models) > 1 else models[0]

    def with_symbols(self, random):
        """The model with a symbol for up to two of its numbers, and their values. Rates of growth have any sign."""
        found = []
        self.model(lambda *parameter: found.append(parameter) or parameter[1])
        found = sorted({(name, x) for name, x in found if x != 0 and not (name == "parents" and x < len(self.copies))})
        chosen = random.sample(found, min(len(found), random.choice([1, 1, 2])))
        chosen += [x for x in found if x[0] == "growth"][:1]
        symbols = {
            (name, value): sympy.Symbol(f"x{i}", **({"real": True} if name == "growth" else {"positive": True}))
            for i, (name, value) in enumerate(chosen)
        }
        values = {symbol: sympy.Rational(value) for (_, value), symbol in symbols.items()}
        return self.model(lambda *parameter: symbols.get(parameter, parameter[1])), values

    def __str__(self):
        return f"seed {self.seed}: solve({self.model()!r}, {self.n0!r})"
