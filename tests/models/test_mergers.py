"""Multiple mergers, and the quantities that meet data."""

from itertools import combinations, product

import pytest
import reference as ref
import sympy
from reference import N, alpha, nearest, same, t
from sympy import Rational as R
from zoo import CASES, LAW

import exactcoal as ec

x, p = sympy.symbols("x p", positive=True)


def test_values_from_linear_solves_and_enumeration():
    beta = ec.solve(ec.Beta(1.5), 6)
    assert beta.tmrca.variance() == R(1667233, 1334025)
    assert beta.sfs() == [R(191, 77), R(67, 77), R(128, 231), R(34, 77), R(163, 385)]
    assert beta.covariance() == beta.joint_moment(1, 1) - beta.tmrca.mean() * beta.total_length.mean()
    assert beta.covariance() == R(2574757, 889350)
    assert beta.numeric().total_length.cdf(0.5) == 0.00914385836281293
    assert ec.solve(ec.Beta(alpha), 6).tmrca.mean().subs(alpha, R(1, 2)) == R(439, 315)
    assert ec.solve(ec.Dirac(0.5, c=3), 6).tmrca.mean() == R(189809650, 203237307)
    assert ec.solve(ec.WrightFisher(6, progeny=2), 4).tmrca.variance() == R(105578, 867)


@pytest.mark.parametrize("groups", [1, 4])
def test_beta_tends_to_kingman(groups):
    kingman = ec.solve(ec.Kingman(N), 5)
    assert ec.solve(ec.Beta(alpha, N, groups), 5).matrix.subs(alpha, 2) == kingman.matrix
    assert ec.solve(ec.Beta(2, N, groups), 5).probability(2, t) == kingman.probability(2, t)
    assert ec.solve(ec.Beta(alpha, N, groups), 2).tmrca.mean() == N


def test_finite_progeny_tends_to_wright_fisher():
    finite = ec.solve(ec.WrightFisher(N, progeny=p), 4)
    assert same(sympy.limit(finite.tmrca.mean(), p, sympy.oo), ec.solve(ec.WrightFisher(N), 4).tmrca.mean())
    assert finite.matrix.subs({N: 4, p: 3}) == ref.matrix_of(ref.families({(3, 3, 3, 3): 1}), 4, True)


@pytest.mark.parametrize(
    ("density", "a"),
    [
        (1, 1),
        (lambda x: 2 / sympy.pi * sympy.sqrt((1 - x) / x), R(3, 2)),
        (sympy.sqrt(x) / sympy.sqrt(1 - x) / sympy.beta(R(3, 2), R(1, 2)), R(1, 2)),
        (x ** R(-1, 3) * (1 - x) ** R(1, 3) / sympy.beta(R(2, 3), R(4, 3)), R(4, 3)),
        (x ** (1 - alpha) * (1 - x) ** (alpha - 1) / sympy.beta(2 - alpha, alpha), alpha),
    ],
    ids=["uniform", "function", "half", "thirds", "symbolic"],
)
def test_a_beta_density_is_the_beta_coalescent(density, a):
    ours = ec.solve(ec.LambdaCoalescent(density=density), 5).matrix
    assert ours == ec.solve(ec.Beta(a), 5).matrix


def test_a_piecewise_density():
    model = ec.LambdaCoalescent(density=sympy.Piecewise((2, x < R(1, 2)), (0, True)))
    assert ec.solve(model, 3).matrix[0, 2] == R(1, 4)


def test_a_symbolic_law_of_family_sizes():
    law = {(2, 0, 1): p, (0, 3, 0): 1 - p}
    assert (ec.solve(ec.Cannings(law), 3).matrix - ref.matrix_of(ref.families(law), 3, True)).expand().is_zero_matrix


def parents(size):
    return lambda n: ((ref.groupings(labels), R(1, size**n)) for labels in product(range(size), repeat=n))


def events(rate, groups=1):
    def merge(n):
        for b in range(2, n + 1):
            for joined, placed in product(combinations(range(n), b), product(range(groups), repeat=b)):
                labels = [-1 - placed[joined.index(i)] if i in joined else i for i in range(n)]
                yield ref.groupings(labels), rate(n, b) / groups**b

    return merge


def families(n):
    for sizes, chance in LAW.items():
        samples = list(combinations([parent for parent, size in enumerate(sizes) for _ in range(size)], n))
        for order in (orders := list(sympy.utilities.iterables.permutations(range(n)))):
            for sample in samples:
                yield ref.groupings([sample[i] for i in order]), chance / len(samples) / len(orders)


@pytest.mark.parametrize(
    ("model", "n0", "merge"),
    [
        (ec.WrightFisher(4), 4, parents(4)),
        (ec.WrightFisher(2), 6, parents(2)),
        (ec.Cannings(LAW), 4, families),
        (ec.Beta("1/2"), 6, events(ref.beta_rate(R(1, 2)))),
        (ec.Beta("3/2", groups=4), 4, events(ref.beta_rate(R(3, 2), 4), 4)),
        (ec.DiscreteKingman(15), 6, events(lambda n, b: R(int(b == 2), 15))),
        (ec.LambdaCoalescent({1: 1}), 5, events(lambda n, b: R(int(b == n)))),
        (
            ec.ContinuousModel(lambda n, k: int(k == n - 1)),
            6,
            events(lambda n, b: R(2 * (b == 2), n * (n - 1))),
        ),
    ],
    ids=lambda value: repr(value) if isinstance(value, ec.Model) else "",
)
def test_spectrum_against_enumeration_of_block_sizes(model, n0, merge):
    sol, truth = ec.solve(model, n0), ref.spectrum(merge, n0)
    assert sol.sfs() == truth
    assert sol.numeric().sfs().tolist() == list(map(nearest, truth))
    assert sol.sfs(normalized=True) == [length / sum(truth) for length in truth]


def test_kingman_spectrum_folded_and_large():
    assert ec.solve(ec.Kingman(N), 4).sfs(folded=True) == [8 * N / 3, N]
    assert ec.solve(ec.Kingman(), 5).sfs(folded=True, normalized=True) == [R(3, 5), R(2, 5)]
    assert ec.solve(ec.Kingman(), 200).numeric().sfs().tolist() == [2 / i for i in range(1, 200)]


def test_counts_alone_do_not_give_a_spectrum():
    with pytest.raises(ec.ExactcoalError, match="do not determine"):
        ec.solve(*CASES["continuous"][:2]).sfs()


def test_joint_moments_of_independent_waits():
    waits = {k: R(2, k * (k - 1)) for k in range(2, 6)}
    a, b = sympy.symbols("a b")
    generating = sympy.prod(1 / (1 - (a + k * b) * mean) for k, mean in waits.items())
    sol = ec.solve(ec.Kingman(), 5)
    for orders in [(0, 0), (1, 1), (2, 1), (1, 3)]:
        assert sol.joint_moment(*orders) == generating.diff(a, orders[0], b, orders[1]).subs({a: 0, b: 0})
    variances = [sum(k**power * mean**2 for k, mean in waits.items()) for power in range(3)]
    assert sol.numeric().correlation() == nearest(variances[1] / sympy.sqrt(variances[0] * variances[2]))
    assert ec.solve(ec.WrightFisher(7), 2).correlation() == 1


def test_joint_moments_in_discrete_time():
    model, n0, reference = CASES["wright-fisher, n0 > N + 1"]
    ended = ref.paths(lambda _: reference.W, 90)
    truth = sum(chance * time**2 * length for (time, length), chance in ended.items())
    assert ref.close(ec.solve(model, n0).joint_moment(2, 1), truth, 18)


def test_segregating_sites_against_the_classical_formula():
    theta, n0 = R(7, 2), 30
    sites = ec.solve(ec.Kingman(), n0).segregating_sites(theta / 2)
    for k in (0, 12, 150):
        terms = ((-1) ** i * sympy.binomial(n0 - 2, i) * (theta / (1 + i + theta)) ** (k + 1) for i in range(n0 - 1))
        truth = (n0 - 1) / theta * sum(terms)
        assert (sites.pmf(k), sites.numeric().pmf(k)) == (truth, nearest(truth))
    median = sites.numeric().icdf(0.5)
    assert sites.cdf(median - 1) < R(1, 2) <= sites.cdf(median)
    assert ec.solve(ec.Kingman(N), 2).segregating_sites(p).pmf(1) == 2 * N * p / (2 * N * p + 1) ** 2
    assert ec.solve(ec.Kingman(), 3).numeric().segregating_sites(0).icdf([0, 1]).tolist() == [0, 0]
