"""Statistics of data: combinations of mutations, alleles, hazards and the likelihood of a spectrum."""

import pickle
from itertools import combinations_with_replacement

import numpy as np
import pytest
import sympy
from scipy import stats
from sympy import Rational as R
from sympy import exp, harmonic

import exactcoal as ec

N, g, m, t, u, theta = sympy.symbols("N g m t u theta", positive=True)
n, i, j, k = sympy.symbols("n i j k", positive=True, integer=True)
DEMES = ec.Epochs([(0, ec.Structured([1, 2], [[0, 1], [R(1, 2), 0]], names=["A", "B"])), (1, ec.Kingman(3))])


def test_tajimas_denominator():
    sol, a1, a2 = ec.solve(ec.Kingman(N), n), harmonic(n - 1), harmonic(n - 1, 2)
    d = sol.pairwise_differences(theta / (2 * N)) - sol.segregating_sites(theta / (2 * N)) / a1
    c1 = (n + 1) / (3 * (n - 1)) - 1 / a1
    c2 = 2 * (n**2 + n + 3) / (9 * n * (n - 1)) - (n + 2) / (a1 * n) + a2 / a1**2
    assert (d.mean(), sympy.factor(d.variance() - c1 * theta - c2 * theta**2)) == (0, 0)
    assert len(str(d.variance())) < 170


@pytest.mark.parametrize("n0", [2, 3, 6, 7])
def test_formulas_in_n_and_the_classes_agree_with_the_solver(n0):
    def parts(sol, a, b):
        return [
            sol.segregating_sites(R(1, 3)),
            sol.pairwise_differences(R(1, 3)),
            *(sol.mutations(x, R(1, 3)) for x in (a, b)),
        ]

    general, fixed = ec.solve(ec.Moran(3), n), ec.solve(ec.Moran(3), n0)
    formulas = [general.covariance(*pair) for pair in combinations_with_replacement(parts(general, i, j), 2)]
    function = ec.lambdify([n, i, j], [*formulas, general.sfs_covariance(i, j), general.sfs_covariance(1, n - 1)])
    for a, b in np.ndindex(n0 - 1, n0 - 1):
        truths = [fixed.covariance(*pair) for pair in combinations_with_replacement(parts(fixed, a + 1, b + 1), 2)]
        truths += [fixed.sfs_covariance()[a, b], fixed.sfs_covariance()[0, -1]]
        assert function(n0, a + 1, b + 1).tolist() == list(map(float, truths))


def test_combinations_against_simulated_mutations():
    random, model = np.random.default_rng(1), DEMES
    counts = random.poisson(ec.simulate(model, (2, 2), paths=40_000, seed=1).joint_sfs() / 2)
    sol = ec.solve(model, (2, 2)).numeric()
    x = sol.mutations((1, 0), 0.5) - np.float64(2) * sol.mutations((1, 1), 0.5) + 3
    drawn, sites = counts[:, 1, 0] - 2 * counts[:, 1, 1] + 3, counts.sum(axis=(1, 2))
    assert [x.mean(), x.variance()] == pytest.approx([drawn.mean(), drawn.var()], rel=0.05)
    assert sol.covariance(sol.segregating_sites(0.5), x) == pytest.approx(np.cov(drawn, sites)[0, 1], abs=0.3)
    assert ec.check_samples(counts[:, 1, 1], sol.mutations((1, 1), 0.5)).passed
    assert ec.check_samples(drawn, x).passed


def test_a_combination_is_a_distribution_like_any_other():
    sol = ec.solve(ec.Beta(1.5), 5)
    rest = sol.segregating_sites(1) - sum(sol.mutations(size, 1) for size in range(1, 5))
    assert (rest.mean(), rest.variance(), (rest - rest).numeric().variance()) == (0, 0, 0)
    half = pickle.loads(pickle.dumps(-sol.mutations(2, 1) / 2))
    assert half.numeric().variance() == float(sol.sfs_covariance(mu=1)[1, 1] / 4)
    assert sol.correlation(half, sol.mutations(2, 1)) == -1
    assert repr(half).endswith("(-mutations(2, 1)/2)")
    assert "Var" in ec.latex(half) and "Var" in half._repr_latex_()


def test_a_large_sample_has_statistics():
    sol, general = ec.solve(ec.Kingman(), 200).numeric(), ec.solve(ec.Kingman(), n)
    x, y = (s.pairwise_differences(2) - s.segregating_sites(2) / 5 + s.mutations(1, 2) for s in (sol, general))
    assert x.variance() == ec.lambdify([n], y.variance())(200)


def test_the_law_of_singletons():
    """Of two copies, every mutation is one."""
    assert ec.solve(ec.Kingman(), 2).mutations(1, theta / 2).pmf(3) == theta**3 / (theta + 1) ** 4


def test_alleles_by_ewens():
    fixed, general = ec.solve(ec.Kingman(), 6).alleles(theta / 2), ec.solve(ec.Kingman(), n).alleles(theta / 2)
    assert sympy.factor(fixed.pmf(3) - 225 * theta**3 / sympy.rf(theta, 6)) == 0
    assert sympy.factor(fixed.mean() - sum(theta / (theta + x) for x in range(6))) == 0
    assert r"\genfrac" in ec.latex(general.pmf(k))
    for ask in (lambda x: x.pmf(4), lambda x: x.ccdf(2), lambda x: x.cumulant(3), lambda x: x.transform(3)):
        assert ec.lambdify([n, theta], ask(general))(6, 2) == float(ask(fixed).subs(theta, 2))
    assert fixed.pmf(k).subs(k, 2).equals(fixed.pmf(2))


def test_alleles_with_multiple_mergers():
    sol = ec.solve(ec.Beta(1.5), 4)
    assert sol.alleles(1).pmf(2) == sol.allele_probability([3, 1], 1) + sol.allele_probability([2, 2], 1)
    law = ec.solve(ec.Beta(1.5), 150).numeric().alleles(2)
    assert law.pmf(range(151)) @ range(151) == pytest.approx(law.mean(), rel=1e-13)
    assert law.cdf(law.icdf(0.5)) >= 0.5 > law.cdf(law.icdf(0.5) - 1)


def test_hazards():
    assert ec.solve(ec.Kingman(ec.ExponentialGrowth(N, g)), 2).tmrca.hazard(t) == exp(g * t) / N
    steps = ec.solve(ec.Epochs([(0, ec.Kingman(N)), (u, ec.Kingman(m))]), 2).tmrca.hazard(t)
    assert steps == sympy.Piecewise((1 / N, t < u), (1 / m, True))
    assert ec.solve(ec.WrightFisher(7), 2).tmrca.hazard(5) == R(1, 7)
    assert ec.solve(ec.Kingman(), 2).segregating_sites(1).numeric().hazard([0, 3000]).tolist() == [1 / 3] * 2


def test_hazards_where_pdf_and_ccdf_underflow():
    for model, n0, late, rate in [
        (ec.Kingman(4), 7, 1e6, 0.25),
        (DEMES, (2, 1), 1e4, 1 / 3),
        (ec.Kingman(ec.ExponentialGrowth(1, 1)), 5, 50, float(exp(50))),
        (ec.Structured([1, 1], [[0, R(1, 3)], [R(1, 3), 0]]), (2, 0), 1e4, 1 / 3),
    ]:
        law = ec.solve(model, n0).numeric().tmrca
        assert (law.ccdf(late), law.hazard(late)) == (0, rate)


def test_the_plot_of_the_inverse_hazard():
    ax = ec.plot.inverse_hazard(ec.solve(ec.Epochs([(0, ec.Kingman(100)), (50, ec.Kingman(10))]), 2), [1, 60])
    assert (ax.get_xscale(), ax.lines[-1].get_ydata().tolist()) == ("log", [100, 10])


def test_spectra_of_mutations():
    assert ec.solve(ec.Kingman(), 4).sfs(mu=theta / 2, folded=True) == [4 * theta / 3, theta / 2]
    sol = ec.solve(DEMES, (2, 1)).numeric()
    assert (sol.joint_sfs(mu=4) == 4 * sol.joint_sfs()).all()


def test_the_likelihood_is_that_of_poisson_counts():
    sol, counts = ec.solve(DEMES, (2, 3)).numeric(), np.arange(12).reshape(3, 4) * 7
    means = sol.joint_sfs(mu=20).ravel()[1:-1]
    inner = counts.ravel()[1:-1]
    assert sol.sfs_log_likelihood(counts, 20) == pytest.approx(stats.poisson.logpmf(inner, means).sum(), rel=1e-12)
    best = stats.poisson.logpmf(inner, means * inner.sum() / means.sum()).sum()
    assert sol.sfs_log_likelihood(counts) == pytest.approx(best, rel=1e-12)
    pooled = stats.poisson.logpmf([9, 4, 3, 1], sol.sfs(mu=2)).sum()
    assert (
        sol.sfs_log_likelihood([9, 4, 3, 1], 2)
        == sol.sfs_log_likelihood([70, 9, 4, 3, 1, 5], 2)
        == pytest.approx(pooled)
    )
    folded = stats.poisson.logpmf([10, 7], sol.sfs(mu=2, folded=True)).sum()
    assert sol.sfs_log_likelihood([10, 7], 2) == pytest.approx(folded)
    exact = ec.solve(ec.Kingman(), 3).sfs_log_likelihood([4, 0.5], theta)
    assert sympy.solve(exact.diff(theta)) == [R(3, 2)]


def test_the_likelihood_follows_masks_labels_and_folding(tmp_path):
    sol, counts, path = ec.solve(DEMES, (2, 1)).numeric(), np.array([[0, 5], [7.5, 2], [1, 0]]), tmp_path / "data.fs"
    hidden = np.ma.masked_equal(counts, 2)
    path.write_text('2 3 unfolded "B" "A"\n0 7.5 1 5 2 0\n1 0 0 0 1 1\n')
    assert sol.sfs_log_likelihood(path) == sol.sfs_log_likelihood(hidden) != sol.sfs_log_likelihood(counts)
    path.write_text('3 unfolded "A"\n0 9 0\n')
    assert sol.sfs_log_likelihood(str(path), 1) == ec.solve(DEMES, (2, 0)).numeric().sfs_log_likelihood([9], 1)
    path.write_text("3 2 folded\n0 6 9 0 0 0\n1 0 0 1 1 1\n")
    means = sol.joint_sfs(folded=True, mu=3)
    assert sol.sfs_log_likelihood(path, 3) == pytest.approx(
        stats.poisson.logpmf([6, 9], [means[0, 1], means[1, 0]]).sum()
    )


def test_a_count_that_cannot_occur():
    star = ec.solve(ec.LambdaCoalescent(atoms={1: 1}), 4)
    assert (star.sfs_log_likelihood([5, 1, 0]), star.numeric().sfs_log_likelihood([5, 1, 0])) == (-sympy.oo, -np.inf)
    assert star.numeric().sfs_log_likelihood([5, 0, 0], 1) == pytest.approx(stats.poisson.logpmf(5, 4))
    assert ec.solve(ec.Beta(1.5, N=3), 4).numeric().sfs_log_likelihood([1, 0, 0], 0) == -np.inf


def plain():
    return ec.solve(ec.Kingman(), 4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plain().sfs_log_likelihood([1, 2, 3, 4]), "shape"),
        (lambda: plain().sfs_log_likelihood([1, -2, 3]), r"from 0 up, but that at \[2\] is -2"),
        (lambda: plain().sfs_log_likelihood([1, np.nan, 3]), "is nan"),
        (lambda: plain().sfs_log_likelihood("no such file"), "cannot read"),
        (lambda: plain().sfs_probability([5021, 2400, 1750], 2500), "use sfs_log_likelihood"),
        (lambda: plain().mutations(1, 1) + plain().mutations(2, 2), "need one mu"),
        (lambda: plain().mutations(1, 1) + ec.solve(ec.Kingman(), 5).mutations(1, 1), "another solution"),
        (lambda: plain().tmrca * 2, "cannot be combined"),
        (lambda: plain().mutations(1, 1) * plain().mutations(1, 1), "by a constant alone"),
        (lambda: (2 * plain().mutations(1, 1)).cdf(1), "a mean and a variance"),
        (lambda: ec.solve(DEMES, (2, 1)).mutations((2, 1), 1), "the sum of i"),
        (lambda: ec.solve(DEMES, (2, 1)).alleles(1), "one population"),
        (lambda: plain().lineages(1).hazard(5), "never reached"),
        (lambda: plain().sfs(mu=1, normalized=True), "one or the other"),
        (lambda: ec.Kingman(Ne=100), "N = 2·Ne"),
        (lambda: ec.solve(ec.Kingman, 10), "call it"),
        (lambda: plain().tmrca.var(), r"use variance\(\)"),
        (lambda: plain().tmrca.std(), "use standard_deviation"),
        (lambda: plain().tmrca.sf(1), "use ccdf"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ec.ExactcoalError, match=message):
        call()


@pytest.mark.parametrize(
    "options",
    [
        "--model kingman --n0 4 --quantity mutations.pmf --i 1,2 --mutation-rate 1 --k 0:2",
        "--model structured --sizes 1,2 --migration 0,1;1,0 --n0 2,1 "
        "--quantity mutations.variance --i (1,0),(1,1) --mutation-rate 1",
        "--model beta --alpha 1.5 --n0 4 --quantity alleles.cdf --mutation-rate 1 --k 1:4",
        "--model kingman --n0 4 --quantity tmrca.hazard --t 1,2000",
        "--model kingman --n0 4 --quantity sfs_log_likelihood --data DATA",
        "--model kingman --n0 4 --quantity sfs_log_likelihood --data DATA --mutation-rate 3,4",
    ],
)
def test_on_the_command_line(run, options, tmp_path):
    (tmp_path / "data").write_text("0 9 4 2 0")
    status, out, err = run("table " + options.replace("DATA", str(tmp_path / "data")))
    assert status == 0, err
    assert run("check", out.encode())[0] == 0
    assert run("check", (out.rstrip().rpartition(",")[0] + ",0.123\n").encode())[0] == 1
