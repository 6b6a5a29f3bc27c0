"""The accuracy promise: rounding, tails, ties, large samples, threads and limits."""

import math
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st
from marks import needs_linux
from reference import expm, matrix_of, nearest
from sympy import Rational as R

import exactcoal as ec
from exactcoal._arithmetic.domains import Balls, nonzero
from exactcoal._arithmetic.rounding import Doubles
from exactcoal._solver.balls.modal import Modes
from exactcoal._solver.balls.powers import Powers
from exactcoal._solver.balls.walk import Walk
from exactcoal._solver.equations.observables import Observable
from exactcoal._support import progress


def numeric(model, n0, digits=None):
    return ec.solve(model, n0).numeric(digits)


def double(x):
    return float(Fraction(*mpmath.libmp.to_rational(x._mpf_)))


def tavare(n0, n, time):
    """Tavaré's series for Kingman's P(n, t), at the current mpmath precision."""
    terms = (
        (-1) ** (k - n) * (2 * k - 1) * mpmath.rf(n, k - 1) * mpmath.ff(n0, k) / mpmath.rf(n0, k)
        / mpmath.factorial(k - n) * mpmath.exp(-k * (k - 1) * mpmath.mpf(time) / 2)
        for k in range(n, n0 + 1)
    )  # fmt: skip
    return mpmath.fsum(terms) / mpmath.factorial(n)


def test_known_doubles():
    kingman = numeric(ec.Kingman(), 100)
    assert kingman.probability(50, [0, 0.01]).tolist() == [0, 1.2710949911562693e-05]
    assert kingman.tmrca.cdf([0.001, 0.05]).tolist() == [2.8120937433470358e-170, 1.131594438341827e-28]
    assert kingman.tmrca.ccdf([40, 730]).tolist() == [1.2492685285362395e-17, 2.7130844e-317]
    assert kingman.total_length.icdf(0.25) == 8.55095781341209
    assert numeric(ec.Kingman(), 5000).probability(50, 0.04) == 0.09790228310701758
    assert numeric(ec.Kingman(), 10000).tmrca.variance() == 1.159472534784478
    wright_fisher = numeric(ec.WrightFisher(1000), 60)
    assert wright_fisher.probability([1, 45], 10).tolist() == [5.920146837168562e-60, 0.12399482424689051]
    assert wright_fisher.lineages(10).variance() == 8.189472770284366
    assert numeric(ec.WrightFisher(10**12), 2).tmrca.ccdf(10**13) == 4.539992976225785e-05


@given(st.integers(2, 220), st.integers(1, 40), st.floats(-3, 2.9))
def test_kingman_against_tavares_series(n0, n, exponent):
    n, time, sol = min(n, n0), 10**exponent, numeric(ec.Kingman(), n0)
    with mpmath.workprec(2500):
        truth = tavare(n0, n, time)
        assert sol.probability(n, time) == (double(truth) if truth > mpmath.mpf("1e-400") else 0)
        if n > 1:
            assert sol.lineages(time).logpmf(n) == double(mpmath.log(truth))


@given(st.integers(2, 3000), st.floats(-3, 3.2))
def test_total_length_in_both_tails(n0, exponent):
    law, x = numeric(ec.Kingman(), n0).total_length, 10**exponent
    with mpmath.workprec(3000):
        log_cdf = (n0 - 1) * mpmath.log1p(-mpmath.exp(-mpmath.mpf(x) / 2))
        assert law.cdf(x) == (double(mpmath.exp(log_cdf)) if log_cdf > -800 else 0)
        assert law.ccdf(x) == double(-mpmath.expm1(log_cdf))
        if n0 < 300:
            assert law.logcdf(x) == double(log_cdf)


@given(st.sampled_from([2, 3, 8, 16, 50, 1000]), st.integers(1, 30), st.integers(0, 300), st.integers(1, 30))
def test_rounded_values_are_the_exact_ones_rounded_once(size, n0, time, n):
    sol, n = ec.solve(ec.WrightFisher(size), n0), min(n, n0)
    for ask in (
        lambda view: view.probability(n, time),
        lambda view: view.time_to(n).pmf(time),
        lambda view: view.time_to(n).ccdf(time),
        lambda view: view.total_length.cdf(time),
        lambda view: view.total_length.moment(3, "central"),
        lambda view: view.amplitude(1, n),
    ):
        assert ask(sol.numeric()) == nearest(ask(sol))


def test_exact_zeros_and_ties():
    early = numeric(ec.DiscreteKingman(10**4), 60).tmrca
    assert (early.cdf(58), early.logcdf(58), early.icdf(0)) == (0, -math.inf, 59)
    coin = numeric(ec.WrightFisher(2), 2).tmrca
    assert coin.cdf([53, 54]).tolist() == [1 - 2**-53, 1]
    assert coin.ccdf([1074, 1075]).tolist() == [5e-324, 0]
    assert (coin.icdf(0.75), coin.icdf(math.nextafter(0.75, 1))) == (2, 3)
    # Ties that only exact arithmetic can see: thirds, which no ball holds exactly, lead to them.
    for tie, even in ((1 + R(1, 2**53), 1), (1 + R(3, 2**53), 1 + 2**-51)):
        assert numeric(ec.Kingman(tie * R(3, 4)), 3).tmrca.mean() == even
    assert numeric(ec.WrightFisher(10), 2).tmrca.icdf(R(19, 100)) == 2


@given(st.integers(2**52, 2**70), st.integers(-1200, 1000), st.booleans())
def test_doubles_round_to_nearest_at_every_scale(mantissa, exponent, negative):
    value = Fraction(-mantissa if negative else mantissa) * Fraction(2) ** (exponent - 70)
    with Balls(128):
        assert Doubles().of_ball(arb(fmpq(value.numerator, value.denominator))) == float(value)


@pytest.mark.parametrize("digits", [1, 5, 50, 5000])
def test_digits(digits):
    value = numeric(ec.Kingman(), 2, digits).tmrca.ccdf(3)
    with mpmath.workdps(digits + 30):
        assert mpmath.nstr(mpmath.mpf(value._mpf_), digits) == mpmath.nstr(mpmath.exp(-3), digits)
    assert isinstance(value, sympy.Float)


def test_digits_at_ties_carries_and_huge_exponents():
    assert str(numeric(ec.WrightFisher(20), 2, 3).tmrca.ccdf(2)) == "0.902"  # 0.9025
    assert str(numeric(ec.Kingman(), 2, 3).tmrca.cdf(50)) == "1.00"
    assert str(numeric(ec.Kingman(), 2, 8).tmrca.ccdf(10**12)) == "5.5997978e-434294481904"
    assert numeric(ec.WrightFisher(1), 2, 30).tmrca.variance().is_zero
    assert numeric(ec.Kingman(), 2).tmrca.logccdf(1e300) == -1e300


def test_arrays_behave_as_in_scipy():
    sol = numeric(ec.WrightFisher(10), 5)
    grid = sol.probability(np.arange(1, 6)[:, None], [[3, 0, 7]])
    assert grid.dtype == float
    assert grid.tolist() == sol.probabilities([3, 0, 7]).tolist()
    assert grid[1, 2] == nearest(ec.solve(ec.WrightFisher(10), 5).probability(2, 7))
    assert type(sol.tmrca.cdf(3)) is float
    assert sol.tmrca.cdf(np.empty((0, 3))).shape == (0, 3)
    assert sol.tmrca.icdf([]).shape == (0,)
    assert math.isnan(sol.tmrca.cdf([1, math.nan])[1])
    assert (sol.tmrca.cdf(3.7), sol.tmrca.pmf(3.7), sol.probability(5, -1)) == (sol.tmrca.cdf(3), 0, 0)
    assert sol.lineages([[0], [0]]).pmf([4, 5]).tolist() == [[0, 1], [0, 1]]
    assert sol.tmrca.icdf([0.1, 0.9]).dtype == np.int64


def test_a_float_time_is_that_very_double():
    law = numeric(ec.Kingman(R(1, 5000)), 2).tmrca
    assert law.ccdf(0.1) == nearest(sympy.exp(-5000 * R(0.1))) != law.ccdf("0.1") == nearest(sympy.exp(-500))
    assert law.ccdf(np.float32(0.1)) == nearest(sympy.exp(-5000 * R(float(np.float32(0.1)))))


def test_quantiles_against_closed_forms():
    p = [5e-324, 1e-20, 0.5, 1 - 2**-53]
    with mpmath.workprec(400):
        truth = [double(-2 * mpmath.log1p(-mpmath.root(x, 49))) for x in p]
        assert numeric(ec.Kingman(), 50).total_length.icdf(p).tolist() == truth
        huge = int(mpmath.ceil(mpmath.log(0.5) / mpmath.log1p(mpmath.mpf(-1) / 10**20)))
    assert numeric(ec.WrightFisher(10**20), 2).tmrca.icdf(0.5) == huge
    assert numeric(ec.Kingman(), 5).tmrca.icdf([0, 1]).tolist() == [0, math.inf]
    assert numeric(ec.Kingman(), 5).lineages(1).icdf([0, 1]).tolist() == [1, 5]


def test_discrete_total_length_at_a_real_size():
    sol = ec.solve(ec.WrightFisher(10_000), 20)
    law = sol.numeric().total_length
    assert law.pmf([19, 20, 23, 150]).tolist() == [nearest(sol.total_length.pmf(x)) for x in (19, 20, 23, 150)]
    # The master equation in the length, in floats: it only adds positive terms.
    W, mass = sol.numeric().matrix, np.zeros((60_021, 20))
    mass[20, 0] = 1
    lineages = np.arange(2, 21)
    for x in range(21, len(mass)):
        mass[x, 1:] = (mass[x - lineages] * W.T[1:]).sum(axis=1)
    assert law.pmf([5000, 59_999, 60_000]) == pytest.approx(mass[[5020, 60_019, 60_020], 19], rel=1e-9)
    assert law.logccdf(10**9) - law.logccdf(10**9 - 2) == pytest.approx(math.log(0.9999), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "n0", "time"),
    [(ec.Kingman(), 90, fmpq(1, 8)), (ec.Beta("3/2"), 60, fmpq(1, 3)), (ec.WrightFisher(300), 70, fmpq(45))],
    ids=repr,
)
@pytest.mark.parametrize("observable", [Observable("flux", 3), Observable("above", 30), Observable("power", 2)])
def test_all_routes_enclose_one_value_tightly(model, n0, time, observable):
    chain, start = model._chain([n0]), {n0 - 1: arb(1)}
    with Balls(384) as balls:
        walk, modes = Walk(chain, balls, start), Modes(chain, lambda _: start, from_top=False)
        while (summed := modes.enclose(observable, time, 384)) is None:
            modes.extend(observable, 384)
        values = [
            summed,
            walk.enclose(observable, time, balls),
            Powers(chain, balls, walk).enclose(observable, time, balls),
        ]
        assert all(value.overlaps(summed) and value.rel_accuracy_bits() > 200 for value in values)


@pytest.mark.parametrize("model", [ec.Beta("3/2"), ec.WrightFisher(200), ec.Kingman()], ids=repr)
def test_the_bound_on_modes_left_out_holds(model):
    sol, chain = numeric(model, 40, 60), model._chain([40])
    with Balls(256) as balls:
        decay, bounds = Modes(chain, lambda _: {39: arb(1)}, from_top=False)._remainder(12, balls)
    for n in (0, 5, 20):
        for time in (1, 3):
            modes = [x**time if model.discrete else sympy.exp(x * time) for x in sol.eigenvalues]
            left_out = abs(sum(sol.amplitudes[n, 12:] * modes[12:]))
            assert left_out <= float(bounds[n]) * math.exp(-float(decay) * time)


@pytest.mark.parametrize("epochs", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_tiny_probabilities_of_a_stiff_chain_are_not_taken_for_zero(seed, epochs):
    # One fast rate calls for squaring, whose balls hold zero where the probability is tiny.
    draw, n0 = random.Random(seed), 12
    rates = {n: draw.randint(1, 2) for n in range(2, n0)} | {draw.randint(2, n0): 10**12}
    time = R(draw.randint(1, 9), 10**6)

    def rate(n, k):
        return rates.get(n, 1) if k == n - 1 else 0

    model = ec.ContinuousModel(rate)
    sol = numeric(ec.Epochs([(0, model), (time / 2, model)]) if epochs else model, n0)
    with mpmath.workdps(200):
        expected = mpmath.expm(mpmath.matrix((matrix_of(rate, n0, False) * time).evalf(200).tolist()))[:, n0 - 1]
        assert 0 < expected[0] < 1e-50
        assert list(sol.probabilities(time)) == [nearest(sympy.Float(p, 200)) for p in expected]


@pytest.mark.parametrize(("n0", "fast", "time"), [(12, 10**12, R(1, 10**6)), (40, 10**7, R(1, 100))])
def test_the_early_tail_after_one_fast_merger(n0, fast, time):
    model = ec.ContinuousModel(lambda n, k: (fast if n == n0 else 1) if k == n - 1 else 0)
    with mpmath.workdps(40):  # An exponential wait, then a gamma one.
        gamma = partial(mpmath.gammainc, n0 - 2, 0, regularized=True)
        x = mpmath.mpf(time.p) / time.q
        share = mpmath.quad(lambda u: mpmath.exp(-u) * gamma(x - u / fast) / gamma(x), [0, 1, 10, 50, 200])
        assert numeric(model, n0).tmrca.cdf(time) == float(share * gamma(x))


def test_an_epoch_that_begins_with_a_vanishing_mass():
    def rate(n, k):  # After the first epoch, four lineages have the probability exp(-10**10).
        return (10**12 if n == 4 else 1) if k == n - 1 else 0

    model = ec.ContinuousModel(rate)
    sol, time = numeric(ec.Epochs([(0, model), (R(1, 100), model)]), 4), R(1, 50) + R(1, 7 * 10**12)
    expected = expm(matrix_of(rate, 4, False) * time)
    assert list(sol.probabilities(time)) == [*map(nearest, expected[:3, 3]), 0]


def test_only_exact_zeros_are_dropped():
    assert list(nonzero(enumerate([arb(0), arb(0, 1), arb(2), fmpq(0), fmpq(1, 3)]))) == [1, 2, 4]


def test_threads_at_different_precisions():
    def settings():
        return flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec, gmpy2.get_context().precision

    before, sol = settings(), ec.solve(ec.Kingman(), 30)
    jobs = [(digits, x) for x in (0.01, 0.3, 2, 9) for digits in (None, 20, 300)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            values = list(pool.map(lambda job: sol.numeric(job[0]).tmrca.cdf(job[1]), jobs))
    finally:
        sys.setswitchinterval(interval)
    assert settings() == before
    with mpmath.workdps(450):
        for (digits, x), value in zip(jobs, values, strict=True):
            assert abs(mpmath.mpf(value) / tavare(30, 1, x) - 1) < mpmath.mpf(10) ** (1 - (digits or 16))


@pytest.mark.parametrize("after", [30, 300, 1000, 3000, 6000])
def test_a_solution_is_usable_after_an_interruption(after):
    sol, calls, precision = ec.solve(ec.WrightFisher(50), 30), iter(range(after)), flint.ctx.prec

    def work(solution):
        law = solution.numeric().tmrca
        return (
            law.cdf([2, 900, 10**4]).tolist(),
            law.variance(),
            solution.amplitudes,
            solution.probability(3, 9),
        )

    def interrupt(frame, event, argument):
        if "exactcoal" in frame.f_code.co_filename and next(calls, None) is None:
            raise KeyboardInterrupt

    tracer = sys.gettrace()
    sys.settrace(interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            work(sol)
    finally:
        sys.settrace(tracer)
    assert flint.ctx.prec == precision
    assert work(sol) == work(ec.solve(ec.WrightFisher(50), 30))


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_alone(terminal, monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    numeric(ec.Kingman(), 5).tmrca.cdf([1, 2, 3])
    out, err = capsys.readouterr()
    assert (out, "points" in err, bool(err)) == ("", terminal, terminal)


HOPELESS = """
import resource, sympy, exactcoal as ec
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
N, t = sympy.symbols("N t")
demes = ec.Structured([1] * 6, [[int(i != j) for i in range(6)] for j in range(6)])
for call, way_out in [
    (lambda: ec.solve(ec.WrightFisher(10**6), 5000).amplitudes, "numeric()"),
    (lambda: ec.solve(ec.Kingman(), 5000).amplitudes, "numeric()"),
    (lambda: ec.solve(ec.Beta(1.5), 5000).amplitudes, "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(1000), 5).probability(2, 10**12), "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(N), 5).probability(2, 10**6), "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(1000), 5).total_length.cdf(10**12), "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(N), 500).amplitudes, "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(N), 500).tmrca.mean(), "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(N), 500).probability(1, t), "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(10**4), 1000).probability(1, t), "numeric()"),
    (lambda: ec.solve(ec.WrightFisher(10**4), 1000).probability(1, 500), "numeric()"),
    (lambda: ec.solve(ec.Kingman(), 10**9).tmrca.mean(), "n0"),
    (lambda: ec.solve(ec.Kingman(), 10**9).eigenvalues, "n0"),
    (lambda: ec.solve(ec.Kingman(), 10**400).numeric().tmrca.cdf(1), "n0"),
    (lambda: ec.solve(ec.WrightFisher(10), 10**9).numeric().probabilities(1), "n0"),
    (lambda: ec.solve(ec.ContinuousModel(lambda n, k: 1), 10**9).matrix, "n0"),
    (lambda: ec.solve(ec.Kingman(), 5).tmrca.moment(10**6), "order"),
    (lambda: ec.solve(ec.Kingman(), 5).numeric().lineages(1).cumulant(10**6), "order"),
    (lambda: ec.solve(ec.Kingman(), 5).numeric().joint_moment(10**6, 1), "order"),
    (lambda: ec.solve(ec.Kingman(), 5).numeric().segregating_sites(1).cdf(10**12), "mutations"),
    (lambda: ec.solve(ec.Kingman(), 5).numeric(digits=10**9), "digits"),
    (lambda: ec.solve(demes, (20,) * 6).tmrca.mean(), "states"),
]:
    try:
        call()
    except ec.ExactcoalError as error:
        assert way_out in str(error) and "budget=None" in str(error), error
    else:
        raise SystemExit(f"not refused: line {call.__code__.co_firstlineno}")
"""


@needs_linux
def test_hopeless_work_is_refused_under_a_cap_on_memory_and_time():
    done = subprocess.run([sys.executable, "-c", HOPELESS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_budget_can_be_lowered_and_lifted():
    with pytest.raises(ec.ExactcoalError, match="budget"):
        ec.solve(ec.Kingman(), 400, budget=1e-4).tmrca.mean()
    assert ec.solve(ec.Kingman(), 400, budget=None).tmrca.mean() == 2 - R(2, 400)
