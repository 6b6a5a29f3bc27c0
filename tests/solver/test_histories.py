"""Many epochs, growth and ancient samples."""

import math
import pickle
import random

import mpmath
import numpy as np
import pytest
import reference as ref
import sympy
from floats import History
from reference import N, close, m, nearest, s, same, t
from sympy import Rational as R
from sympy import exp

import exactcoal as ec
from exactcoal import ExponentialGrowth, LinearGrowth, Sample

g, tau = sympy.symbols("g tau", positive=True)
MIGRATION = [[0, 0.5], [0.25, 0]]


def zigzag(count, model=ec.Kingman, step=500):
    return ec.Epochs([(step * j, model(5000 + 1000 * (37 * j % 11))) for j in range(count)])


def islands(count):
    return ec.Epochs([(R(j, 10), ec.Structured([1 + 37 * j % 11, 2], MIGRATION)) for j in range(count)])


def test_values_through_many_epochs():
    assert ec.solve(zigzag(20), 2).numeric().tmrca.mean() == 10658.041681791576
    assert ec.solve(zigzag(64), 50).numeric().sfs()[[0, 24, 48]].tolist() == [
        12351.4233562754,
        736.4537963692089,
        383.43603377816703,
    ]
    assert ec.solve(zigzag(1000), 20).numeric().tmrca.ccdf(350000) == 2.245142154777937e-17
    assert ec.solve(zigzag(1000), 2).tmrca.ccdf(350000) == exp(
        -sum(R(500, 5000 + 1000 * (37 * j % 11)) for j in range(700))
    )
    generations = ec.Epochs([(j, ec.WrightFisher(20 + 37 * j % 11)) for j in range(40)])
    assert ec.solve(generations, 6).numeric().probability(2, 40) == 0.36854086375121026
    assert ec.solve(islands(25), (2, 1)).numeric().total_length.variance() == 160.1200545071796


@pytest.mark.parametrize(
    ("model", "n0"),
    [(ec.Kingman(70), 4), (ec.Beta(1.5, 70), 4), (ec.WrightFisher(70), 3), (ec.Structured([70, 9], MIGRATION), (1, 1))],
    ids=repr,
)
def test_a_thousand_equal_epochs_are_one(model, n0):
    twin = model if not isinstance(model, ec.Structured) else ec.Structured(model.sizes, MIGRATION, ancestors=[0, 1])
    many, one = ec.solve(ec.Epochs([(j, twin if j % 2 else model) for j in range(1000)]), n0), ec.solve(model, n0)
    for ask in (
        lambda sol: sol.tmrca.mean(),
        lambda sol: sol.tmrca.ccdf(1200),
        lambda sol: sol.total_length.variance(),
    ):
        assert ask(many.numeric()) == ask(one.numeric())
    assert close(many.tmrca.ccdf(1200), one.numeric(50).tmrca.ccdf(1200))
    assert close(many.tmrca.mean(), one.tmrca.mean())


def test_a_long_exact_result_is_a_product_of_matrices():
    def history(rate):
        return ec.Epochs([(R(j, 10), ec.Structured([1 + j % 3, 2], [[0, rate], [1, 0]])) for j in range(12)])

    sol, sizes = ec.solve(history(m), (1, 1)), [[lambda _, j=j: 1 + j % 3, lambda _: 2] for j in range(12)]

    def floats(rate):
        return History([(j / 10, sizes[j], [[0, rate], [1, 0]]) for j in range(12)], [(1, 0, 0), (1, 1, 0)], 200)

    for formula, truth in [
        (sol.tmrca.mean(), lambda x: floats(x).expect(1)),
        (sol.total_length.moment(2), lambda x: floats(x).expect(0, 2)),
        (sol.probability(2, t).subs(t, 2), lambda x: floats(x).probabilities(2)[2]),
    ]:
        assert len(str(formula)) < 20_000
        assert pickle.loads(pickle.dumps(formula)) == formula
        assert float(formula.subs(m, 0.5)) == pytest.approx(truth(0.5), rel=1e-9)
        assert float(formula.diff(m).subs(m, 1)) == pytest.approx((truth(1.001) - truth(0.999)) / 0.002, rel=1e-5)


def test_far_tails_keep_their_digits_through_epochs():
    rates = ec.Epochs([(0, ec.Kingman()), (10**6, ec.Kingman(2))])
    mixed = ec.Epochs([(0, ec.Kingman()), (10**6, ec.Beta(1, 2))])
    for model in (rates, mixed):
        assert ec.solve(model, 2).numeric().tmrca.logccdf(3 * 10**6) == -2e6
    early = ec.solve(ec.Epochs([(0, ec.Kingman()), (R(1, 2000), ec.Beta(2))]), 100).numeric()
    assert early.tmrca.cdf(0.001) == ec.solve(ec.Kingman(), 100).numeric().tmrca.cdf(0.001)


def test_only_states_that_can_be_reached_are_counted():
    apart = ec.Structured([1] * 10, [[0] * 10] * 10)
    assert ec.solve(ec.Epochs([(0, apart), (1, ec.Kingman())]), (1,) * 10).numeric().tmrca.mean() == 2.8
    assert ec.solve(apart, (2,) + (1,) * 9).probability(11, t) == exp(-t)


def test_closed_forms_of_growth():
    law = ec.solve(ec.Kingman(ExponentialGrowth(N, g)), 2).tmrca
    assert same(law.ccdf(t), exp(-(exp(g * t) - 1) / (g * N)))
    assert same(law.pdf(t), law.cdf(t).diff(t))
    assert same(law.mean(), exp(1 / (g * N)) * sympy.expint(1, 1 / (g * N)) / g)
    law = ec.solve(ec.Kingman(LinearGrowth(N, -g)), 2).tmrca
    assert law.ccdf(t) == (1 + g * t / N) ** (-1 / g)
    assert same(law.mean().args[0].expr, N / (1 - g))
    assert law.mean().args[0].cond == (g < 1)
    assert same(law.moment(2).args[0].expr, 2 * N**2 / ((1 - g) * (1 - 2 * g)))
    # With the slope −1 the pair's chance to wait falls as 1/t, whose integral is a logarithm.
    ended = ec.Epochs([(0, ec.Kingman(LinearGrowth(1, -1))), (1, ec.Kingman(2))])
    assert ec.solve(ended, 2).tmrca.mean() == 1 + sympy.log(2)


def test_values_of_growth():
    sol = ec.solve(ec.Kingman(ExponentialGrowth(1, 2.0)), 4).numeric()
    assert (sol.tmrca.variance(), sol.covariance()) == (0.058493008376622725, 0.1387648410958402)
    assert ec.solve(sol.model, 200).numeric().sfs()[[0, 99, 198]].tolist() == [
        1.883237873497191,
        0.006608806265976464,
        0.00234470272340677,
    ]
    assert ec.solve(ec.Kingman(ExponentialGrowth(1, sympy.log(4))), 2).numeric().tmrca.ccdf(2) == 1.9991311442683626e-05
    model = ec.Epochs([(0, ec.Beta(1.5, LinearGrowth(4, 2))), (1, ec.Kingman(2))])
    assert ec.solve(model, 4).numeric().total_length.mean() == 8.484696268456387
    demes = ec.Structured([ExponentialGrowth(4, 2), LinearGrowth(1, -1)], MIGRATION)
    law = ec.solve(ec.Epochs([(0, demes), (1, ec.Kingman(2))]), (2, 1)).numeric().tmrca
    assert (law.mean(), law.cdf(0.75)) == (3.193364329635426, 0.02001326822338671)


@pytest.mark.parametrize(
    ("size", "elapsed"),
    [
        (ExponentialGrowth(3, sympy.log(3) / 2), lambda x: (3 ** (x / 2) - 1) * 2 / (3 * mpmath.log(3))),
        (LinearGrowth(2, R(-1, 9)), lambda x: 9 * mpmath.log1p(x / 18)),
    ],
    ids=["exponential", "linear"],
)
def test_growth_to_forty_digits(size, elapsed):
    law = ec.solve(ec.Kingman(size), 2).numeric(45).tmrca
    with mpmath.workdps(50):
        points = [0, 1, 3, 6, 12, 20, *([] if isinstance(size, ExponentialGrowth) else [mpmath.inf])]
        for order in (1, 2, 3):
            assert close(
                law.moment(order),
                mpmath.quad(lambda x, k=order: k * x ** (k - 1) * mpmath.exp(-elapsed(x)), points),
                40,
            )
        assert close(law.transform(2), 1 - 2 * mpmath.quad(lambda x: mpmath.exp(-2 * x - elapsed(x)), points), 40)
        assert close(elapsed(mpmath.mpf(law.icdf(0.75))), mpmath.log(4), 40)
    ends = law.numeric()
    assert (ends.cdf([0, 1e300, math.inf]).tolist(), ends.pdf([1e300, math.inf]).tolist()) == ([0, 1, 1], [0, 0])


@pytest.mark.parametrize(
    "make",
    [
        ec.Kingman,
        lambda size: ec.Beta(1.5, size),
        lambda size: ec.Dirac(0.5, 2, size, 4),
        lambda size: ec.LambdaCoalescent({1: 1}, N=size),
    ],
    ids=["kingman", "beta", "dirac", "star"],
)
def test_the_two_views_of_growth_agree(make):
    epochs = [
        (0, make(ExponentialGrowth(2, -1))),
        (0.5, make(LinearGrowth(3, 2))),
        (1, make(2)),
        (1.5, ec.Kingman(ExponentialGrowth(1, 1))),
    ]
    sol = ec.solve(ec.Epochs(epochs), 5)
    for ask in (
        lambda x: x.tmrca.mean(),
        lambda x: x.probability(2, 2),
        lambda x: x.tmrca.pdf(0.75),
        lambda x: x.sfs()[1],
    ):
        assert ask(sol.numeric()) == nearest(ask(sol))
    # The first moment of a joint question goes by Taylor steps, and the spectrum by modes.
    assert close(sol.numeric(40).segregating_sites(10**-60).pmf(1) * 10**60, sum(sol.sfs()), 38)
    with pytest.raises(ec.ExactcoalError, match=r"no closed form; use numeric\(\)"):
        sol.tmrca.variance()


def random_history(seed):
    """A model and a sample, and the same for the solver in floats."""
    draw = random.Random(seed)
    demes, epochs, floats = draw.choice([1, 2, 2]), [], []
    first, starts = demes, [0, 0.5, 1.25][: draw.randint(1, 3)]
    for start in starts:
        sizes, functions, last = [], [], start == starts[-1]
        demes = demes if not start else draw.randint(1, demes)
        for _ in range(demes):
            size, kind, rate = (
                draw.choice([1, 1.5, 3]),
                draw.choice("ccel"),
                draw.choice([0.5, 1] if last else [-1, -0.5, 0.5, 1]),
            )
            kind = "c" if last and kind == "l" else kind
            rate /= 8 if last and demes > 1 else 1  # Beyond that, floats give out.
            sizes.append({"c": size, "e": ExponentialGrowth(size, rate), "l": LinearGrowth(size, rate)}[kind])
            functions.append(
                {
                    "c": lambda _, a=size: a,
                    "e": lambda x, a=size, b=rate: a * math.exp(-b * x),
                    "l": lambda x, a=size, b=rate: a - b * x,
                }[kind]
            )
        migration = [[0, draw.choice([0, 1])], [draw.choice([0.5, 1]), 0]] if demes > 1 else [[0]]
        epochs.append((start, ec.Structured(sizes, migration) if demes > 1 else ec.Kingman(sizes[0])))
        floats.append((start, functions, migration))
    samples = [(draw.randint(1, 2), draw.randrange(first), draw.choice([0, 0, 0.25])), (1, 0, draw.choice([0, 0.5, 2]))]
    end = 14 if demes == 1 and kind == "e" else 130
    return ec.solve(ec.Epochs(epochs), [Sample(*sample) for sample in samples]), History(floats, samples, end)


@pytest.mark.parametrize("seed", range(16))
def test_random_histories_against_floats(seed):
    exact, floats = random_history(seed)
    sol = exact.numeric()
    for p, q in [(1, 0), (0, 1), (1, 1)]:
        assert sol.joint_moment(p, q) == pytest.approx(floats.expect(p, q), rel=1e-8)
    assert sol.tmrca.transform(0.5) == pytest.approx(floats.expect(on_time=0.5), rel=1e-8)
    assert sol.total_length.transform(0.5) == pytest.approx(floats.expect(on_length=0.5), rel=1e-8)
    assert sol.segregating_sites(0.5).pmf(2) == pytest.approx(floats.expect(0, 2, 0, 0.5) / 8, rel=1e-8)
    for time in (0.125, 0.75, 2.5):
        truth = floats.probabilities(time)
        assert sol.lineages(time).pmf(range(len(truth))) == pytest.approx(truth, abs=1e-10)
    assert floats.probabilities(sol.tmrca.icdf(0.9))[1] == pytest.approx(0.9)
    assert sol.tmrca.pdf(2.5) == pytest.approx((sol.tmrca.cdf(2.5001) - sol.tmrca.cdf(2.4999)) / 0.0002, rel=1e-5)
    runs = ec.simulate(sol.model, sol.n0, paths=20_000, seed=seed)
    assert ec.check_samples(runs.total_length, sol.total_length)
    assert abs(runs.lineages(0.75).mean() - sol.lineages(0.75).mean()) <= 0.03


def test_demes_that_grow_for_ever():
    sizes = [ExponentialGrowth(4, 2), 1]
    law = ec.solve(ec.Structured(sizes, MIGRATION), (2, 1)).numeric().tmrca
    # In floats the size stops at 1e-12, where a pair merges as good as at once.
    floats = History(
        [(0, [lambda x: max(4 * math.exp(-2 * x), 1e-12), lambda _: 1], MIGRATION)], [(2, 0, 0), (1, 1, 0)], 150
    )
    assert [law.mean(), law.moment(2)] == pytest.approx([floats.expect(1), floats.expect(2)], rel=1e-8)
    assert floats.probabilities(law.icdf(0.5))[1] == pytest.approx(0.5, rel=1e-9)
    assert law.ccdf(12) == pytest.approx(1 - floats.probabilities(12)[1], rel=1e-8)
    fading = ec.solve(ec.Structured([LinearGrowth(1, -1), 1], MIGRATION), (1, 1)).numeric().tmrca
    floats = History([(0, [lambda x: 1 + x, lambda _: 1], MIGRATION)], [(1, 0, 0), (1, 1, 0)], 300)
    assert fading.moment(2) == pytest.approx(floats.expect(2), rel=1e-8)


def test_a_size_that_outgrows_merging():
    sol = ec.solve(ec.Kingman(ExponentialGrowth(1, -1)), 2)
    assert (sol.tmrca.ccdf(sympy.oo), sol.numeric().tmrca.ccdf(math.inf)) == (exp(-1), math.exp(-1))
    assert sol.numeric().tmrca.icdf(0.7) == math.inf
    assert np.isinf(ec.simulate(sol.model, 2, seed=1).tmrca).mean() == pytest.approx(math.exp(-1), abs=0.02)
    with mpmath.workdps(30):
        assert sol.numeric().tmrca.transform(1) == float(mpmath.quad(lambda x: x * mpmath.exp(x - 1), [0, 1]))


def test_sites_and_length_through_epochs():
    sol = ec.solve(ec.Epochs([(0, ec.Kingman()), (1, ec.Kingman(4))]), 2)
    assert same(sol.segregating_sites(R(1, 2)).pmf(0), (1 - exp(-2)) / 2 + exp(-2) / 5)
    assert same(sol.total_length.transform(s), sol.tmrca.transform(2 * s))
    sizes = (4, 2, 3)
    sol = ec.solve(ec.Epochs([(j, ec.WrightFisher(size)) for j, size in enumerate(sizes)]), 3)
    matrices = [ref.matrix_of(ref.wright_fisher(size), 3, True) for size in sizes]
    ended = ref.paths(lambda time: matrices[min(time, 2)], 60)
    for k in (0, 2):
        truth = sum(p * exp(-length) * length**k / math.factorial(k) for (_, length), p in ended.items())
        assert close(sol.segregating_sites(1).pmf(k), truth)
        assert sol.numeric().segregating_sites(1).pmf(k) == nearest(truth)


def test_ancient_samples():
    sol = ec.solve(ec.Kingman(), [Sample(2), Sample(1, time=1)])
    assert (sol.tmrca.mean(), sol.total_length.mean(), sol.numeric().total_length.mean()) == (2 + exp(-1) / 3, 4, 4)
    assert (sol.tmrca.cdf(1), sol.probability(1, R(1, 2)), sol.numeric().tmrca.icdf(0)) == (0, 1 - exp(-R(1, 2)), 1)
    assert pickle.loads(pickle.dumps(sol)).n0 == sol.n0 == (Sample(2), Sample(1, time=1))
    assert ec.solve(ec.Kingman(N), [Sample(1), Sample(1, time=tau)]).total_length.mean() == tau + 2 * N
    lone = ec.solve(ec.WrightFisher(5), Sample(1, time=3))
    assert (lone.tmrca.mean(), lone.tmrca.pmf(3), lone.total_length.mean(), lone.probability(0, 2)) == (3, 1, 0, 1)


@pytest.mark.parametrize("model", [ec.Kingman(3), ec.WrightFisher(4), ec.Beta(1.5)], ids=repr)
def test_an_ancient_sample_is_a_present_one_shifted(model):
    then, now = ec.solve(model, [Sample(3, time=2), Sample(1, time=2)]), ec.solve(model, 4)
    assert same(then.tmrca.mean(), now.tmrca.mean() + 2)
    assert same(then.total_length.variance(), now.total_length.variance())
    assert same(then.tmrca.cdf(5), now.tmrca.cdf(3))
    assert then.numeric().time_to(2).variance() == now.numeric().time_to(2).variance()
    assert ec.solve(model, [Sample(3), Sample(1)]).amplitudes == now.amplitudes


DEMES = ec.Structured([1, 1], MIGRATION, names=["A", "B"])
u = sympy.Symbol("u", positive=True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ec.Kingman(N * (1 + g * t)), "LinearGrowth.*ExponentialGrowth"),
        (lambda: ec.Kingman(N * exp(-g * t)), "LinearGrowth.*ExponentialGrowth"),
        (lambda: ec.Structured([1, 1], [[0, m * t], [m, 0]]), "holds the time"),
        (lambda: ec.solve(ec.ContinuousModel(lambda n, k: t), 2).tmrca.cdf(t), "holds the time"),
        (lambda: ec.solve(ec.Kingman(N * (1 + g * u)), 2).tmrca.cdf(u), "LinearGrowth"),
        (lambda: ec.solve(ec.Kingman(LinearGrowth(4, 2)), 2), "reaches zero at 2"),
        (lambda: ec.Epochs([(0, ec.Kingman(LinearGrowth(4, 2))), (2, ec.Kingman())]), "reaches zero"),
        (lambda: ec.solve(ec.Kingman(ExponentialGrowth(1, -1)), 2).tmrca.mean(), "infinite"),
        (lambda: ec.solve(ec.Kingman(LinearGrowth(1, -1)), 3).numeric().sfs(), "infinite"),
        (lambda: ec.solve(ec.Kingman(LinearGrowth(1, -0.5)), 3).numeric().tmrca.variance(), "infinite"),
        (lambda: ec.solve(ec.Structured([ExponentialGrowth(1, 1), 1], MIGRATION), (1, 1)).tmrca.cdf(t), r"numeric\(\)"),
        (lambda: ec.WrightFisher(ExponentialGrowth(10, 1)), "growth is for"),
        (lambda: ExponentialGrowth(0, 1), "size must be positive"),
        (lambda: ExponentialGrowth(1, sympy.I), "rate must be a real"),
        (lambda: Sample(0), "count"),
        (lambda: Sample(1, time=-1), "time"),
        (lambda: ec.solve(DEMES, [Sample(2)]), "must name a deme.*A, B"),
        (lambda: ec.solve(DEMES, [Sample(2, "C")]), "must name a deme"),
        (lambda: ec.solve(DEMES, [Sample(2, "A"), 1]), "must be a Sample"),
        (lambda: ec.solve(ec.WrightFisher(5), [Sample(2, time=0.5)]), "whole number"),
        (lambda: ec.solve(ec.Kingman(), [Sample(1, time=1), Sample(1, time=tau)]), "before or after"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ec.ExactcoalError, match=words):
        call()


def test_parameters_may_still_serve_as_times():
    sol = ec.solve(ec.Epochs([(0, ec.Kingman(N)), (tau, ec.Kingman())]), 2)
    assert sol.tmrca.ccdf(tau) == exp(-tau / N)
    assert [ec.solve(ec.Kingman(N), 2).tmrca.ccdf(x) for x in (N * u, N)] == [exp(-u), exp(-1)]
