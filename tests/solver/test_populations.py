"""Populations solved apart, and pairs, against the one chain and against classical results."""

import pickle
from random import Random

import numpy as np
import pytest
import sympy
from sympy import Rational as R
from sympy import exp

import exactcoal as ec
from exactcoal._solver.choosing import forcing

N, m, f, u, v, w, tau, t = sympy.symbols("N m f u v w tau t", positive=True)


def apart(sizes, **options):
    return ec.Structured(sizes, [[0] * len(sizes)] * len(sizes), **options)


def pulse(share=f, times=(u, v, w, tau), size=N):
    """(((A, B), C), D), where a share of B comes from C."""
    models = [
        apart([size] * 4, names=["A", "B", "C", "D"]),
        apart([size] * 4, ancestors=[0, [0, 1 - share, share, 0], 2, 3]),
        apart([size] * 3, ancestors=[0, 0, 1, 2]),
        apart([size] * 2, ancestors=[0, 0, 1]),
        ec.Kingman(size),
    ]
    return ec.Epochs(list(zip([0, *times], models, strict=True)))


def mixed(within=None):
    """Growth, a pair of demes with migration beside a third, admixture, and a ghost."""
    growth = ec.ExponentialGrowth(2, 1)
    first = ec.Structured([growth, 1, 3], [[0, 1, 0], [R(1, 2), 0, 0], [0, 0, 0]], within=within)
    second = apart([1, 2, 3], ancestors=[0, [R(1, 4), R(1, 2), R(1, 4)], 1], within=within)
    return ec.Epochs([(0, first), (R(1, 4), second), (1, ec.Kingman(2))])


def ladder(demes):
    epochs = [(0, apart([1 + i % 3 for i in range(demes)]))]
    epochs += [(R(k, 10), apart([2] * (demes - k), ancestors=[0, *range(demes - k)])) for k in range(1, demes)]
    return ec.Epochs(epochs)


@pytest.mark.parametrize("within", [None, ec.Beta(R(3, 2))])
@pytest.mark.parametrize(
    "n0", [(2, 1, 2), (0, 3, 1), [ec.Sample(2, 2), ec.Sample(1, 0, R(1, 8)), ec.Sample(2, 1, R(1, 2))]]
)
def test_the_graph_gives_the_doubles_of_the_one_chain(within, n0):
    def answers():
        sol = ec.solve(mixed(within), n0).numeric()
        times = [0, 0.1, 0.25, 0.7, 2]
        laws = sol.tmrca.cdf(times), sol.time_to(2).pdf(times), sol.probabilities(0.4), sol.probability((1, 1, 1), 0.3)
        return [
            x.tolist()
            for x in map(np.array, (sol.joint_sfs(), sol.sfs(), sol.tmrca.mean(), sol.total_length.mean(), *laws))
        ]

    with forcing("layout: one chain"):
        expected = answers()
    for route in (None, "branch: side by side", "branch: one by one", "branch: matrix exponential"):
        with forcing(route):
            assert answers() == expected


def test_the_order_of_demes_does_not_matter():
    def spectrum(order):
        sizes, shares, n0 = [ec.ExponentialGrowth(2, 2), 1, 3], [0, [R(1, 4), R(3, 4)], 1], (3, 2, 4)
        first, second = apart([sizes[i] for i in order]), apart([1, 2], ancestors=[shares[i] for i in order])
        model = ec.Epochs([(0, first), (R(1, 4), second), (1, ec.Kingman(2))])
        return ec.solve(model, [n0[i] for i in order]).numeric().joint_sfs()

    assert (spectrum([2, 0, 1]) == spectrum([0, 1, 2]).transpose(2, 0, 1)).all()


def test_a_split_in_closed_form():
    """Wakeley and Hey (1997): a pair in one deme either meets before the split, or waits on in the ancestor."""
    sol = ec.solve(ec.Epochs([(0, apart([N, m])), (tau, ec.Kingman(u))]), (2, 1))
    assert sympy.expand(sol.probability((1, 1), tau / 2) - (1 - exp(-tau / (2 * N)))) == 0
    assert sympy.expand(sol.tmrca.mean() - (tau + u + u / 3 * exp(-tau / N))) == 0
    assert sympy.expand(sol.joint_sfs()[1, 1] - 2 * u / 3 * exp(-tau / N)) == 0


def test_many_demes_need_no_joint_spectrum():
    sol = ec.solve(ladder(20), (3,) * 20).numeric()
    lengths, times = sol.sfs(), ec.pairs(ladder(20)).numeric().times()
    assert lengths.sum() == pytest.approx(sol.total_length.mean(), rel=1e-13)
    assert lengths @ [i * (60 - i) for i in range(1, 60)] == pytest.approx(
        9 * times.sum() - 3 * times.trace(), rel=1e-13
    )
    assert sol.tmrca.cdf([1.8, np.inf]).tolist() == [0, 1]
    with pytest.raises(ec.ExactcoalError, match=r"joint spectrum with 1,099,511,627,776 entries.*fewer demes.*pairs"):
        sol.joint_sfs()


def test_demes_that_are_never_joined():
    sol, pairs = ec.solve(apart([1, 2]), (2, 2)), ec.pairs(apart([1, 2]))
    assert sympy.expand(sol.probability(2, t) - (1 - exp(-t)) * (1 - exp(-t / 2))) == 0
    assert pairs.times() == sympy.Matrix([[1, sympy.oo], [sympy.oo, 2]])
    assert pairs.numeric().times().tolist() == [[1, np.inf], [np.inf, 2]]
    for call in (sol.tmrca.mean, sol.sfs, lambda: pairs.fst(0, 1)):
        with pytest.raises(ec.ExactcoalError, match=r"infinite.*never meet"):
            call()


def test_f_statistics_under_a_pulse():
    pairs, spectrum = ec.pairs(pulse()), ec.solve(pulse(), (1, 1, 1, 1)).joint_sfs()
    assert sympy.expand(pairs.f4("A", "B", "C", "D") - f * (u - w)) == 0
    by_sites = spectrum[1, 0, 1, 0] + spectrum[0, 1, 0, 1] - spectrum[0, 1, 1, 0] - spectrum[1, 0, 0, 1]
    assert sympy.expand(by_sites - f * (u - w)) == 0
    assert (pairs.time("A", "D"), pairs.f2("C", "D"), pairs.f3("D", "A", "C")) == (N + tau, 2 * tau, 2 * tau - w)
    assert pairs.fst("C", 3) == tau / (N + tau)


def test_an_f4_that_must_vanish_needs_no_more_precision():
    pairs = ec.pairs(ladder(6)).numeric()
    assert pairs.f4(0, 1, 3, 4) == 0
    assert list(pairs._times._sweeps) == [128]


@pytest.mark.parametrize("seed", range(4))
def test_a_pair_is_a_sample_of_two(seed):
    random, model = Random(seed), mixed(ec.Dirac(R(1, 2), 2) if seed % 2 else None)
    pairs = ec.pairs(model).numeric()
    for _ in range(4):
        a, b = (ec.Sample(1, random.randrange(3), random.choice([0, R(1, 8), R(1, 4), R(2, 3)])) for _ in range(2))
        with forcing("layout: one chain"):
            assert pairs.time(a, b) == pairs.time(b, a) == ec.solve(model, [a, b]).numeric().tmrca.mean()


def test_ancient_copies_in_f_statistics():
    """In one population, copies a time u apart have drifted by that much."""
    pairs, old = ec.pairs(ec.Kingman(N)), ec.Sample(1, time=u)
    assert (pairs.time(0, old), pairs.f2(0, old), pairs.fst(0, old)) == (N + u, u, u / (2 * N + u))


def test_a_ring_of_many_demes():
    """Slatkin (1991): two copies i steps apart need i(d − i)/(4m) more, with m the rate to each side."""
    demes = 60
    steps = abs(np.subtract.outer(range(demes), range(demes)))
    ring = ec.Structured([5] * demes, (np.isin(steps, [1, demes - 1]) / 8).tolist())
    assert (ec.pairs(ring).numeric().times() == 5 * demes + 2 * steps * (demes - steps)).all()


def test_many_demes_with_uneven_migration():
    random = Random(1)
    rates = [[R(random.randint(1, 9), 7) * int((j - i) % 12 in (1, 5)) for j in range(12)] for i in range(12)]
    model = ec.Structured([sympy.oo, *range(1, 12)], rates)
    with forcing("pair times: chain of pairs"):
        expected = ec.pairs(model).numeric(40).times()
    assert (ec.pairs(model).numeric(40).times() == expected).all()


def test_the_island_model_as_a_formula():
    pairs = pickle.loads(pickle.dumps(ec.pairs(ec.Structured([N] * 3, [[0, m, m], [m, 0, m], [m, m, 0]]))))
    assert sympy.simplify(pairs.fst(0, 2) - 1 / (1 + 6 * N * m)) == 0
    assert r"\mathrm{E}[T_{0,0}] &= 3 N" in ec.latex(pairs)
    assert "3 N" in pairs._repr_latex_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ec.pairs(pulse()).f2("A", "Q"), "those are A, B, C, D"),
        (lambda: ec.pairs(pulse()).f2(0, 4), "b must be a whole number from 0 to 3"),
        (lambda: ec.pairs(pulse()).numeric(), "needs a number"),
        (lambda: ec.pairs(ec.TwoLoci(1, 1)), "needs a model of lineages"),
        (lambda: ec.pairs("model"), "must be a model"),
        (lambda: ec.plot.pairs(ec.pairs(ladder(3)), "f4"), "must be 'fst', 'f2' or 'time'"),
    ],
)
def test_bad_input_for_pairs(call, message):
    with pytest.raises(ec.ExactcoalError, match=message):
        call()


def test_pairs_are_checked_and_drawn():
    pairs = ec.pairs(pulse(R(1, 5), (1, 2, 3, 4), 10))
    times = np.array([[13.0, 14], [14, 10]])
    assert ec.check(times[[0, 1], 1], pairs.time, [("A", "D"), ("D", "D")]).passed
    assert "factor of 2" in ec.check(2 * pairs.numeric().times(), pairs.times).diagnosis
    assert not ec.check(lambda a, b: 0.0, pairs.fst).passed
    assert ec.plot.pairs(pairs).images[0].get_array()[2, 3] == pytest.approx(4 / 14)
    assert ec.plot.pairs(pairs, "f2", demes=["C", "D"]).images[0].get_array().tolist() == [[0, 8], [8, 0]]


def test_pairs_on_the_command_line(run):
    model = "--model structured --sizes 10,10 --migration 0,0;0,0 --epoch '5: model=kingman N=10'"
    status, out, _ = run(f"table {model} --quantity pairs.fst --pop1 0 --pop2 1,1@2 --exact")
    assert (status, out.splitlines()[-2:]) == (0, ["0,1,1/3", "0,1@2,2/7"])
    assert run("check", out.encode())[0] == 0
    assert run(f"check {model} --quantity pairs.f2", b"pop1,pop2,est\n0,1,5.000001\n")[0] == 1
    assert "f_{2}(0, 1) = 10" in run(f"latex {model} --quantity pairs.f2 --pop1 0 --pop2 1")[1]
    assert "leave out --n0" in run(f"table {model} --quantity pairs.f2 --n0 1,1")[2]
