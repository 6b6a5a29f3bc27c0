"""Users' own states, rewards, two loci, seed banks and alleles."""

import math
import pickle
from itertools import combinations_with_replacement

import numpy as np
import pytest
import reference as ref
import scipy.integrate
import scipy.linalg
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R
from zoo import CASES

import exactcoal as ec

N, m, d, r, t, s, tau, theta = sympy.symbols("N m d r t s tau theta", positive=True)
HALF = R(1, 2)


def table(rows, **options):
    return ec.StateModel(rows.__getitem__, **options)


ISLANDS = table({"same": {None: 1 / N, "apart": 2 * m}, "apart": {"same": 2 * m / (d - 1)}, None: {}})


def test_the_island_model():
    sol = pickle.loads(pickle.dumps(ec.solve(ISLANDS, "apart")))
    assert ec.solve(ISLANDS, "same").tmrca.mean() == N * d
    assert sol.states == ["apart", "same", None]
    assert sol.matrix[:, 1] == sympy.Matrix([2 * m, sol.matrix[1, 1], 1 / N])
    together = pickle.loads(pickle.dumps(sol.accumulated(lambda x: x == "same")))
    assert (together.cdf(t), together.transform(s)) == (1 - sympy.exp(-t / N), 1 / (N * s + 1))
    assert r"P(\text{apart}, t)" in ec.latex(sol)


@st.composite
def chains(draw):
    """States 0 to 3 lead to each other, and to the ends 4 and 5."""
    eighths = st.sampled_from([0, 0, R(1, 8), R(1, 4)])
    rows = {i: {j: draw(eighths) for j in (0, 1, 2, 3) if j != i} | {4 + i % 2: R(1, 4)} for i in range(4)}
    return rows | {4: {}, 5: {}}, [draw(st.integers(0, 2)) for _ in range(4)]


def generator(rows):
    W = sympy.Matrix(6, 6, lambda i, j: rows[i].get(j, 0))
    return W - sympy.diag(*(sum(W[i, :]) for i in range(6)))


@given(chains())
def test_continuous_chains_agree_with_matrix_formulas(case):
    rows, rewards = case
    W, sol = generator(rows), ec.solve(table(rows), 0)
    U, law, P = -W[:4, :4].inv(), sol.accumulated(rewards.__getitem__), ref.expm(W)
    V, ones = U * sympy.diag(*rewards), sympy.ones(4, 1)
    assert [sol.numeric().probability(i, 1) for i in range(6)] == [ref.nearest(x) for x in P[0, :]]
    assert ref.close(sol.probability(0, t).subs(t, 1), P[0, 0])
    assert sol.probability(4, sympy.oo) == (U * W[:4, 4])[0]
    assert law.moment(3) == 6 * (V**3 * ones)[0]
    assert sol.covariance(law, sol.tmrca) == ((U * V + V * U) * ones)[0] - (U * ones)[0] * (V * ones)[0]
    slow = np.array(W[:4, :4], dtype=float) / (np.array(rewards)[:, None] + 1e-8)
    assert law.numeric().ccdf(1.5) == pytest.approx(scipy.linalg.expm(1.5 * slow)[0].sum(), abs=1e-5)
    assert law.cdf(0) == sympy.limit(law.transform(s), s, sympy.oo)


@given(chains())
def test_discrete_chains_agree_with_matrix_formulas(case):
    rows, rewards = case
    P, sol = generator(rows) + sympy.eye(6), ec.solve(table(rows, discrete=True), 0)
    assert sol.probability(0, 7) == (P**7)[0, 0]
    assert ref.close(sol.probability(0, t).subs(t, 7), (P**7)[0, 0])
    assert sol.numeric().probability(0, 300) == ref.nearest((P**300)[0, 0])
    z = sympy.Symbol("z")
    D = sympy.diag(*(z**x for x in rewards))
    A = sympy.eye(4) - D * P[:4, :4]
    above = (D * P[:4, 4:] * sympy.ones(2, 1)).row_join(A[:, 1:])
    generating = above.det("berkowitz").expand() / A.det("berkowitz").expand()
    law, halved = sol.accumulated(rewards.__getitem__), sol.accumulated(lambda x: rewards[x] / 2)
    for k in (0, 3):
        assert law.pmf(k) == halved.pmf(R(k, 2)) == generating.diff(z, k).subs(z, 0) / math.factorial(k)
    assert (law.mean(), law.transform(2)) == (generating.diff(z).subs(z, 1), generating.subs(z, HALF))
    assert law.numeric().icdf(0.7) == 2 * halved.numeric().icdf(0.7)


@pytest.mark.parametrize("name", CASES)
def test_built_in_models_written_again(name):
    model, n0, _ = CASES[name]
    sol = ec.solve(model, n0)
    states, W = sol.states, sol.matrix
    count = {x: int(np.sum(x)) for x in states}
    rows = {x: {y: W[j, i] for j, y in enumerate(states) if i != j and count[x] > 1} for i, x in enumerate(states)}
    own = ec.solve(table(rows, discrete=model.discrete), n0)
    for length in (own.accumulated(count.get), sol.accumulated(count.get)):
        assert length.variance() == sol.total_length.variance()
        assert length.numeric().cdf(9) == sol.numeric().total_length.cdf(9)
    assert own.tmrca.transform(s) == sol.tmrca.transform(s)
    assert own.correlation(own.tmrca, own.accumulated(count.get)) == sol.correlation()


def kingman(size):
    return ec.StateModel(lambda n: {n - 1: math.comb(n, 2) / sympy.S(size)})


def test_own_states_in_epochs():
    sol = ec.solve(ec.Epochs([(0, ec.Kingman(2)), (1, ec.Kingman(3))]), 4)
    for first in (kingman(2), ec.Kingman(2)):
        own = ec.solve(ec.Epochs([(0, first), (1, kingman(3))]), 4)
        assert ref.close(own.tmrca.variance(), sol.tmrca.variance())
        assert own.numeric().accumulated(lambda n: n).moment(3) == sol.numeric().total_length.moment(3)
        assert own.numeric().tmrca.icdf(0.5) == sol.numeric().tmrca.icdf(0.5)
    waits = ec.solve(ec.Epochs([(0, ec.StateModel(lambda n: {})), (tau, kingman(N))]), 2)
    assert waits.tmrca.mean() == N + tau


@pytest.mark.parametrize("discrete", [False, True])
def test_an_epoch_without_jumps_ends_every_path(discrete):
    models = [ec.StateModel(f, discrete=discrete) for f in (lambda x: {0: x * HALF}, lambda x: {})]
    history = ec.Epochs(list(zip((0, 2), models, strict=True)))
    law = ec.solve(history, 1).tmrca
    assert ref.same(law.mean(), R(3, 2) if discrete else 2 - 2 * sympy.exp(-1))
    assert (law.cdf(2), law.numeric().icdf(0.9), ec.simulate(history, 1, seed=1).tmrca.max()) == (1, 2, 2)
    assert law.pmf(2) == HALF if discrete else law.numeric().icdf(0.5) == pytest.approx(2 * math.log(2))


def test_covariances_of_times_and_lengths():
    sol = ec.solve(ec.Kingman(N), 4)
    assert sol.covariance(sol.time_to(2), sol.tmrca) == sol.time_to(2).variance()
    assert sol.covariance(sol.branch_length(1), sol.total_length) == sum(sol.sfs_covariance()[0, :])
    assert sol.covariance(sol.branch_length(3), sol.accumulated(lambda n: n)) == sum(sol.sfs_covariance()[2, :])
    late = ec.solve(ec.Kingman(), [ec.Sample(2, time=1), ec.Sample(2, time=2)]).numeric()
    assert late.covariance(late.time_to(2), late.time_to(2)) == late.time_to(2).variance()
    assert late.accumulated(lambda n: n).variance() == late.total_length.variance()


def between_loci(sol, name="tmrca"):
    return sol.covariance(getattr(sol.locus(0), name), getattr(sol.locus(1), name))


def test_two_loci():
    assert ref.same(between_loci(ec.solve(ec.TwoLoci(1, r / 2), 2)), (r + 18) / (r**2 + 13 * r + 18))
    assert ref.same(between_loci(ec.solve(ec.TwoLoci(1, r / 2), (0, 2, 2))), 4 / (r**2 + 13 * r + 18))
    assert between_loci(ec.solve(ec.TwoLoci(1, HALF), 3)) == R(80317, 131328)
    growth = ec.ExponentialGrowth(1, 1)
    linked = ec.solve(ec.TwoLoci(growth, 0), 3).numeric()
    assert between_loci(linked, "total_length") == ec.solve(ec.Kingman(growth), 3).numeric().total_length.variance()


@pytest.mark.parametrize("end", [None, 1])
def test_two_loci_under_growth_agree_with_a_float_solver(end):
    model = ec.TwoLoci(ec.ExponentialGrowth(1, 1), 1)
    sol = ec.solve(ec.Epochs([(0, model), (end, ec.TwoLoci(2, 1))]) if end else model, 2).numeric()

    def slope(time, y):  # Both open in 2, 3 and 4 lineages; then one open, and that times the other's time.
        c = 1 / 2 if end and time > end else math.exp(time)
        a, b, e, one, weighted, _ = y
        closing = 2 * c * (b + e)
        flows = [c * b - (c + 2) * a, 2 * a + 4 * c * e - (3 * c + 1) * b, b - 6 * c * e]
        return [*flows, closing - c * one, time * closing - c * weighted, c * time * (time * a + weighted)]

    y = [1, 0, 0, 0, 0, 0]
    for span in [(0, 1), (1 + 1e-15, 90 if end else 4.5)]:
        y = scipy.integrate.solve_ivp(slope, span, y, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    assert between_loci(sol) == pytest.approx(y[-1] - sol.locus(0).tmrca.mean() ** 2, rel=1e-8)


def test_the_simulator_and_the_checker():
    model = ec.TwoLoci(1, 1)
    sol, runs = ec.solve(model, 3), ec.simulate(model, 3, paths=20_000, seed=1)
    assert ec.check_samples(runs.tmrca, sol.tmrca)
    assert ec.check_samples(runs.locus(1).total_length, sol.locus(1).total_length)
    assert ec.check_samples(runs.accumulated(lambda x: x[1]), sol.accumulated(lambda x: x[1]))
    decay = ec.solve(table({"on": {"off": 2}, "off": {}}), "on")
    assert ec.check(lambda x, t: math.exp(-2 * t) if x == "on" else -math.expm1(-2 * t), decay.probability)
    assert (
        "on time" in ec.check(lambda x, t: math.exp(-t) if x == "on" else -math.expm1(-t), decay.probability).diagnosis
    )
    assert [line.get_label() for line in ec.plot.probabilities(decay).lines] == ["on", "off"]


def test_a_wide_chain():
    """A walk on a grid ends when its first coordinate does, whatever the second does."""

    def jumps(x):
        near = [(x[0] - 1, x[1]), (x[0] + 1, x[1]), (x[0], x[1] - 1), (x[0], x[1] + 1)]
        return {y: 1 for y in near if max(y) <= 40 and y[1] >= 0} if x[0] else {}

    assert ec.solve(ec.StateModel(jumps), (40, 0)).numeric(50).tmrca.mean() == sympy.Float(820, 50)


def test_a_seed_bank():
    bank = ec.Structured([1, sympy.oo], [[0, 1], [HALF, 0]])
    assert ec.solve(bank, (2, 0)).tmrca.mean() == 9  # (1 + 1/K)², with K = 1/2.
    assert ec.solve(pickle.loads(pickle.dumps(bank)), (4, 0)).tmrca.mean() == R(3481, 240)


def test_alleles():
    assert ref.same(
        ec.solve(ec.Kingman(), 5).allele_probability((1, 3, 1), theta / 2), 20 * theta**3 / sympy.rf(theta, 5)
    )
    assert ec.solve(ec.Beta(1.5), 5).allele_probability([5], 1) == R(6608, 81807)
    partitions = [x for k in range(1, 7) for x in combinations_with_replacement(range(1, 7), k) if sum(x) == 6]
    for model in (ec.Beta(1.5), ec.Dirac(HALF, 2), ec.LambdaCoalescent({1: 1})):
        assert sum(ec.solve(model, 6).allele_probability(x, HALF) for x in partitions) == 1
    assert ec.solve(ec.LambdaCoalescent({1: 1}), 3).allele_probability((2, 1), 1) == R(3, 12)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: ec.solve(ec.StateModel(lambda x: [1]), 1), r"jumps\(1\) must return a dict"),
        (lambda: ec.solve(table({1: {0: -1}}), 1), "rate from the state 1 to 0 must be at least 0"),
        (lambda: ec.solve(table({1: {0: 0.7, 2: 0.7}}, discrete=True), 1), "above 1"),
        (lambda: ec.solve(ISLANDS, ["same"]), "hashable"),
        (lambda: ec.solve(table({1: {"x": 1}}), 1).states, r"jumps\('x'\) raised KeyError"),
        (lambda: ec.solve(table({1: {2: 1}, 2: {1: 1}}), 1).tmrca.mean(), "infinite.*from the state"),
        (lambda: ec.solve(table({1: {2: 1}, 2: {1: 1}}, discrete=True), 1).probability(1, sympy.oo), "period"),
        (lambda: ec.solve(ec.StateModel(lambda x: {x + 1: 1}), 1, budget=10).states, "5,000 states.*budget=None"),
        (lambda: ec.solve(ISLANDS, "same").probability("smae", 1), "no state"),
        (lambda: ec.solve(ISLANDS, "same").sfs(), "lineages"),
        (lambda: ec.solve(ISLANDS, "same").covariance(), "lineages"),
        (lambda: ec.solve(ISLANDS, "same").numeric().tmrca.mean(), "needs a number"),
        (lambda: ec.solve(ec.TwoLoci(1, 1), 2).total_length, "locus"),
        (lambda: ec.solve(ec.Kingman(), 3).accumulated(lambda n: 2 - n).mean(), "reward of the state 3"),
        (lambda: ec.solve(ec.Kingman(), 3).covariance(*[ec.solve(ec.Kingman(), 4).tmrca] * 2), "another solution"),
        (lambda: ec.solve(ec.Beta(1, groups=4), 3).allele_probability([3], 1), "without groups"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(ec.ExactcoalError, match=words):
        ask()
