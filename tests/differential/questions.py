"""Every quantity, as a call on a solution beside its definition on labelled lineages."""

import math
from collections.abc import Callable
from fractions import Fraction as F
from functools import partial
from itertools import product
from typing import NamedTuple

import forests
import numpy as np
import sympy
from epochs import Demes, Population, lineages_at
from sympy.utilities.iterables import partitions as partitions_of


class Question(NamedTuple):
    """`call` is Python text over `sol`, so that a failure can be pasted. `truth` gives a number or an array."""

    call: str
    truth: Callable


def time(state, waiting):
    return 1


def length(state, waiting):
    return len(state)


def scaled(reward, factor):
    return lambda *state: reward(*state) * float(factor)


def questions(problem, reference, random):
    asked = _Questions(problem, reference, random)
    yield from asked.of_any_model()
    if problem.has_lineages:
        yield from asked.of_lineages()
        yield from asked.of_spectra() if len(problem.copies) > 1 else ()
        yield from asked.of_trees() if len(problem.copies) > 1 else ()
    else:
        yield from asked.of_own_states()


class _Questions:
    def __init__(self, problem, reference, random):
        self.problem, self.reference, self.random, self.n = problem, reference, random, len(problem.copies)
        self.constant = len(reference.pieces) == 1 and not problem.epochs[0].grows

    def some_time(self):
        usual = [0, 1, 2, 5] if self.problem.discrete else [0, F(1, 8), F(3, 4), 1, F(5, 2)]
        return sympy.Rational(self.random.choice([*usual, *usual[1:], *self.problem.starts]))

    def some_s(self):
        """An argument of a transform, and the rate at which it discounts."""
        if self.problem.discrete:
            s = self.random.choice([2, F(5, 4), F(31, 32)])
            return s, math.log(s)
        s = self.random.choice([1, F(1, 4), 3, F(-1, 16), -1])
        return s, float(s)

    def covariance(self, x, y):
        with np.errstate(invalid="ignore"):
            product = self.reference.expect(x, y)
            return product if product == math.inf else product - self.reference.expect(x) * self.reference.expect(y)

    def unless_unending(self, reward):
        """A pair may meet where the whole sample does not, and then the reference knows nothing."""
        return mean if (mean := self.reference.expect(reward)) < math.inf else math.nan

    def of_trees(self):
        problem, everyone = self.problem, frozenset(range(self.n))
        history = forests.some_history(problem, self.random)
        tree, clades = forests.newick(problem, history), {clade for _, clade in history}
        demes = ", ".join(f"'c{i}': ec.Sample(1, {deme}, R('{t}'))" for i, (_, deme, t) in enumerate(problem.copies))
        trees, chance = f"gene_trees_like(sol, {{{demes}}})", partial(forests.chance, problem)

        def formed(mergers):
            return set().union(*mergers)

        def splits(clades):
            sides = (everyone - clade if 0 in clade else clade for clade in clades)
            return {side for side in sides if 1 < len(side) < self.n - 1}

        def fits(clade):
            return all(clade <= x or x <= clade or not x & clade for x in clades)

        def fits_a_split(clade):
            return all(a <= b or b <= a or not a & b for a in splits([clade]) for b in splits(clades))

        for options, keeps, wins in [
            ("", clades.__contains__, lambda x: formed(x) == clades),
            (", ranked=True", clades.__contains__, lambda x: list(x) == [{clade} for _, clade in history]),
            (", soft=True", fits, lambda x: formed(x) >= clades),
            (", rooted=False", fits_a_split, lambda x: splits(formed(x)) == splits(clades)),
            (", rooted=False, soft=True", fits_a_split, lambda x: splits(formed(x)) >= splits(clades)),
        ]:
            yield Question(f"{trees}.probability('{tree}'{options})", partial(chance, keeps, wins))
        if not min(time for *_, time in problem.copies):
            yield Question(f"{trees}.logpdf('{tree}')", partial(forests.log_density, self.reference, history))

    def of_reward(self, name, reward, whole=True):
        expect, (s, rate) = self.reference.expect, self.some_s()
        yield Question(f"{name}.mean()", partial(expect, reward))
        yield Question(f"{name}.variance()", partial(self.covariance, reward, reward))
        if self.random.random() < 0.3:
            yield Question(f"{name}.moment(3)", partial(expect, reward, reward, reward))
        if whole:
            yield Question(f"{name}.transform(R('{s}'))", partial(expect, discount=scaled(reward, rate)))
        if self.constant:
            x = self.some_time()
            yield Question(f"{name}.ccdf(R('{x}'))", partial(self.reference.above, reward, x))

    def of_passage(self, name, waiting):
        observe, t = self.reference.observe, self.some_time()
        yield Question(f"{name}.cdf(R('{t}'))", lambda: 1 - observe(waiting, t))
        yield Question(f"{name}.ccdf(R('{t}'))", partial(observe, waiting, t))
        yield Question(f"{name}.cdf(oo)", lambda: 1 - observe(waiting, math.inf))
        if self.problem.discrete:
            yield Question(f"{name}.pmf({t})", lambda: (observe(waiting, t - 1) if t else 1) - observe(waiting, t))
        else:
            yield Question(f"{name}.pdf(R('{t}'))", lambda: -self.reference.rate_of(waiting, t))

            def hazard():
                return -self.reference.rate_of(waiting, t) / left if (left := observe(waiting, t)) > 0.01 else math.nan

            yield Question(f"{name}.hazard(R('{t}'))", hazard)

    def of_any_model(self):
        yield from self.of_reward("sol.tmrca", time)
        yield from self.of_passage("sol.tmrca", self.problem.going)

    def of_state(self, label, seen):
        t, (s, rate) = self.some_time(), self.some_s()
        yield Question(f"sol.probability({label}, R('{t}'))", partial(self.reference.observe, seen, t))
        truth = partial(self.reference.expect, seen, discount=rate, as_earned=True)
        yield Question(f"sol.transform({label}, R('{s}'))", truth)

    def of_own_states(self):
        problem = self.problem
        label = problem.label(self.random.choice(self.reference.pieces[0].states))

        def seen(state, _):
            return problem.label(state) == label

        name = f"sol.accumulated(lambda state: state == {label})"
        yield from self.of_state(label, seen)
        yield from self.of_reward(name, seen)
        yield Question(f"sol.covariance(sol.tmrca, {name})", partial(self.covariance, time, seen))
        if problem.kind == "loci":
            times = [lambda state, _, locus=locus: lineages_at(state, locus) > 1 for locus in (0, 1)]
            lengths = lambda state, _: times[1](state, 0) * lineages_at(state, 1)  # noqa: E731
            yield from self.of_reward("sol.locus(1).total_length", lengths)
            yield Question("sol.covariance(sol.locus(0).tmrca, sol.locus(1).tmrca)", partial(self.covariance, *times))

    def of_lineages(self):
        observe, expect, t = self.reference.observe, self.reference.expect, self.some_time()
        level, earning = self.random.randint(1, self.n), self.random.randint(2, self.n + 2)

        def above(state, waiting):
            return len(state) + waiting > level or (level == 1 and waiting > 0)

        def earns(state, _):
            return 2 * (len(state) == earning)

        levels = [lambda state, _, n=n: len(state) == n for n in range(1, self.n + 1)]
        yield Question(f"sol.probabilities(R('{t}'))", lambda: [observe(seen, t) for seen in levels])
        yield from self.of_state(level, levels[level - 1])
        piece = self.reference.at(float(t))[0]
        if piece.epoch.demes > 1 and (state := self.random.choice(piece.states)):
            label = self.problem.label(state, demes := piece.epoch.demes)
            truth = partial(observe, lambda x, _: self.problem.label(x, demes) == label, t)
            yield Question(f"sol.probability({label}, R('{t}'))", truth)
        yield Question(
            f"sol.lineages(R('{t}')).variance()", lambda: observe(lambda x, _: len(x) ** 2, t) - observe(length, t) ** 2
        )
        yield from self.of_passage(f"sol.time_to({level})", above)
        yield Question(f"sol.time_to({level}).mean()", partial(expect, above))
        yield Question(f"sol.time_to({level}).variance()", partial(self.covariance, above, above))
        yield Question(f"sol.covariance(sol.time_to({level}), sol.tmrca)", partial(self.covariance, above, time))
        yield from self.of_reward("sol.total_length", length)
        yield from self.of_reward(f"sol.accumulated(lambda n: 2 * (np.sum(n) == {earning}))", earns)
        yield Question("sol.joint_moment(1, 1)", partial(expect, time, length))
        half, k = scaled(length, 0.5), self.random.randint(0, 2)
        yield Question(
            f"sol.segregating_sites(R('1/2')).pmf({k})", lambda: expect(*[half] * k, discount=half) / math.factorial(k)
        )
        yield Question(
            f"sol.segregating_sites(R('1/2')).pmf(K).subs(K, {k})",
            lambda: expect(*[half] * k, discount=half) / math.factorial(k),
        )
        yield Question("sol.segregating_sites(R('1/2')).variance()", lambda: expect(half) + self.covariance(half, half))

    def of_spectra(self):
        problem, expect, n = self.problem, self.reference.expect, self.n
        classes = [lambda state, _, i=i: sum(len(below) == i for below, _ in state) for i in range(1, n)]

        def by_axis(below):
            return tuple(sum(problem.copies[i][0] == axis for i in below) for axis in range(len(problem.axes)))

        def above(at):
            return lambda state, _: sum(by_axis(below) == at for below, _ in state)

        def entry(at):
            return expect(above(at))

        def differences(power):
            return lambda state, _: sum((len(x) * (n - len(x)) / math.comb(n, 2)) ** power for x, _ in state)

        first, last = (
            f"ec.Sample(1, {deme}, R('{when}'))" for _, deme, when in (problem.copies[0], problem.copies[-1])
        )

        def apart(state, waiting):
            return not any({0, n - 1} <= below for below, _ in state)

        if all(isinstance(epoch, Demes | Population) for epoch in problem.epochs):
            yield Question(f"pairs_of(sol).time({first}, {last})", partial(self.unless_unending, apart))
        yield Question("sol.sfs()", lambda: list(map(expect, classes)))
        yield Question("sol.joint_sfs()", lambda: list(map(entry, product(*(range(x + 1) for x in problem.axes)))))
        i, j = (self.random.randrange(n - 1) for _ in range(2))
        yield Question(f"sol.sfs_covariance()[{i}, {j}]", partial(self.covariance, classes[i], classes[j]))
        yield from self.of_reward(f"sol.branch_length({i + 1})", classes[i])
        truth = partial(self.covariance, classes[j], length)
        yield Question(f"sol.covariance(sol.branch_length({j + 1}), sol.total_length)", truth)
        yield Question(
            "sol.pairwise_differences(1).variance()",
            lambda: expect(differences(2)) + self.covariance(differences(1), differences(1)),
        )
        at = self.random.choice(list(product(*(range(x + 1) for x in problem.axes)))[1:-1])
        yield from self.of_reward(f"sol.branch_length({at})", above(at))

        def weighted(power):
            """The mutations of that entry, less twice those of class i + 1, plus π."""

            def weight(below):
                size = len(below)
                return (by_axis(below) == at) - 2 * (size == i + 1) + size * (n - size) / math.comb(n, 2)

            return lambda state, _: sum(weight(below) ** power for below, _ in state)

        statistic = f"(sol.mutations({at}, 1) - 2 * sol.mutations({i + 1}, 1) + sol.pairwise_differences(1))"
        if not problem.epochs[-1].grows:
            yield Question(f"{statistic}.mean()", partial(expect, weighted(1)))
            yield Question(
                f"{statistic}.variance()", lambda: expect(weighted(2)) + self.covariance(weighted(1), weighted(1))
            )
            yield Question(f"sol.covariance({statistic}, sol.tmrca)", partial(self.covariance, weighted(1), time))
            truth = lambda: expect(weighted(1)) + self.covariance(weighted(1), length)  # noqa: E731
            yield Question(f"sol.covariance({statistic}, sol.segregating_sites(1))", truth)
        yield Question(f"sol.mutations({i + 1}, 1).pmf(1)", partial(expect, classes[i], discount=classes[i]))

        def likelihood():
            means = np.array(list(map(expect, classes)))
            return math.nan if means[i] < 1e-6 else 2.5 * math.log(means[i]) - means.sum() - math.lgamma(3.5)

        yield Question(f"sol.sfs_log_likelihood({[2.5 * (k == i) for k in range(-1, n)]}, 1)", likelihood)
        counts = [(k == i) + (k == j) for k in range(n - 1)]
        yield Question(
            f"sol.sfs_probability({counts}, 1)",
            lambda: expect(classes[i], classes[j], discount=length) / (1 + (i == j)),
        )
        if self.constant and not problem.discrete:
            sizes = [i + 1, *[1] * (n - i - 1)]
            yield Question(f"sol.allele_probability({sizes}, 1)", partial(self.reference.alleles, sizes, 1))
            partitions = [[size for size, times in x.items() for _ in range(times)] for x in partitions_of(n)]
            chances = lambda: [(len(sizes), self.reference.alleles(sizes, 1)) for sizes in partitions]  # noqa: E731
            yield Question("sol.alleles(1).pmf(2)", lambda: sum(p for count, p in chances() if count == 2))
            yield Question("sol.alleles(1).moment(2)", lambda: sum(p * count**2 for count, p in chances()))
