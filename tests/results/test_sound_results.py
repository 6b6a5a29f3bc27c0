"""Exact results behave as SymPy objects should, and odd input gives a right value or a short error."""

import copy
import math
import pickle
from contextlib import suppress
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
import reference as ref
import sympy
from reference import N, alpha, close, m, s, t
from sympy import Rational as R
from zoo import PROBLEMS

import exactcoal as ec

theta, a = sympy.symbols("theta a", positive=True)
n0 = sympy.Symbol("n0", positive=True, integer=True)


def cdf_of_demes(sizes, rate, sample, time):
    states, W = ref.demes(sizes, [[0, rate], [rate, 0]], sum(sample))
    return sum(ref.expm(W * time)[:2, states.index(sample)])


def test_derivatives_of_root_sums_move_the_roots():
    formula = ec.solve(ec.Structured([1, 2], [[0, m], [m, 0]]), (1, 1)).tmrca.cdf(1)
    assert formula.has(sympy.RootSum)
    h = R(1, 10**15)
    values = [cdf_of_demes([1, 2], 1 + k * h, (1, 1), 1) for k in (-1, 0, 1, 2)]
    assert close(formula.diff(m).subs(m, 1), (values[2] - values[0]) / (2 * h), 25)
    assert close(formula.diff(m, 2).subs(m, 1), (values[2] - 2 * values[1] + values[0]) / h**2, 25)
    assert close(formula.diff(m, 3).subs(m, 1), (values[3] - 3 * values[2] + 3 * values[1] - values[0]) / h**3, 12)


def test_root_sums_take_floats_and_real_sizes():
    formula = ec.solve(ec.Structured([1, 2], [[0, m], [m, 0]]), (1, 1)).tmrca.cdf(t)
    truth = cdf_of_demes([1, 2], R(1, 2), (1, 1), 1)
    assert close(formula.subs({m: 0.5, t: 1.0}), truth, 14)
    assert close(formula.evalf(subs={m: 0.5, t: 1}), truth, 14)
    assert sympy.simplify(formula.subs(t, 0)) == 0
    large = ec.solve(ec.Structured([10000, 20000], [[0, 1e-4], [1e-4, 0]]), (3, 3)).tmrca.cdf(10000)
    assert close(large.evalf(), cdf_of_demes([10000, 20000], R(1, 10**4), (3, 3), 10000), 14)


def test_exact_vectors_scale():
    lengths = ec.solve(ec.Kingman(N), 3).sfs()
    assert isinstance(lengths, list)
    assert (lengths, 2 * lengths, lengths * 0.5, lengths / N) == ([2 * N, N], [4 * N, 2 * N], [N, N / 2], [2, 1])
    assert (theta / 2 * lengths).subs(N, 1) == Fraction(1, 2) * lengths / N * theta == [theta, theta / 2]
    assert (2 * lengths[1:], lengths + [1], list(np.array([1, 2]) * lengths)) == ([2 * N], [2 * N, N, 1], [2 * N] * 2)  # noqa: RUF005
    assert lengths._repr_latex_() == r"$\displaystyle \left[2 N,\ N\right]$"
    assert "99 in all" in ec.solve(ec.Kingman(), 100).sfs()._repr_latex_()
    sol = ec.solve(ec.WrightFisher(2), 2)
    assert (2 * sol.eigenvalues, 2 * sol.probabilities(1), 2 * ec.expansion(lengths, N)) == (
        [2, 1],
        [1, 1],
        [4 * N, 2 * N],
    )
    with pytest.raises(ec.ExactcoalError, match="factor"):
        lengths * [1]


SYMBOLIC = {
    "beta": (ec.Beta(alpha), 4),
    "dirac": (ec.Dirac(m, alpha, N), 3),
    "kingman": (ec.Kingman(N + 1), 3),
    "wright-fisher": (ec.WrightFisher(N), 4),
    "demes": (ec.Structured([N, N], [[0, m], [m, 0]]), (1, 1)),
    "unequal demes": (ec.Structured([1, 2], [[0, m], [m, 0]]), (1, 1)),
    "epochs": (ec.Epochs([(0, ec.Kingman(N)), (a, ec.Beta(alpha))]), 3),
    "exponential": (ec.Kingman(ec.ExponentialGrowth(N, a)), 3),
    "linear": (ec.Epochs([(0, ec.Kingman(ec.LinearGrowth(N, -a))), (1, ec.Kingman())]), 3),
}


def rebuilt(x):
    return x.func(*map(rebuilt, x.args)) if x.args else x


@pytest.mark.parametrize("name", [*PROBLEMS, *(f"symbolic {name}" for name in SYMBOLIC)])
def test_results_equal_their_rebuilt_copied_and_pickled_forms(name):
    sol = ec.solve(*PROBLEMS.get(name) or SYMBOLIC[name.removeprefix("symbolic ")])
    results = [sol.tmrca.mean(), sol.tmrca.cdf(t), sol.probability(2, t), sol.lineages(1).mean()]
    for ask in (
        lambda: sol.eigenvalues,
        lambda: sol.amplitudes,
        lambda: sol.matrix,
        lambda: sol.sfs(normalized=True),
        lambda: [sol.total_length.variance(), sol.tmrca.standard_deviation(), sol.tmrca.transform(s)],
        lambda: [sol.segregating_sites(theta).pmf(1), sol.correlation()],
    ):
        with suppress(ec.ExactcoalError):  # Not every model has each.
            results += ask()
    for result in results:
        assert rebuilt(result) == copy.deepcopy(result) == pickle.loads(pickle.dumps(result)) == result
    assert ec.solve(ec.Beta(alpha), 3).eigenvalues[2] == -(alpha + 1)


@pytest.mark.parametrize("sample", [3, n0])
def test_divergence_at_any_number(sample):
    sol = ec.solve(ec.Kingman(), sample)
    for call in (sol.tmrca.transform, sol.total_length.transform, lambda x: sol.transform(2, x)):
        for point in (-sympy.sqrt(2), -sympy.pi + sympy.I, -1):
            with pytest.raises(ec.ExactcoalError, match="diverges at s"):
                call(point)
    x = -1 / sympy.sqrt(2)
    assert close(sol.tmrca.transform(x).subs(n0, 3).doit(), 3 / (1 + x) / (3 + x))
    with pytest.raises(ec.ExactcoalError, match="diverges at s"):
        ec.solve(ec.WrightFisher(2), 2).tmrca.transform(1 / sympy.pi)


def test_an_epoch_that_ends_has_no_poles():
    split = ec.Epochs([(0, ec.Structured([1, 1], [[0, 0], [0, 0]])), (1, ec.Kingman())])
    slow = ec.Epochs([(0, ec.Kingman(2)), (1, ec.Kingman("1/2"))])
    for view in (lambda x: x, lambda x: x.numeric()):
        assert view(ec.solve(split, (1, 1))).transform(2, 0) == 2
        assert close(view(ec.solve(slow, 2)).tmrca.transform("-1/2"), R(11, 6), 15)
    generations = ec.Epochs([(0, ec.WrightFisher(2)), (1, ec.WrightFisher(1))])
    assert ec.solve(generations, 2).tmrca.transform("1/2") == 3


@pytest.mark.parametrize("text", ["1e-400", "1.5e400", "1.2345678901234e-320", "0.1"])
@pytest.mark.parametrize("kind", [gmpy2.mpfr, lambda text: sympy.Float(text, 15)], ids=["mpfr", "Float"])
def test_floats_beyond_the_range_of_doubles(kind, text):
    assert R(text) == ec.Kingman(kind(text)).N
    with pytest.raises(ec.ExactcoalError, match="exponent"):
        ec.solve(ec.Kingman(), 2).numeric().tmrca.cdf(kind("2") ** -(10**8))


def test_the_symbol_taken_for_x_is_shown():
    taken, constant = ec.LambdaCoalescent(density=a), ec.LambdaCoalescent(density=lambda x: a)
    assert "density=lambda a: a" in repr(taken) == repr(pickle.loads(pickle.dumps(taken)))
    assert "taken for" in taken._repr_latex_()
    assert "density=lambda x: a" in repr(constant)
    assert (ec.solve(taken, 2).tmrca.mean(), ec.solve(constant, 2).tmrca.mean()) == (2, 1 / a)


def test_the_density_of_the_length_at_zero():
    density = ec.solve(ec.Kingman(), n0).total_length.pdf(0)
    assert [density.subs(n0, k) for k in (1, 2, 3)] == [0, R(1, 2), 0]


def test_many_segregating_sites_in_discrete_time():
    law = ec.solve(ec.WrightFisher(10_000), 2).numeric().segregating_sites(0.0025)
    with mpmath.workdps(40):  # For a pair, a geometric sum of Poisson laws.
        x = mpmath.mpf("0.9999") * mpmath.exp("-0.005")
        truth = mpmath.mpf("0.005") ** 300 / mpmath.factorial(300) * mpmath.polylog(-300, x) / 9999
    assert law.pmf(300) == float(truth)


@pytest.mark.parametrize("encoding", ["utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"])
def test_unmarked_wide_encodings(encoding, tmp_path, run):
    (tmp_path / "a.yaml").write_bytes(
        "time_units: generations\ndemes: [{name: A, epochs: [{start_size: 5}]}]".encode(encoding)
    )
    assert ec.solve(ec.from_demes(tmp_path / "a.yaml", ploidy=1), 2).tmrca.mean() == 5
    assert run("check --model kingman --n0 2 --quantity tmrca.mean", "value\n1\n".encode(encoding))[0] == 0


def test_refusals_are_short_and_begin_with_the_cause():
    apart = ec.Structured([1] * 40, [[0] * 40] * 40)
    model = ec.Epochs([(j, apart) for j in range(50)])
    sol = ec.solve(model, (1, 1) + (0,) * 38)
    for call, cause in [
        (sol.tmrca.mean, "this moment is infinite"),
        (lambda: sol.amplitudes, "amplitudes is not available"),
        (lambda: ec.solve(model, n0), "n0 may be"),
        (lambda: ec.Epochs([(0, apart), (1, ec.WrightFisher(2))]), "mix"),
    ]:
        with pytest.raises(ec.ExactcoalError) as caught:
            call()
        assert cause in str(caught.value)[:80]
        assert len(str(caught.value)) < 400
    assert math.isinf(sol.numeric().tmrca.icdf(0.5))
