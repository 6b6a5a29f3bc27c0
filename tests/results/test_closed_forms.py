"""Formulas are short and canonical, and their limits are the classical ones."""

import warnings

import numpy as np
import pytest
import sympy
from sympy import EulerGamma, exp, log, oo
from sympy import Rational as R

import exactcoal as ec

N, M, m, u, v, tau, t, theta, c, K, rho, g = sympy.symbols("N M m u v tau t theta c K rho g", positive=True)
n, k = sympy.symbols("n k", positive=True, integer=True)
VALUES = {N: R(3, 2), M: 2, m: R(1, 3), u: R(1, 4), v: 3, tau: 1, theta: R(1, 2), c: R(2, 3), K: 2, rho: 3}


def islands(N=N, M=N, m=m, u=m):
    return ec.Structured([N, M], [[0, m], [u, 0]])


def split(first, tau=tau, v=v):
    return ec.Epochs([(0, first), (tau, ec.Kingman(v))])


def isolated_later(x):
    return ec.Epochs(
        [(0, islands(x[N], x[N], 0, 0)), (x[u], islands(x[N], x[N], x[m], x[m])), (x[u] + x[tau], ec.Kingman(x[v]))]
    )


def uneven(x):
    return islands(x[N], x[M], x[m], x[u])


def even(x):
    return split(islands(x[N], x[N], x[m], x[m]), x[tau], x[v])


def line(x):
    return ec.Structured([x[N]] * 3, [[0, x[m], 0], [x[m], 0, x[m]], [0, x[m], 0]])


FORMULAS = {
    "uneven isolation with migration": (
        lambda x: split(uneven(x), x[tau], x[v]),
        (1, 1),
        lambda s, _: s.tmrca.mean(),
        600,
    ),
    "two uneven demes": (uneven, (1, 1), lambda s, _: s.tmrca.cdf(2), 450),
    "three differences": (even, (1, 1), lambda s, x: s.segregating_sites(x[theta]).pmf(3), 900),
    "a variance": (even, (2, 0), lambda s, _: s.tmrca.variance(), 700),
    "three lineages": (even, (2, 1), lambda s, _: s.joint_sfs()[1, 1], 700),
    "initial migration": (isolated_later, (1, 1), lambda s, x: s.segregating_sites(x[theta]).pmf(1), 700),
    "a seed bank": (lambda x: islands(x[N], oo, x[c], x[c] * x[K]), (2, 0), lambda s, _: s.tmrca.cdf(2), 350),
    "two loci": (lambda x: ec.TwoLoci(1, x[rho] / 2), 2, lambda s, _: s.tmrca.cdf(2), 300),
    "three demes": (line, (1, 0, 1), lambda s, _: s.tmrca.cdf(2), 650),
    "epochs": (lambda x: split(ec.Kingman(x[N]), x[tau], x[v]), 5, lambda s, _: s.sfs()[0], 150),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_is_short_canonical_and_right(name):
    model, n0, ask, longest = FORMULAS[name]
    symbols = {x: x for x in VALUES}
    formula = ask(ec.solve(model(symbols), n0), symbols)
    assert len(str(formula)) <= longest
    for part in sympy.preorder_traversal(formula):
        assert not (part.is_Add or part.is_Mul) or part.func(*part.args) == part
    values = {x: sympy.S(value) for x, value in VALUES.items()}
    assert ec.lambdify([], formula.subs(VALUES))() == ask(ec.solve(model(values), n0).numeric(), values)


def test_differences_stand_as_a_person_writes_them():
    mean = ec.solve(ec.Epochs([(0, ec.Kingman(N)), (u, ec.Kingman(M)), (tau, ec.Kingman(v))]), 2).tmrca.mean()
    assert not mean.subs(tau - u, t).has(tau)
    assert r"\frac{6 \left(M - N\right)}{5}" in ec.latex(ec.solve(split(ec.Kingman(N), u, M), 4).sfs()[0])
    assert ec.latex(N, name="sigma_d^2") == r"\sigma_{d}^{2} = N"
    assert len(ec.solve(ec.Kingman(), n).branch_length(1).variance().atoms(sympy.Piecewise).pop().args) == 2


def test_a_product_of_matrices_is_multiplied_out():
    model = ec.Epochs([(i, ec.Beta(1 + R(i + 1, 9))) for i in range(7)])
    product = ec.solve(model, 5).probability(1, 8)
    assert "MatrixProduct" in str(product) and "Matrix" not in str(product.doit())
    assert ec.lambdify([], product.doit())() == ec.solve(model, 5).numeric().probability(1, 8)


def mean(model, n0=(1, 1)):
    return ec.solve(model, n0).tmrca.mean()


def growing(n0=2):
    return ec.solve(ec.Kingman(ec.ExponentialGrowth(N, g)), n0)


LIMITS = [
    # Nagylaki (1980): under strong migration, one population of the migration effective size.
    (lambda: ec.solve(islands(N, M), (1, 1)).tmrca.ccdf(t), m, oo, exp(-t * (N + M) / (4 * N * M))),
    (lambda: mean(split(islands(N, M))), m, 0, tau + v),
    (lambda: mean(split(islands())), tau, oo, 2 * N + 1 / (2 * m)),
    (lambda: ec.pairs(split(islands())).fst(0, 1), tau, oo, 1 / (1 + 4 * N * m)),
    # Wakeley (1998): under weak migration, lineages merge as soon as they share a deme.
    (lambda: ec.solve(islands(), (2, 1)).tmrca.ccdf(t / m), m, 0, exp(-2 * t)),
    # Kaj, Krone and Lascoux (2001): a weak seed bank slows time by the square of the active share.
    (lambda: ec.solve(islands(N, oo, c, c * K), (2, 0)).tmrca.ccdf(t), c, oo, exp(-t * (K / (K + 1)) ** 2 / N)),
    (lambda: ec.solve(ec.TwoLoci(1, rho), 2).tmrca.cdf(t), rho, oo, (1 - exp(-t)) ** 2),
    (lambda: ec.solve(ec.TwoLoci(1, rho), 2).tmrca.cdf(t), rho, 0, 1 - exp(-t)),
    (lambda: growing().tmrca.mean(), g, 0, N),
    (lambda: mean(split(ec.Kingman(ec.ExponentialGrowth(N, g))), 2) - growing().tmrca.mean(), tau, oo, 0),
    (lambda: growing(3).sfs(normalized=True)[0], g, oo, 1),
    (lambda: mean(ec.Kingman(ec.LinearGrowth(N, -g)), 2), g, 1, oo),
    (lambda: ec.solve(ec.Kingman(), n).tmrca.variance(), n, oo, 4 * sympy.pi**2 / 3 - 12),
    (lambda: ec.solve(ec.Kingman(), n).total_length.cdf(t + 2 * log(n)), n, oo, exp(-exp(-t / 2))),
    (lambda: ec.solve(ec.Kingman(N), n).lineages(t).mean(), t, oo, 1),
    (lambda: (law := ec.solve(ec.Kingman(N), 4).tmrca).pdf(t) / law.ccdf(t), t, oo, 1 / N),
    (lambda: ec.solve(split(ec.Kingman(N), u, M), 2).tmrca.transform(t), M, N, 1 / (1 + N * t)),
    (lambda: ec.solve(ec.WrightFisher(5), 3).probability(1, k), k, oo, 1),
]


@pytest.mark.parametrize(("formula", "symbol", "to", "expected"), LIMITS)
def test_limits(formula, symbol, to, expected):
    found = ec.limit(formula(), symbol, to)
    assert found == expected or sympy.simplify(found - expected) == 0


def test_selfing_by_separation_of_time_scales():
    """Nordborg and Donnelly (1997): a pair merges 1 + F times as fast, with F = s/(2 − s). Here s = 1/2."""

    def jumps(state):
        within = {"merged": R(1, 4) * c, "apart": R(1, 2) * c}
        return {"apart": {"merged": R(1, 2), "together": R(1, 2)}, "together": within}.get(state, {})

    rate = R(1, 2) * (1 + R(1, 3))
    assert ec.limit(ec.solve(ec.StateModel(jumps), "apart").tmrca.ccdf(t), c, oo) == exp(-rate * t)


def test_pieces_and_vectors_keep_their_shape():
    pieces = ec.limit(ec.solve(split(islands()), (1, 1)).tmrca.ccdf(t), m, oo)
    assert (pieces.subs({t: 1, tau: 2}), pieces.subs({t: 3, tau: 2, v: N})) == (exp(-1 / (2 * N)), exp(-2 / N))
    assert ec.limit(growing(3).sfs(), g, 0) == [2 * N, N]
    assert ec.limit(ec.solve(split(islands()), (1, 1)).joint_sfs(), tau, 0).tolist() == [[0, v], [v, 0]]


def test_expansions():
    assert ec.expansion(growing().tmrca.mean(), g, 3, at=0) == N - N**2 * g + 2 * N**3 * g**2 - 6 * N**4 * g**3
    harmonic = log(n) + EulerGamma - 1 / (2 * n) - 1 / (12 * n**2)
    assert sympy.expand(ec.expansion(ec.solve(ec.Kingman(), n).total_length.mean(), n, 2) - 2 * harmonic) == 0
    assert ec.expansion(sympy.sqrt(N + 1), N) == sympy.sqrt(N) + 1 / (2 * sympy.sqrt(N))


@pytest.mark.parametrize(("at", "small"), [(0, R(1, 10**8)), (oo, 10**8), (2, 2 + R(1, 10**8))])
def test_the_remainder_of_a_root_sum_is_of_the_next_order(at, small):
    formula = mean(split(islands(1, 2, m, 3 * m), 1, 3), (2, 0))
    assert abs(ec.lambdify([m], formula - ec.expansion(formula, m, 2, at=at), 5)(small)) < 1e-21


def test_the_correction_for_a_large_sample():
    formula = ec.solve(ec.Kingman(), n).tmrca.cdf(1)
    assert abs(ec.lambdify([n], formula - ec.expansion(formula, n, 2))(2000)) < 1e-8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ec.limit(exp((N - M) * t), t, oo), "depends on the sign of"),
        (lambda: ec.limit(1 / (N - 1), N, 1), "oo from above, and to -oo from below"),
        (lambda: ec.limit((-1) ** n, n, oo), "oscillates"),
        (lambda: ec.limit(N, N, N + 1), "without N"),
        (lambda: ec.expansion(exp(N), N), "faster than any power"),
        (lambda: sympy.limit(ec.solve(islands(N, M), (1, 1)).tmrca.cdf(t), m, oo), "use exactcoal's limit"),
        (lambda: sympy.series(ec.solve(ec.TwoLoci(1, rho), 2).tmrca.cdf(t), rho, 0, 2), "use exactcoal's limit"),
        (lambda: ec.lambdify([N, M], N / (N + M))(0, 0), "pole"),
        (lambda: ec.WrightFisher(sympy.pi), "whole number"),
        (lambda: ec.Kingman(N * exp(-g * t)), "holds the time"),
        (lambda: ec.Kingman(sympy.sqrt(-2)), "must be real"),
        (lambda: ec.solve(split(ec.Kingman(), log(2), 2), 2).numeric(), "rational times"),
    ],
)
def test_what_has_no_answer_says_why(call, message):
    with pytest.raises(ec.ExactcoalError, match=message):
        call()


def test_lambdify_removes_a_pole():
    def chain(rate):
        return ec.solve(ec.ContinuousModel(lambda n, k: (rate if n == 3 else 1) if k == n - 1 else 0), 3)

    assert ec.lambdify([c, t], chain(c).tmrca.cdf(t))(1, 2) == chain(1).numeric().tmrca.cdf(2)
    assert ec.lambdify([N, g], growing().tmrca.mean())(5, 0) == 5
    double_root = ec.lambdify([m, u], ec.solve(islands(1, 1, m, u), (1, 1)).tmrca.cdf(1))(1, 0)
    assert double_root == ec.solve(islands(1, 1, 1, 0), (1, 1)).numeric().tmrca.cdf(1)


def test_a_parameter_is_any_positive_expression():
    assert mean(ec.Kingman(N * exp(-g * tau)), 3) == 4 * N * exp(-g * tau) / 3
    numbers = {N: exp(-1), M: sympy.pi, m: sympy.sqrt(2)}
    for model, n0 in ((lambda x: ec.Kingman(x[N]), 30), (lambda x: islands(x[N], x[M], x[m], 1), (1, 1))):
        formula, sol = ec.solve(model({x: x for x in numbers}), n0).tmrca.cdf(1), ec.solve(model(numbers), n0)
        assert sol.numeric().tmrca.cdf(1) == ec.lambdify([], formula.subs(numbers))()


@pytest.mark.parametrize(
    ("model", "n0"),
    [
        (split(ec.Kingman(), 1, 3), 4),
        (split(islands(1, 2, 1, 2), 1, 3), (2, 1)),
        (
            ec.Epochs([(0, ec.Kingman(4)), (1, ec.Kingman(R(1, 2))), (2, ec.Beta(1.5))]),
            [ec.Sample(2), ec.Sample(1, time=1.5)],
        ),
    ],
)
def test_a_symbol_for_the_number_of_mutations_through_epochs(model, n0):
    for rate in (R(1, 2), R(5, 4)):
        law = ec.solve(model, n0).segregating_sites(rate)
        chance, below = ec.lambdify([k], [law.pmf(k), law.cdf(k)])([1, 2, 7])
        assert (chance.tolist(), below.tolist()) == (
            law.numeric().pmf([1, 2, 7]).tolist(),
            law.numeric().cdf([1, 2, 7]).tolist(),
        )


def test_vectors_take_algebra():
    spectrum = ec.solve(ec.Kingman(N**2), 3).sfs()
    assert sympy.factor(sympy.diff(spectrum, N)) == sympy.simplify(spectrum / N * 2) == [4 * N, 2 * N]
    assert list(u * spectrum.array + (1 - u) * spectrum.array - spectrum.array) == [
        u * x + (1 - u) * x - x for x in spectrum
    ]
    with pytest.warns(UserWarning, match="array"):
        assert len(u * spectrum + (1 - u) * spectrum) == 4
    with warnings.catch_warnings(action="error"):
        assert [0] + spectrum + [0] == [0, 2 * N**2, N**2, 0]  # noqa: RUF005


def test_a_genealogy_shows_its_demes():
    model = split(ec.Structured([1, 1], [[0, 0], [0, 0]], names=["A", "B"]), 1, 1)
    ax = ec.plot.genealogy(ec.simulate(model, (2, 2), paths=3, seed=1), 2)
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["A", "B"]
    assert sorted(label.get_text() for label in ax.get_yticklabels()) == list("1234")
    assert any(np.array_equal(line.get_xdata(), [1, 1]) for line in ax.lines)
