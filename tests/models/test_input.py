"""Reading parameters, and refusing bad ones by name."""

import math
import pickle
import sys
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import numpy as np
import pytest
import sympy
from reference import N, t
from sympy import Rational as R

import exactcoal as ec

x = sympy.Symbol("x")
TENTHS = [0.1, "0.1", "1/10", " 1e-1 ", Fraction(1, 10), Decimal("0.1"), np.float32(0.1), np.float64(0.1)]
TENTHS += [gmpy2.mpq(1, 10), gmpy2.mpfr(0.1), flint.fmpq(1, 10), R(1, 10), sympy.Float(0.1), np.array(0.1)]


@pytest.mark.parametrize("value", TENTHS, ids=repr)
def test_numbers_are_read_as_typed(value):
    assert ec.solve(ec.Kingman(value), 2).tmrca.mean() == R(1, 10)
    assert ec.solve(ec.Kingman(), 2).tmrca.ccdf(value) == sympy.exp(R(-1, 10))


@pytest.mark.parametrize("value", [1e4, "1e4", np.int16(10_000), gmpy2.mpz(10_000), flint.fmpz(10_000)], ids=repr)
def test_whole_numbers_of_every_type(value):
    assert ec.WrightFisher(value) == ec.WrightFisher(10_000)
    assert ec.solve(ec.Kingman(), value).n0 == 10_000


def test_floats_inside_expressions_are_read_as_typed():
    assert ec.solve(ec.Kingman(0.1 * N), 2).tmrca.mean() == N / 10


def mean(model, n0=3):
    return ec.solve(model, n0).tmrca.mean()


KINGMAN, WF = ec.solve(ec.Kingman(), 4), ec.solve(ec.WrightFisher(9), 4)
DEMES = ec.Structured([1, 1], [[0, 1], [1, 0]])

REFUSALS = [
    (lambda: ec.solve(ec.Kingman(), 2.5), ValueError, "n0.*2.5"),
    (lambda: ec.solve(ec.Kingman(), -1), ValueError, "n0"),
    (lambda: ec.solve(ec.Kingman(), True), TypeError, "n0"),
    (lambda: ec.solve(ec.Kingman(), (1, 2)), TypeError, "n0"),
    (lambda: ec.solve(ec.Kingman, 2), TypeError, "model"),
    (lambda: ec.solve(ec.Kingman(), 2, budget=-1), ValueError, "budget"),
    (lambda: ec.solve(ec.WrightFisher(5), N), ValueError, "n0"),
    (lambda: ec.solve(ec.DiscreteKingman(10), 6), ValueError, "n0 ≤ 5"),
    (lambda: ec.solve(ec.DiscreteMoran(6), 7), ValueError, "n0 ≤ 6"),
    (lambda: ec.solve(ec.WrightFisher(3, progeny=2), 7), ValueError, "n0"),
    (lambda: ec.solve(ec.Cannings({(2, 0): 1}), 3), ValueError, "n0"),
    (lambda: ec.WrightFisher(10.5), ValueError, "N.*10.5"),
    (lambda: ec.WrightFisher(0), ValueError, "N"),
    (lambda: ec.WrightFisher(-(10**5000)), ValueError, "N"),
    (lambda: ec.WrightFisher(None), TypeError, "N"),
    (lambda: ec.WrightFisher(5, progeny=0), ValueError, "progeny"),
    (lambda: ec.Kingman(-N), ValueError, "N"),
    (lambda: ec.Kingman(1 - sympy.sqrt(2)), ValueError, "N must be positive"),
    (lambda: ec.Kingman("1/0"), ValueError, "N"),
    (lambda: ec.Kingman("1e999999999"), ValueError, "exponent"),
    (lambda: ec.Kingman(1j), TypeError, "N"),
    (lambda: ec.Moran(10, mu=math.nan), ValueError, "mu"),
    (lambda: ec.Moran(10, mu=sympy.oo), ValueError, "mu"),
    (lambda: ec.ContinuousModel(3), TypeError, "rate"),
    (lambda: mean(ec.ContinuousModel(lambda n, k: -1)), ValueError, r"rate\(3, 1\)"),
    (lambda: mean(ec.ContinuousModel(lambda n, k: None)), TypeError, "rate"),
    (lambda: mean(ec.ContinuousModel(lambda n: 1)), ValueError, "rate.*TypeError"),
    (lambda: mean(ec.DiscreteModel(lambda n, k: 0.6)), ValueError, "above 1"),
    (lambda: mean(ec.WrightFisher(5, progeny=1)), ValueError, "progeny"),
    (lambda: ec.Beta(2.5), ValueError, "alpha"),
    (lambda: ec.Beta(0), ValueError, "alpha"),
    (lambda: ec.Beta(1, groups=0), ValueError, "groups"),
    (lambda: ec.Dirac(1.5, 1), ValueError, "psi"),
    (lambda: ec.Dirac(0.5, -1), ValueError, "c must"),
    (lambda: ec.LambdaCoalescent(), ValueError, "no mass"),
    (lambda: ec.LambdaCoalescent({2: 1}), ValueError, "atoms"),
    (lambda: ec.LambdaCoalescent(density=math.exp), ValueError, "density"),
    (lambda: ec.LambdaCoalescent(density=sympy.exp(x)), ValueError, "density"),
    (lambda: ec.LambdaCoalescent(density=1 / x), ValueError, "density"),
    (lambda: ec.LambdaCoalescent(density=(x - R(1, 3)) ** 2 - R(1, 10**9)), ValueError, "negative"),
    (lambda: ec.Cannings({(2, 0): 0.5}), ValueError, "sum to 1"),
    (lambda: ec.Cannings({(2, 1): 1}), ValueError, "sum to N"),
    (lambda: ec.Cannings({(2, 0): 0.5, (1, 1, 1): 0.5}), ValueError, "N = 2"),
    (lambda: ec.Structured([1, 0], [[0, 1], [1, 0]]), ValueError, r"sizes\[1\]"),
    (lambda: ec.Structured([1, 1], [[0, -1], [1, 0]]), ValueError, r"migration\[0\]\[1\]"),
    (lambda: ec.Structured([1, 1], [[1, 1], [1, 0]]), ValueError, r"migration\[0\]\[0\]"),
    (lambda: ec.Structured([1, 1], [[0, 1]]), ValueError, "migration"),
    (lambda: ec.solve(DEMES, 3), TypeError, "n0"),
    (lambda: ec.solve(DEMES, (0, 0)), ValueError, "n0"),
    (lambda: ec.solve(DEMES, (1, 1)).probability((1, 1, 0), 1), ValueError, "each deme"),
    (lambda: ec.solve(DEMES, (1, 1)).amplitudes, ValueError, "migration.*probability"),
    (lambda: ec.solve(ec.ContinuousModel(lambda n, k: 1), 3).sfs(), ValueError, "do not determine"),
    (lambda: ec.solve(ec.ContinuousModel(lambda n, k: 1), 3).sfs_covariance(), ValueError, "do not determine"),
    (lambda: ec.Structured([1], [[0]], within=ec.Beta(1, 5)), ValueError, "within"),
    (lambda: KINGMAN.sfs_probability((1, 0), 1), ValueError, "3 entries"),
    (lambda: KINGMAN.branch_length(4), ValueError, "i must"),
    (lambda: KINGMAN.pairwise_differences(1).cdf(1), ValueError, "mean and a variance"),
    (lambda: ec.Epochs([(1, ec.Kingman())]), ValueError, "start"),
    (lambda: ec.Epochs([(0, ec.Kingman()), (0, ec.Kingman())]), ValueError, "later"),
    (lambda: ec.Epochs([(0, ec.Kingman()), (1, ec.WrightFisher(3))]), ValueError, "discrete and continuous"),
    (lambda: ec.Epochs([(0, ec.WrightFisher(3)), (0.5, ec.WrightFisher(3))]), ValueError, "whole"),
    (lambda: ec.Epochs([(0, ec.Kingman()), (1, DEMES)]), ValueError, "ancestors"),
    (lambda: KINGMAN.probability(5, 1), ValueError, "n must"),
    (lambda: KINGMAN.probability(1, -1), ValueError, "t must"),
    (lambda: KINGMAN.probability(1, math.nan), ValueError, "NaN"),
    (lambda: KINGMAN.tmrca.cdf([1, 2]), ValueError, "numeric"),
    (lambda: KINGMAN.tmrca.pmf(1), ValueError, "pdf"),
    (lambda: KINGMAN.tmrca.icdf(0.5), ValueError, "numeric"),
    (lambda: KINGMAN.tmrca.moment(-1), ValueError, "order"),
    (lambda: KINGMAN.tmrca.moment(2, "centred"), ValueError, "kind"),
    (lambda: KINGMAN.tmrca.transform(-2), ValueError, "diverges"),
    (lambda: KINGMAN.transform(1, 0), ValueError, "diverges"),
    (lambda: KINGMAN.segregating_sites(-1), ValueError, "mu"),
    (lambda: KINGMAN.numeric(0), ValueError, "digits"),
    (lambda: KINGMAN.numeric().tmrca.cdf(t), ValueError, "in place of t"),
    (lambda: KINGMAN.numeric().tmrca.icdf(1.5), ValueError, "p must"),
    (lambda: KINGMAN.numeric().probability([1, 2], [1, 2, 3]), ValueError, "broadcast"),
    (lambda: WF.probability(1, 0.5), ValueError, "whole"),
    (lambda: WF.lineages(-1), ValueError, "negative"),
    (lambda: WF.tmrca.transform(0.5), ValueError, "diverges"),
    (lambda: ec.solve(ec.WrightFisher(N), 4).numeric(), ValueError, "in place of N"),
    (
        lambda: ec.solve(ec.ContinuousModel(lambda n, k: N), 3).numeric().tmrca.cdf(1),
        ValueError,
        "in place of N",
    ),
]


@pytest.mark.parametrize(("call", "kind", "words"), REFUSALS, ids=[words for *_, words in REFUSALS])
def test_refusals_name_the_cause(call, kind, words):
    with pytest.raises(kind, match=words) as caught:
        call()
    assert isinstance(caught.value, ec.ExactcoalError)


def test_models_cannot_be_changed():
    model = ec.WrightFisher(5)
    with pytest.raises(ec.ExactcoalError, match="N"):
        model.N = 6


def test_results_of_any_length_print():
    limit = sys.get_int_max_str_digits()
    value = ec.solve(ec.WrightFisher(1000), 2).probability(2, 2000)
    top, bottom = str(flint.fmpz(999) ** 2000), "1" + "0" * 6000
    assert str(value) == repr(value) == f"{value}" == f"{top}/{bottom}"
    assert sympy.latex(value) == rf"\frac{{{top}}}{{{bottom}}}"
    assert {value: 1}[R(999, 1000) ** 2000] == 1
    assert isinstance(value, R)
    assert str(1 - value).endswith(bottom)
    assert str(2 * value) == f"{top}/5{bottom[2:]}"

    sol = ec.solve(ec.WrightFisher(10**900), 6)
    results = [sol.amplitudes, sol.amplitudes[0, :], sol.probability(1, t), sol.tmrca.standard_deviation()]
    results += [sol.tmrca.transform(t), sol.probabilities(2), sol.matrix, sol.tmrca.pmf(x), sol.sfs()]
    results += [ec.solve(ec.Structured([10**5000, 1], [[0, 1], [2, 0]]), (1, 1)).tmrca.cdf(t)]
    for result in results:
        clone = pickle.loads(pickle.dumps(result))
        assert len(str(clone)) > 4300
        assert clone == result or result.has(sympy.RootSum)  # SymPy rescales the roots of a copy.
        assert min(map(len, (repr(result), sympy.latex(result), sympy.pretty(result, wrap_line=False)))) > 4300
    assert sys.get_int_max_str_digits() == limit


def test_long_results_print_what_they_are():
    formula = ec.solve(ec.WrightFisher(10**300), 4).probability(1, t)
    read_back = sympy.parse_expr(str(formula), {"t": t})
    assert read_back.subs(t, 2) == formula.subs(t, 2) == ec.solve(ec.WrightFisher(10**300), 4).probability(1, 2)


def test_long_results_leave_sympys_assumptions_alone():
    classes = (sympy.Add, sympy.Mul, sympy.Pow, sympy.Rational, sympy.Integer)
    before = [dict(cls.default_assumptions) for cls in classes]
    sol = ec.solve(ec.WrightFisher(10**700), 3)
    for result in (sol.probability(1, t), sol.tmrca.transform(t), sol.probability(3, t), sol.tmrca.mean(), sol.model.N):
        assert result.is_commutative
        assert result.is_zero is not True
        assert (result * 2).subs(t, 2).is_positive
    assert [dict(cls.default_assumptions) for cls in classes] == before


@pytest.mark.parametrize("kind", [ec.ContinuousModel, ec.DiscreteModel, ec.StateModel])
def test_our_own_error_passes_through_a_users_function(kind):
    error = ec.ExactcoalError("from within")

    def jumps(*_):
        raise error

    with pytest.raises(ec.ExactcoalError) as caught:
        ec.solve(kind(jumps), 3).tmrca.mean()
    assert caught.value is error
