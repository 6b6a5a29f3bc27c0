"""The exact view: known values, symbols, shortcuts against the recurrence, and random models."""

from math import comb

import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from reference import N, Reference, close, matrix_of, nearest, s, same, t
from sympy import Rational as R
from sympy import exp

import exactcoal as ec
from exactcoal._arithmetic.expressions import to_sympy
from exactcoal._solver.exact.recurrence import Recurrence


def test_values_from_matrix_powers_and_linear_solves():
    sol = ec.solve(ec.WrightFisher(10), 5)
    assert sol.matrix[1, 4] == R(27, 2000)
    assert list(sol.amplitudes[0, :]) == [1, R(-175, 88), R(165, 116), R(-45, 88), R(9, 116)]
    assert sol.amplitude(2, 4) == R(265, 88)
    assert sol.probability(2, 6) == R(3119827455427066641, 6103515625000000000)
    assert sol.tmrca.moment(4) == R(16228105881145254974930375, 40064054392028067968)
    assert sol.time_to(3).variance() == R(2131171875, 730729024)
    assert sol.total_length.pmf(17) == R(3630891663, 250000000000)
    assert ec.solve(ec.Moran(25, mu=0.1), 5).tmrca.moment(3) == 356933593750


def test_the_associated_process_has_the_right_mean_and_another_variance():
    sol = ec.solve(ec.WrightFisher(10), 5)
    assert sol.associated().tmrca.mean() == sol.total_length.mean() == R(10375, 248)
    assert sol.total_length.variance() == R(23231111625, 46927552)
    assert round(sol.associated().numeric().tmrca.variance(), 2) == 579.54


def test_formulas_come_factored():
    sol = ec.solve(ec.WrightFisher(N), 3)
    assert str(sol.tmrca.mean()) == "N*(4*N - 3)/(3*N - 2)"
    assert sol.tmrca.mean() == N * (4 * N - 3) / (3 * N - 2)
    assert all(sympy.factor(entry) == entry for entry in ec.solve(ec.WrightFisher(N), 6).amplitudes)
    assert same(ec.solve(ec.Kingman(), 5).total_length.cdf(t), (1 - exp(-t / 2)) ** 4)


def test_several_symbols_and_symbols_of_one_name():
    mu = sympy.Symbol("mu")
    assert ec.solve(ec.Moran(N, mu), 4).tmrca.mean() == 3 * N**2 / (4 * mu)
    twin = sympy.Symbol("N")
    assert ec.solve(ec.Moran(N, twin), 2).tmrca.mean() == N**2 / (2 * twin)


@pytest.mark.parametrize("W", [sympy.symbols("W:31"), sympy.IndexedBase("W")], ids=["symbols", "indexed"])
def test_generic_rates_give_the_product_formula(W):
    sol = ec.solve(ec.ContinuousModel(lambda n, k: W[n] if k == n - 1 else 0), 30)
    gaps = sympy.prod(W[j] - W[9] for j in range(3, 31) if j != 9)
    assert sympy.factor(sol.amplitude(3, 9) * gaps / sympy.prod(W[j] for j in range(4, 31))) == 1
    assert sympy.expand(sol.tmrca.mean()) == sum(1 / W[j] for j in range(2, 31))


def test_generic_jumps_to_any_state():
    def jump(n, k):
        return sympy.Symbol(f"p_{n}{k}")

    sol = ec.solve(ec.DiscreteModel(jump), 4)
    assert same(sol.probability(2, t).subs(t, 3), (matrix_of(jump, 4, True) ** 3)[1, 3])
    assert same(sol.probability(2, 3), (matrix_of(jump, 4, True) ** 3)[1, 3])


@pytest.mark.parametrize(
    ("model", "n0"),
    [
        (ec.WrightFisher(10_000), 24),
        (ec.WrightFisher(12), 13),
        (ec.WrightFisher(64), 17),
        (ec.WrightFisher(N), 7),
        (ec.WrightFisher(2 * N + 1), 5),
        (ec.Kingman(N), 12),
        (ec.DiscreteKingman(45), 10),
        (ec.ContinuousModel(lambda n, k: (n - 1) * (k == n - 1)), 9),
        (ec.ContinuousModel(lambda n, k: (n - 1) * (7 * n - 11) * (k == n - 1)), 9),
        (ec.ContinuousModel(lambda n, k: n**3 * (k == n - 1)), 9),
    ],
    ids=repr,
)
def test_every_shortcut_equals_the_recurrence(model, n0):
    general, sol = Recurrence(model._chain([n0]), {n0 - 1: fmpq(1)}), ec.solve(model, n0)
    for n in range(n0):
        row = [to_sympy(general.amplitude(n, k)) if k >= n else 0 for k in range(n0)]
        assert list(sol.amplitudes[n, :]) == row
        if not model.free_symbols:
            assert sol.numeric().amplitudes[n].tolist() == list(map(nearest, row))


def test_moments_do_not_build_amplitudes():
    sol = ec.solve(ec.WrightFisher(100), 8)
    assert sol.tmrca.variance() > 0
    assert "timeline" not in sol._process._kept


def test_repeated_eigenvalues():
    sol = ec.solve(ec.ContinuousModel(lambda n, k: 2 if k == n - 1 else 0), 5)
    assert sol.probability(2, t) == (2 * t) ** 3 * exp(-2 * t) / 6
    with pytest.raises(ec.ExactcoalError, match=r"repeated eigenvalues.*probability\(n, t\)"):
        _ = sol.amplitudes
    symbolic = ec.solve(ec.DiscreteModel(lambda n, k: int(k == n - 1) / N), 4).probability(2, t)
    assert same(symbolic.subs(t, 5), comb(5, 2) * (1 - 1 / N) ** 3 / N**2)


def test_repeated_eigenvalues_that_a_matrix_can_express():
    rates = {(4, 3): 1, (4, 2): 2, (3, 1): 1, (2, 1): 1}
    sol = ec.solve(ec.ContinuousModel(lambda n, k: rates.get((n, k), 0)), 4)
    modes = sympy.Matrix([exp(value * t) for value in sol.eigenvalues])
    assert sympy.simplify(sol.amplitudes * modes - (sol.matrix * t).exp()[:, 3]).is_zero_matrix


@pytest.mark.parametrize("model", [ec.Kingman(N), ec.WrightFisher(N), ec.WrightFisher(1), ec.Beta(1)], ids=repr)
def test_one_lineage(model):
    sol = ec.solve(model, 1)
    assert (sol.amplitudes, sol.probability(1, t), sol.sfs()) == (sympy.Matrix([[1]]), 1, [])
    for law in (sol.tmrca, sol.total_length):
        assert (law.mean(), law.variance(), law.cdf(0), law.ccdf(t), law.transform(s)) == (0, 0, 1, 0, 1)
        assert law.pmf(0) == 1 if model.discrete else law.pdf(t) == 0


def test_one_parent():
    sol = ec.solve(ec.WrightFisher(1), 5)
    assert (sol.tmrca.mean(), sol.tmrca.variance(), sol.total_length.pmf(5)) == (1, 0, 1)
    assert [sol.probability(5, t).subs(t, k) for k in range(3)] == [1, 0, 0]
    assert sol.probability(1, 10**30) == 1
    assert (sol.numeric().tmrca.standard_deviation(), sol.numeric().tmrca.icdf(1)) == (0, 1)
    with pytest.raises(ec.ExactcoalError, match="variance is 0"):
        sol.numeric().tmrca.moment(3, "standardized")


def test_a_mass_is_right_at_zero_for_a_symbol_that_may_be_zero():
    k = sympy.Symbol("k", integer=True)
    mass = ec.solve(ec.WrightFisher(4), 2).tmrca.pmf(k)
    assert [mass.subs(k, value) for value in (0, 1, 2)] == [0, R(1, 4), R(3, 16)]


def test_arguments_may_be_any_expression():
    law = ec.solve(ec.Kingman(), 2).tmrca
    assert law.cdf(sympy.log(2)) == R(1, 2)
    assert same(law.transform(-sympy.I * s), 1 / (1 - sympy.I * s))
    assert ec.solve(ec.WrightFisher(2), 2).tmrca.cdf(sympy.pi) == R(7, 8)


def test_a_chain_that_may_stall():
    sol = ec.solve(ec.ContinuousModel(lambda n, k: 1 if n == 3 else 0), 3)
    assert sol.probabilities(sympy.oo) == [R(1, 2), R(1, 2), 0]
    assert same(sol.tmrca.cdf(t), (1 - exp(-2 * t)) / 2)
    assert sol.time_to(2).mean() == R(1, 2)
    assert sol.numeric().tmrca.icdf([0.5, 0.75]).tolist() == [float("inf")] * 2
    assert sol.numeric().tmrca.ccdf(50) == 0.5
    for view in (sol, sol.numeric()):
        with pytest.raises(ec.ExactcoalError, match="never reach 1 lineage"):
            view.tmrca.mean()


@st.composite
def random_models(draw):
    """Few distinct weights, so that zeros and repeated eigenvalues are common."""
    n0, discrete = draw(st.integers(2, 6)), draw(st.booleans())
    table = {(n, k): R(draw(st.integers(int(k == 1), 2)), 10) for n in range(2, n0 + 1) for k in range(1, n)}
    model = (ec.DiscreteModel if discrete else ec.ContinuousModel)(lambda n, k: table[n, k])
    return ec.solve(model, n0), Reference(matrix_of(lambda n, k: table[n, k], n0, discrete), discrete)


@given(random_models(), st.integers(0, 60))
def test_random_models(problem, time):
    sol, reference = problem
    for n, truth in enumerate(reference.vector(time), 1):
        assert close(sol.probability(n, t).subs(t, time), truth)
        assert close(sol.probability(n, time), truth)
        assert sol.numeric().probability(n, time) == nearest(truth)
    assert sol.tmrca.moment(2) == reference.moment(2)
    assert sol.total_length.moment(2) == reference.moment(2, by_length=True)
