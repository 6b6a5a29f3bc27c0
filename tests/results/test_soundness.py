"""Values that a shortcut, a bound or an assumption once got wrong, each from another route."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational as R
from sympy import exp, oo

import exactcoal as ec
from exactcoal import Epochs, ExponentialGrowth, Kingman, LinearGrowth, Sample, solve

N, g, u = sympy.symbols("N g u", positive=True)
h, n = sympy.Symbol("h", real=True), sympy.Symbol("n", positive=True, integer=True)


def test_states_that_were_dropped_may_still_gain():
    sol = solve(Epochs([(0, Kingman("1/100")), (2, Kingman(1000)), (300, Kingman("1/10"))]), 50)
    assert sol.numeric().tmrca.transform(-1) == 6.396231356009697e43


@pytest.mark.parametrize(
    "star",
    [
        lambda size: ec.LambdaCoalescent(atoms={1: 1}, N=size),
        lambda size: ec.ContinuousModel(lambda n, k: R(int(k < 2), size)),
    ],
)
def test_the_star_is_not_kingman(star):
    sol, wait = solve(Epochs([(0, star(1)), (1, star(2))]), 4), 1 + exp(-1)
    assert (sol.total_length.mean(), sol.time_to(2).mean()) == (4 * wait, wait)
    assert sol.numeric().total_length.mean() == 5.471517764685769
    if isinstance(star(1), ec.LambdaCoalescent):
        assert sol.sfs() == [4 * wait, 0, 0]
        assert sol.numeric().sfs_covariance()[0].tolist() == [sol.numeric().total_length.variance(), 0, 0]


def test_a_moment_under_linear_growth_has_a_piece_for_where_it_is_infinite():
    """A pair waits for a time t with the chance (1 + gt)^(−1/g), which is Lomax's law."""
    sol = solve(Kingman(LinearGrowth(1, -g)), 2)
    assert [sol.tmrca.mean().subs(g, x) for x in (R(1, 2), 1, 2)] == [2, oo, oo]
    assert [sol.tmrca.variance().subs(g, x) for x in (R(1, 4), R(1, 2), 2)] == [R(32, 9), oo, oo]
    assert [sol.sfs()[0].subs(g, x) for x in (R(1, 2), 2)] == [4, oo]
    assert [sol.sfs(normalized=True)[0].subs(g, x) for x in (R(1, 2), 2)] == [1, sympy.nan]
    assert [solve(sol.model, n).tmrca.mean().subs({g: x, n: 2}).doit() for x in (R(1, 2), 2)] == [2, oo]


def test_a_reward_of_the_fast_states_alone_stays_finite():
    law = solve(Kingman(LinearGrowth(1, -g)), 3).accumulated(lambda n: n == 3)
    assert [law.mean().subs(g, x) for x in (1, 2, 3)] == [R(1, 2), 1, oo]
    assert solve(Kingman(LinearGrowth(1, -1)), 3).numeric().accumulated(lambda n: n == 3).variance() == 3 / 4


@pytest.mark.parametrize("n0", [2, n])
def test_a_rate_of_growth_may_have_any_sign(n0):
    law = solve(Kingman(ExponentialGrowth(1, h)), n0).tmrca
    assert [law.cdf(oo).subs({h: x, n: 2}).doit() for x in (-2, 0, 2)] == [1 - exp(-R(1, 2)), 1, 1]
    means = [law.mean().subs({h: x, n: 2}).doit() for x in (-2, 0, 1)]
    assert means[:2] == [oo, 1]
    assert float(means[2]) == pytest.approx(float(mpmath.e * mpmath.e1(1)))


def test_transforms_under_linear_growth():
    sol = solve(Kingman(LinearGrowth(1, "-1/4")), 3).numeric()
    assert sol.branch_length(2).transform(1) == pytest.approx(0.4513767443523919, rel=1e-14)
    assert sol.transform(3, 0) == 4 / 11
    with pytest.raises(ec.ExactcoalError, match="diverges"):
        sol.branch_length(2).transform(-0.01)


@pytest.mark.parametrize(("slope", "t"), [("-1/4", 0.5), ("-1/4", 2), ("1/4", 2)])
def test_an_infinite_sample_under_linear_growth(slope, t):
    model = Epochs([(0, Kingman(LinearGrowth(1, slope))), (3, Kingman())])
    elapsed = -math.log1p(-R(slope) * t) / R(slope)
    assert solve(model, oo).numeric().tmrca.cdf(t) == pytest.approx(
        solve(Kingman(), oo).numeric().tmrca.cdf(float(elapsed))
    )


def test_zeros_under_growth_are_decided_from_the_states():
    """No precision could prove these to 30 digits."""
    growth = ExponentialGrowth(1, 1)
    assert solve(Kingman(growth), 3, budget=1).numeric(30).accumulated(lambda n: n == 4).variance().is_zero
    loci = solve(ec.TwoLoci(growth, 1), (0, 1, 2), budget=1).numeric(30)
    assert loci.covariance(loci.locus(0).tmrca, loci.locus(1).tmrca).is_zero
    apart = solve(Epochs([(0, ec.Structured([growth, 2], [[0, 0], [0, 0]])), (1, Kingman(growth))]), (1, 1), budget=1)
    assert apart.numeric(30).lineages(0.5).variance().is_zero
    assert apart.numeric(30).accumulated(lambda state: state == (1, 1)).variance().is_zero


def test_the_spectrum_of_demes_that_shrink_for_ever():
    """Each of two branches is as long as the pair's time, 5560.5211925 by SciPy's Radau method."""
    model = ec.Structured([ExponentialGrowth(1e4, 0.001), ExponentialGrowth(1e4, 0.004)], [[0, 1e-4], [1e-4, 0]])
    assert solve(model, (1, 1)).numeric().joint_sfs()[1, 0] == pytest.approx(5560.5211925, rel=1e-10)


def merging(blocks):
    return {blocks - {a, b} | {"".join(sorted(a + b))}: 1 for a in blocks for b in blocks if a < b}


def test_a_transform_with_a_symbol_for_each_branch_is_a_sum_over_paths():
    law = solve(ec.StateModel(merging), frozenset("abcd")).accumulated(lambda x: sum(map(sympy.Symbol, x)))
    formula = law.transform(1)
    assert len(formula.args) == 18
    assert formula.xreplace({x: R(sum(map(ord, x.name)) % 7, 3) for x in formula.free_symbols}) == R(499, 2376)


def test_algebra_keeps_to_the_budget():
    ring = ec.StateModel(lambda x: {(x + 1) % 7: 1, (3 * x + 2) % 7: 1, 9: 1} if x != 9 else {})
    law = solve(ring, 0, budget=1).accumulated(lambda x: sum(sympy.symbols(f"a{x}_:6")))
    for call in (lambda: law.transform(1), lambda: law.moment(8)):
        with pytest.raises(ec.ExactcoalError, match=r"algebra.*budget of 1 s"):
            call()


def test_factors_with_long_coefficients():
    assert solve(Kingman(sympy.expand((N + 2**70) * (N + 2**71))), 2).tmrca.mean() == (N + 2**70) * (N + 2**71)


def test_two_loci_cannot_act_within_demes():
    with pytest.raises(ec.ExactcoalError, match="within must be"):
        ec.Structured([1, 1], [[0, 1], [1, 0]], within=ec.TwoLoci(1, 1))


@pytest.mark.parametrize("name", ["u", "Nu"])
def test_the_name_of_a_symbol_does_not_decide_whether_it_is_a_time(name):
    x = sympy.Symbol(name, positive=True)
    with pytest.warns(UserWarning, match="taken to be constant"):
        assert solve(Kingman(N * (1 + x)), 2).tmrca.ccdf(x) == exp(-x / (N * (1 + x)))
    with pytest.raises(ec.ExactcoalError, match="LinearGrowth"):
        solve(Kingman(N * (1 + g * x)), 2).tmrca.cdf(x)


@pytest.mark.parametrize("model", [Kingman(), ec.WrightFisher(3)], ids=repr)
def test_copies_that_are_yet_to_be_sampled_count_from_the_present_on(model):
    n0 = [Sample(2, time=1), Sample(1, time=2)]
    law = solve(model, n0).time_to(3)
    assert (law.mean(), law.cdf(0), law.numeric().icdf(0.5)) == (0, 1, 0)
    assert not np.any(ec.simulate(model, n0, paths=5).time_to(3))


def test_a_transform_has_a_piece_for_where_it_diverges():
    formula = solve(Kingman(N), 2).tmrca.transform(-1)
    assert [formula.subs(N, x) for x in (R(1, 2), 1, 2)] == [2, oo, oo]


def test_a_transform_converges_if_the_states_that_lead_to_its_own_do():
    chain = ec.StateModel({2: {1: 3}, 1: {0: R(1, 2)}, 0: {}}.get)
    assert solve(chain, 2).transform(2, -1) == R(1, 2)


def test_a_class_may_be_finite_where_the_spectrum_is_not():
    """A star has no branch above two of four copies, however long it takes."""
    sol = ec.solve(ec.LambdaCoalescent(atoms={1: 1}, N=ec.LinearGrowth(1, -2)), 4).numeric()
    assert (sol.branch_length(2).mean(), sol.branch_length(2).variance()) == (0, 0)
