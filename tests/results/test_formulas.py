"""Formulas in n0, i and k against fixed samples; infinite samples; and `lambdify`."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational as R
from sympy import oo

import exactcoal as ec

N, m, t, s, tau, theta = sympy.symbols("N m t s tau theta", positive=True)
n, k, i = sympy.symbols("n k i", positive=True, integer=True)
HALF = R(1, 2)
MODELS = {
    "kingman": ec.Kingman(3),
    "moran": ec.Moran(5, 2),
    "discrete kingman": ec.DiscreteKingman(66),
    "discrete moran": ec.DiscreteMoran(12),
    "epochs": ec.Epochs([(0, ec.Kingman(2)), (1, ec.Kingman(HALF)), (3, ec.Moran(3))]),
    "growth": ec.Kingman(ec.ExponentialGrowth(2, HALF)),
    "linear": ec.Epochs([(0, ec.Kingman(ec.LinearGrowth(2, -3))), (3, ec.Kingman(ec.LinearGrowth(1, -HALF / 2)))]),
    "discrete epochs": ec.Epochs([(0, ec.DiscreteKingman(70)), (3, ec.DiscreteMoran(13))]),
}
MEANS = [
    lambda sol: sol.probability(2, 2),
    lambda sol: sol.tmrca.cdf(4),
    lambda sol: (sol.tmrca.pmf if sol.model.discrete else sol.tmrca.pdf)(4),
    lambda sol: sol.time_to(2).ccdf(1),
    lambda sol: sol.time_to(2).mean(),
    lambda sol: sol.tmrca.mean(),
    lambda sol: sol.total_length.mean(),
    lambda sol: sol.lineages(2).moment(3),
    lambda sol: sol.segregating_sites(HALF).mean(),
    lambda sol: sol.pairwise_differences(HALF).mean(),
]
CONSTANT = [
    lambda sol: sol.amplitude(2, 2),
    lambda sol: sol.transform(2, 2),
    lambda sol: sol.tmrca.moment(3),
    lambda sol: sol.tmrca.transform(2),
    lambda sol: sol.total_length.cumulant(3),
    lambda sol: sol.total_length.transform(2),
    lambda sol: sol.segregating_sites(HALF).moment(3),
    lambda sol: sol.segregating_sites(HALF).transform(2),
    lambda sol: sol.pairwise_differences(HALF).variance(),
]


@pytest.mark.parametrize("name", MODELS)
def test_each_formula_equals_the_fixed_sample(name):
    model = MODELS[name]
    asks = MEANS + CONSTANT * (name in list(MODELS)[:4])
    general = ec.solve(model, n)
    formulas = ec.lambdify([n], [ask(general) for ask in asks])
    lengths, chances = (ec.lambdify([n, i], x) for x in (general.branch_length(i).mean(), general.probability(i, 4)))
    for n0 in range(2, 13):
        fixed = ec.solve(model, n0).numeric()
        assert formulas(n0).tolist() == [ask(fixed) for ask in asks]
        assert lengths(n0, range(1, n0)).tolist() == fixed.sfs().tolist()
        assert chances(n0, range(1, n0 + 1)).tolist() == fixed.probabilities(4).tolist()


@pytest.mark.parametrize("n0", range(1, 13))
def test_fu_and_watterson(n0):
    general, fixed = ec.solve(ec.Kingman(N), n), ec.solve(ec.Kingman(N), n0)
    variance, sites = general.branch_length(i).variance(), general.segregating_sites(1 / N)
    pairs = ec.solve(ec.Structured([N, N], [[0, 0], [0, 0]]), (n0, 0))  # The same model, by the general route.
    for j in range(1, n0):
        assert variance.subs({n: n0, i: j}) == pairs.branch_length(j).variance()
    for count in (0, 3):
        law = fixed.segregating_sites(1 / N)
        assert sites.pmf(k).subs({n: n0, k: count}).doit() == law.pmf(k).subs(k, count) == law.pmf(count)
        assert sites.cdf(k).subs({n: n0, k: count}).doit() == law.cdf(k).subs(k, count) == law.cdf(count)


def test_symbols_at_a_fixed_sample():
    assert ec.solve(ec.Kingman(N), 5).branch_length(i).mean() == 2 * N / i
    assert ec.solve(ec.Kingman(), 4).probability(k, t).subs(k, 2).doit() == ec.solve(ec.Kingman(), 4).probability(2, t)
    for model, n0 in [(ec.Beta(1), 4), (ec.Structured([1, 3], [[0, 1], [1, 0]]), (1, 1))]:
        sites = ec.solve(model, n0).segregating_sites(HALF)
        assert ec.lambdify([k], sites.pmf(k))(3) == sites.numeric().pmf(3)


def test_sums_are_simplified_and_have_legal_indices():
    total = ec.solve(ec.Kingman(), n).tmrca.ccdf(t)
    assert total.function == (-1) ** k * (2 * k - 1) * sympy.ff(n, k) / sympy.rf(n, k) * sympy.exp(-k * (k - 1) * t / 2)
    chance = ec.solve(ec.Kingman(), n).probability(k, t)
    assert sympy.lambdify([n, k, t], chance, "mpmath")(3, 3, 1) == pytest.approx(math.exp(-3))


@pytest.mark.parametrize("x", [2.0**-7, 0.0625, 0.9, 1.5, 40])
def test_an_infinite_sample_agrees_with_its_series(x):
    sol = ec.solve(ec.Kingman(), oo).numeric()
    with mpmath.workdps(500):
        terms = [(j, (2 * j - 1) * mpmath.exp(-j * (j - 1) * mpmath.mpf(x) / 2)) for j in range(1, 700)]
        assert sol.tmrca.cdf(x) == float(-sum((-1) ** j * a for j, a in terms))
        assert sol.tmrca.pdf(x) == float(sum((-1) ** j * a * math.comb(j, 2) for j, a in terms))
        assert sol.lineages(x).mean() == float(sum(a for _, a in terms))
        three = -sum((-1) ** j * a * math.comb(j + 1, 2) * math.comb(j - 1, 2) for j, a in terms) / 3
        assert sol.probability(3, x) == float(three)


def test_an_infinite_sample_at_the_ends():
    sol = ec.solve(ec.Kingman(), oo)
    law = sol.numeric().tmrca
    assert (sol.tmrca.mean(), sol.tmrca.variance()) == (2, 4 * sympy.pi**2 / 3 - 12)
    assert law.cdf([-1, 0, 1e-300, math.inf]).tolist() == [0, 0, 0, 1]
    assert law.logcdf(1e-9) == pytest.approx(-(math.pi**2) / 2e-9 + 1.5 * math.log(2e9 * math.pi), rel=1e-15)
    assert sol.numeric().probability(5, 1e-200) == sol.numeric().time_to(5).pdf(1e-30) == 0
    assert law.cdf(law.icdf(0.3)) == pytest.approx(0.3, rel=1e-15)
    assert law.transform(1) == pytest.approx(2 * math.pi / math.cosh(math.pi * math.sqrt(7) / 2))
    history = MODELS["epochs"]
    large = ec.solve(history, 3000).numeric().tmrca.mean()
    assert 0 < pickle.loads(pickle.dumps(ec.solve(history, oo).numeric())).tmrca.mean() - large < 4 / 3000
    with pytest.raises(ec.ExactcoalError, match="infinite total length"):
        sol.total_length.mean()


def test_wright_fisher_tends_to_kingman_order_by_order():
    chance = ec.solve(ec.WrightFisher(N), 4).probability(2, N * tau)
    assert ec.expansion(chance, N, 0) == ec.solve(ec.Kingman(), 4).probability(2, tau)
    for order in (1, 3):
        rest = ec.lambdify([N, tau], (chance - ec.expansion(chance, N, order)) * N ** (order + 1))
        assert rest(10**8, 1) == pytest.approx(rest(10**10, 1), rel=1e-6)
    assert ec.expansion(chance.subs(tau, N), N) == 0  # It falls faster than every power.


def test_lambdify_where_floats_fail():
    general = ec.solve(ec.Kingman(), n)
    assert ec.lambdify([n, k, t], general.probability(k, t))(100, 47, 0.001) == 9.92026961089739e-50
    assert ec.lambdify([n], general.tmrca.variance())(n=7) == 1.1556009070294784
    mean = ec.solve(ec.WrightFisher(N), 20).tmrca.mean()
    assert ec.lambdify(N, mean - 19 * N / 10)(np.array([7e4])).tolist() == [-0.6992541319270451]
    assert str(ec.lambdify([t], sympy.exp(t) - 1 - t, digits=5)(1e-200)) == "5.0000e-401"


def test_lambdify_takes_derivatives_root_sums_pieces_and_arrays():
    islands = ec.solve(ec.Structured([1, 3], [[0, m], [m, 0]]), (1, 1)).tmrca
    fixed = ec.solve(ec.Structured([1, 3], [[0, HALF], [HALF, 0]]), (1, 1)).numeric().tmrca
    slope = pickle.loads(pickle.dumps(ec.lambdify([m, t], islands.cdf(t).diff(t))))
    assert slope(0.5, [1e-9, 2]).tolist() == fixed.pdf([1e-9, 2]).tolist()
    for model, n0 in [(MODELS["epochs"], 4), (MODELS["growth"], n), (ec.Kingman(), oo)]:
        slope = ec.lambdify([n, t], ec.solve(model, n0).tmrca.cdf(t).diff(t))
        law = ec.solve(model, 4 if n0 is n else n0).numeric().tmrca
        assert slope(4, [0.5, 2]).tolist() == law.pdf([0.5, 2]).tolist()
    assert ec.lambdify([N], ec.solve(ec.Kingman(N), 3).sfs_covariance())([1, 2]).shape == (2, 2, 2)


@pytest.mark.parametrize(
    ("formula", "at", "words"),
    [
        (sympy.Function("f")(t), 1, "holds f"),
        (1 / (t - 1), 1, "pole"),
        (t + m, 1, "symbol m"),
        (sympy.sqrt(1 - t), 2, "not real"),
        (1 / (sympy.sin(t) ** 2 + sympy.cos(t) ** 2 - 1), 1, "zero"),
        (ec.solve(ec.Kingman(), oo).tmrca.cdf(t), 0, "diverges"),
    ],
)
def test_lambdify_refuses(formula, at, words):
    with pytest.raises(ec.ExactcoalError, match=words):
        ec.lambdify([t], formula)(at)
