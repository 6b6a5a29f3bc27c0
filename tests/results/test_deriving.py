"""A symbol for n0, and expansions in 1/N."""

import pytest
import sympy
from reference import N, close, m, s, same, t

import exactcoal as ec

n0, n, k = sympy.symbols("n0 n k", integer=True, positive=True)

QUESTIONS = {
    "amplitude": lambda sol: sol.amplitude(2, 4),
    "first amplitude": lambda sol: sol.amplitude(1, 1),
    "below the diagonal": lambda sol: sol.amplitude(3, 2),
    "probability": lambda sol: sol.probability(2, t),
    "transform": lambda sol: sol.transform(2, s),
    "mean": lambda sol: sol.tmrca.mean(),
    "variance": lambda sol: sol.tmrca.variance(),
    "fourth moment": lambda sol: sol.time_to(2).moment(4),
    "cdf": lambda sol: sol.time_to(2).cdf(t),
    "pdf": lambda sol: sol.tmrca.pdf(t),
    "time transform": lambda sol: sol.tmrca.transform(s),
    "length": lambda sol: sol.total_length.moment(3, "central"),
    "length pdf": lambda sol: sol.total_length.pdf(t),
    "length ccdf": lambda sol: sol.total_length.ccdf(t),
    "length transform": lambda sol: sol.total_length.transform(s),
    "width": lambda sol: sol.lineages(t).mean(),
    "width squared": lambda sol: sol.lineages(t).moment(2),
    "width cdf": lambda sol: sol.lineages(t).cdf(2),
}


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_a_symbolic_sample_agrees_with_whole_ones(ask):
    model = ec.Moran(N, m)
    formula = ask(ec.solve(model, n0))
    for size in (4, 6):
        point = {N: 3, m: 2, t: 1, s: 5}
        assert close(formula.subs(point).subs(n0, size).doit(), ask(ec.solve(model, size)).subs(point))


def test_classical_forms():
    sol = ec.solve(ec.Kingman(N), n0)
    assert sol.tmrca.mean() == 2 * N * (n0 - 1) / n0
    assert sol.total_length.mean() == 2 * N * sympy.harmonic(n0 - 1)
    assert same(sol.time_to(n).mean(), 2 * N * (1 / n - 1 / n0))
    assert sol.amplitude(n, k).subs({n: 2, k: 3, n0: 5}) == ec.solve(ec.Kingman(), 5).amplitude(2, 3)
    assert sol.probability(k, t).subs({k: 3, n0: 3}).doit() == sympy.exp(-3 * t / N)
    for call in (lambda: sol.amplitudes, sol.numeric, sol.sfs):
        with pytest.raises(ec.ExactcoalError, match="n0"):
            call()


@pytest.mark.parametrize("order", [-1, 0, 3])
def test_expansion_against_sympys_series(order):
    for result in (
        ec.solve(ec.WrightFisher(N), 4).tmrca.variance(),
        (N + m) / (m * N**3 - 1),
        N**2 + 3,
        sympy.S(5),
    ):
        series = sympy.series(result.subs(N, 1 / s) * s**2, s, 0, order + 3).removeO()
        assert same(ec.expansion(result, N, order), (series / s**2).subs(s, 1 / N))


def test_expansion_at_a_real_size_and_of_a_matrix():
    mean = ec.solve(ec.WrightFisher(N), 20).tmrca.mean()
    assert ec.expansion(mean, N, 0) == 19 * N / 10 + sympy.S.Half - sympy.harmonic(20) / 3
    assert ec.expansion(ec.solve(ec.WrightFisher(N), 6).amplitudes, N, 0) == ec.solve(ec.Kingman(), 6).amplitudes
    with pytest.raises(ec.ExactcoalError, match="faster than any power"):
        ec.expansion(sympy.exp(N), N)
    assert ec.expansion(sympy.exp(1 / N), N, 2) == 1 + 1 / N + 1 / (2 * N**2)
    with pytest.raises(ec.ExactcoalError, match="assumptions"):
        ec.expansion(mean, sympy.Symbol("N"))
