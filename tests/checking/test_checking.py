"""The checker finds planted faults, names them, and names nothing that does not fit."""

import math
from fractions import Fraction

import matplotlib.figure
import numpy as np
import pytest
from floats import by_powers, by_recurrence
from zoo import PROBLEMS

import exactcoal as ec

SOL = ec.solve(ec.WrightFisher(200), 12)
RIGHT = by_powers(200, 12)
LENGTH = ec.solve(ec.Kingman(50), 6).total_length


def length_cdf(t):
    return (-np.expm1(-t / 100)) ** 5


def noisy(function, size):
    random = np.random.default_rng(0)
    return lambda *point: function(*point) * (1 + size * random.normal())


def test_right_code_passes():
    report = ec.assert_matches(RIGHT, SOL.probability)
    assert report.passed
    assert (report.diagnosis, report.failures, report.n0) == (None, 0, 12)
    assert 11 < report.correct_digits < 17
    assert min(c.truth for c in report.comparisons if c.truth) < 1e-60
    assert ec.check(lambda t: length_cdf(t.astype(np.float32)), LENGTH.cdf).passed
    assert ec.check(by_powers(10**6, 5), ec.solve(ec.WrightFisher(10**6), 5).probability).passed
    assert ec.check(lambda: 100 * 137 / 60, LENGTH.mean).passed
    assert ec.check(lambda i: 2 / i, ec.solve(ec.Kingman(), 9).sfs, ulps=0.5).passed


@pytest.mark.parametrize(
    ("function", "reference", "words"),
    [
        (by_powers(400, 12), SOL.probability, "matches N = 400"),
        (by_powers(100, 12), SOL.probability, "matches N = 100"),
        (by_powers(317, 12), SOL.probability, "matches N = 317"),
        (lambda t: by_powers(200, 11)(1, t), SOL.tmrca.cdf, "matches n0 = 11"),
        (lambda n, t: RIGHT(n, t + 1), SOL.probability, "shift of one generation"),
        (lambda t: RIGHT(1, max(t - 1, 0)), SOL.tmrca.cdf, "shift of one generation"),
        (lambda: float(SOL.tmrca.mean()) - 1, SOL.tmrca.mean, "shift of one generation"),
        (lambda n, t: RIGHT(n, 2 * t), SOL.probability, "factor of 2 on time"),
        (lambda n, t: RIGHT(n, t) * 1.03, SOL.probability, "factor of 1.03 on the value"),
        (lambda t: RIGHT(1, 200 * t), SOL.tmrca.cdf, "factor of 200 on time"),
        (lambda t: length_cdf(t) * (1 + 1e-9), LENGTH.cdf, "factor of 1.000000001"),
        (lambda t: 1 - RIGHT(1, t), SOL.tmrca.cdf, "complement"),
        (
            ec.solve(ec.Kingman(200), 12).numeric().tmrca.pdf,
            SOL.tmrca.pmf,
            "Kingman approximation in continuous",
        ),
        (
            ec.solve(ec.DiscreteKingman(200), 12).numeric().probability,
            SOL.probability,
            "Kingman approximation",
        ),
        (SOL.associated().numeric().tmrca.cdf, SOL.total_length.cdf, "associated process"),
        (lambda t: length_cdf(t * 50), LENGTH.cdf, "factor of 50 on time"),
        (lambda t: length_cdf(t / 1.0371), LENGTH.cdf, "factor of 0.96422717 on time"),
        (lambda t: 1 - length_cdf(t), LENGTH.ccdf, "cancellation"),
        (by_recurrence(200, 12), SOL.probability, "cancellation"),
        (by_recurrence(1000, 60), ec.solve(ec.WrightFisher(1000), 60).probability, "cancellation"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(function, reference, words):
    report = ec.check(function, reference)
    assert not report
    assert words in report.diagnosis
    assert words in repr(report)


@pytest.mark.parametrize(
    ("function", "reference"),
    [
        (noisy(RIGHT, 1e-3), SOL.probability),
        (noisy(length_cdf, 1e-10), LENGTH.cdf),
        (noisy(by_powers(1000, 60), 1e-6), ec.solve(ec.WrightFisher(1000), 60).probability),
        (noisy(by_powers(400, 12), 1e-3), SOL.probability),
        (lambda n, t: by_powers(400 if n == 1 else 200, 12)(n, t), SOL.probability),
        (lambda t: length_cdf(t) ** 1.1, LENGTH.cdf),
        (lambda t: 0.5, LENGTH.cdf),
        (lambda t: 0.0, LENGTH.cdf),
        (lambda t: math.nan, LENGTH.cdf),
    ],
)
def test_no_diagnosis_where_none_fits(function, reference):
    report = ec.check(function, reference)
    assert (report.passed, report.diagnosis) == (False, None)


def test_errors_are_measured_against_the_true_value():
    mean = ec.solve(ec.Kingman(), 3).tmrca.mean
    report = ec.check(lambda: 4 / 3, mean, ulps=0.5)
    assert report.passed
    assert report.max_ulps == pytest.approx(float(abs(Fraction(4 / 3) - Fraction(4, 3)) * 2**52))
    assert not ec.check(lambda: 4 / 3, mean, ulps=0.3)
    assert ec.check(lambda: np.float32(4 / 3), mean, ulps=0.5).max_ulps == pytest.approx(1 / 3)
    assert ec.check(lambda: 1.3, mean, atol=0.04)
    assert not ec.check(lambda: 1.3, mean, rtol=0.02)
    assert ec.check(lambda t: 0.0, LENGTH.ccdf, [1e9], rtol=1e-15)


def test_bad_values_are_counted():
    values = {1: math.nan, 2: math.inf, 3: -1e-30, 4: length_cdf(4), 6: None}
    report = ec.check(lambda t: values[t], LENGTH.cdf, range(1, 7))
    assert (report.nan, report.infinite, report.negative, report.raised, report.failures) == (1, 1, 1, 2, 5)
    assert "1 NaN, 1 infinite, 1 negative, 2 raised" in report._repr_html_()
    ax = report.plot(matplotlib.figure.Figure().subplots())
    assert [line.get_xdata().tolist() for line in ax.lines] == [[4], [1, 2, 3, 5, 6]]


def test_a_check_of_nothing_never_passes():
    assert not ec.check(length_cdf, LENGTH.cdf, []).passed
    assert not ec.check_samples([], LENGTH).passed
    with pytest.raises(AssertionError, match="no points"):
        ec.assert_matches(length_cdf, LENGTH.cdf, [])


def test_forms_of_points_and_refusals():
    for points in ({"t": [3, 9], "n": 11}, [(11, 3), (11, 9)], np.array([[11, 3], [11, 9]])):
        report = ec.check(RIGHT, SOL.probability, points)
        assert report.passed
        assert [c.arguments for c in report.comparisons] == [{"n": 11, "t": 3}, {"n": 11, "t": 9}]
    for call, word in [
        (lambda: ec.check(RIGHT, SOL.tmrca), "reference"),
        (lambda: ec.check(RIGHT, SOL.probability, [1, 2]), "points"),
        (lambda: ec.check(RIGHT, SOL.probability, rtol=-1), "rtol"),
        (lambda: ec.check_samples([1], SOL.tmrca, level=2), "level"),
        (lambda: ec.digits_lost(SOL.tmrca.mean), "sum of modes"),
    ]:
        with pytest.raises(ec.ExactcoalError, match=word):
            call()


def test_first_failure_and_digits_lost():
    def reference(n0):
        return ec.solve(ec.WrightFisher(100), n0).tmrca.cdf

    def broken(n0, t):
        return by_powers(100, n0)(1, t) * (1 + 1e-6 * (n0 >= 7))

    assert ec.first_failure(broken, reference, range(2, 12)).n0 == 7
    assert ec.first_failure(broken, reference, range(2, 7)) is None
    decay = math.exp(-1e-5)
    lost = ec.digits_lost(ec.solve(ec.Kingman(), 2).tmrca.cdf, 1e-5)
    assert lost == pytest.approx(math.log10((1 + decay) / (1 - decay)), abs=1e-4)


@pytest.mark.parametrize(("model", "n0"), PROBLEMS.values(), ids=PROBLEMS)
def test_every_model_can_be_checked(model, n0):
    sol, runs = ec.solve(model, n0), ec.simulate(model, n0, paths=3000, seed=5)
    assert ec.check(sol.numeric().probability, sol.probability, ulps=0.5).passed
    assert ec.check_samples(runs.total_length, sol.total_length).passed
    assert ec.check_samples(runs.lineages(1), sol.lineages(1)).passed
    assert not ec.check_samples(runs.tmrca * 2, sol.tmrca).passed


@pytest.mark.parametrize("model", [ec.Kingman(), ec.WrightFisher(500)], ids=repr)
@pytest.mark.parametrize("n0", [2, 10])
def test_a_bias_of_two_percent_is_caught(model, n0):
    law, draws = ec.solve(model, n0).tmrca, ec.simulate(model, n0, paths=100_000, seed=8).tmrca
    assert ec.check_samples(draws, law).passed
    report = ec.check_samples((draws * 1.02).round(0 if model.discrete else 15), law)
    assert not report.passed
    assert report.detectable_bias < 0.02
    assert report.bias == pytest.approx(0.02, abs=0.008)


def test_right_draws_fail_no_more_often_than_the_level():
    law, random = ec.solve(ec.WrightFisher(3), 2).tmrca, np.random.default_rng(4)
    failures = sum(not ec.check_samples(random.geometric(1 / 3, 150), law, level=0.1) for _ in range(200))
    assert 1 <= failures <= 20 + 3 * math.sqrt(18)


def test_faults_of_simulators_are_named():
    def draws(model):
        return ec.simulate(model, 6, paths=50_000, seed=6).tmrca

    law = ec.solve(ec.WrightFisher(16), 6).tmrca
    assert "N = 32" in ec.check_samples(draws(ec.WrightFisher(32)), law).diagnosis
    assert "shift of one" in ec.check_samples(draws(ec.WrightFisher(16)) + 1, law).diagnosis
    assert "Kingman" in ec.check_samples(draws(ec.Kingman(16)), law).diagnosis
    assert "factor of 1.1 on" in ec.check_samples(draws(ec.Kingman(1.1)), ec.solve(ec.Kingman(), 6).tmrca).diagnosis
    assert ec.check_samples(np.full(1000, 27), law).diagnosis is None
    for value in (math.nan, -1, 0, 2.5, math.inf):
        report = ec.check_samples([*draws(ec.WrightFisher(16))[:500], value], law)
        assert (report.passed, report.impossible) == (False, 1)
