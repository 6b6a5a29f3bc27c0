"""Demes and epochs."""

import mpmath
import pytest
import reference as ref
import sympy
from reference import N, close, expm, m, nearest, s, same, t
from sympy import Matrix, exp
from sympy import Rational as R
from zoo import CASES, HISTORIES

import exactcoal as ec

tau, M = sympy.symbols("tau M", positive=True)


def test_values_from_linear_solves():
    sol = ec.solve(*CASES["two demes"][:2])
    assert (sol.tmrca.variance(), sol.total_length.mean()) == (R(258800, 16641), R(34, 3))
    assert sol.numeric().probability((1, 1), 1.5) == 0.3932144949778925
    assert close(sol.probability((1, 1), t).subs(t, R(3, 2)), 0.3932144949778925, 15)
    assert sol.numeric().probability((0, 1), sympy.oo) == 2 / 3


def test_symbolic_demes():
    sol = ec.solve(ec.Structured([N, N], [[0, m], [m, 0]]), (1, 1))
    assert same(sol.tmrca.mean(), 2 * N + 1 / (2 * m))
    formula = sol.tmrca.cdf(t)
    assert not formula.has(sympy.RootSum)
    states, W = ref.demes([2, 2], [[0, 3], [3, 0]], 2)
    assert close(formula.subs({N: 2, m: 3, t: 1}), sum(expm(W)[:2, states.index((1, 1))]))


def test_symbolic_root_sums():
    formula = ec.solve(ec.Structured([N, 2], [[0, m], [1, 0]]), (2, 0)).tmrca.cdf(t)
    states, W = ref.demes([3, 2], [[0, 5], [1, 0]], 2)
    assert close(formula.subs({N: 3, m: 5, t: 1}), sum(expm(W)[:2, states.index((2, 0))]))


def test_stiff_migration_and_far_tails():
    migration = [[0, 10**5], [R(1, 10), 0]]
    law = ec.solve(ec.Structured([1, 3], migration), (1, 2)).numeric().tmrca
    states, W = ref.demes([1, 3], migration, 3)
    for time in (R(1, 2**30), 2, 2200):
        column = expm(W[2:, 2:] * time)[:, states.index((1, 2)) - 2]
        assert (law.ccdf(time), law.cdf(time)) == (nearest(sum(column)), nearest(1 - sum(column)))


def test_lineages_that_never_meet():
    sol = ec.solve(ec.Structured([1, 1], [[0, 0], [0, 0]]), (2, 1))
    with pytest.raises(ec.ExactcoalError, match="migration"):
        sol.tmrca.mean()
    assert sol.probability((1, 1), t) == 1 - exp(-t)
    assert (sol.tmrca.cdf(t), sol.numeric().tmrca.cdf(5), sol.time_to(2).mean()) == (0, 0, 1)


def test_bottleneck_against_every_path():
    model, n0 = HISTORIES["bottleneck"]
    sol = ec.solve(model, n0)
    W = {size: ref.matrix_of(ref.wright_fisher(size), n0, True) for size in (8, 2, 6)}

    def matrix(time):
        return W[8 if time < 2 else 2 if time < 3 else 6]

    vector, formula = sympy.eye(n0)[:, -1], sol.probability(2, t)
    for time in range(7):
        assert sol.probabilities(time) == list(vector)
        assert sol.numeric().probabilities(time).tolist() == list(map(nearest, vector))
        assert formula.subs(t, time) == vector[1]
        before, vector = vector, matrix(time) * vector
        assert sol.tmrca.pmf(time + 1) == sol.tmrca.pmf(t).subs(t, time + 1) == vector[0] - before[0]
    ended = ref.paths(matrix, 200)
    for p, q in [(1, 0), (0, 1), (2, 0), (0, 2), (1, 1)]:
        truth = sum(chance * time**p * length**q for (time, length), chance in ended.items())
        assert close(sol.joint_moment(p, q), truth, 11)
        assert sol.numeric().joint_moment(p, q) == nearest(sol.joint_moment(p, q))
    assert close(sol.tmrca.transform(s).subs(s, 2), sum(chance / 2**time for (time, _), chance in ended.items()))
    assert sum(sol.sfs()) == sol.total_length.mean()


def test_two_lineages_with_symbols():
    sol = ec.solve(ec.Epochs([(0, ec.Kingman(N)), (tau, ec.Kingman(M))]), 2)
    assert same(sol.tmrca.mean(), N + (M - N) * exp(-tau / N))
    assert same(sol.total_length.variance(), 4 * sol.tmrca.variance())
    waiting = sol.tmrca.ccdf(t)
    assert same(waiting.subs({t: 1, tau: 2}), exp(-1 / N))
    assert same(waiting.subs({t: 3, tau: 2}), exp(-2 / N - 1 / M))
    assert same(sol.tmrca.ccdf(3).subs(tau, 2), exp(-2 / N - 1 / M))
    assert ec.solve(ec.Epochs([(0, ec.Kingman()), (1, ec.Kingman(3))]), 2).tmrca.mean() == 1 + 2 * exp(-1)


def history(name):
    """The epochs as (duration, W, levels, map into the next), and the start."""
    if name == "growth":
        jumps = [ref.pairwise(R(1, 2)), ref.events(ref.beta_rate(R(3, 2))), ref.pairwise(R(1, 3))]
        matrices = [ref.matrix_of(jump, 4, False) for jump in jumps]
        stages = zip([R(1, 2), R(1, 2), None], matrices, strict=True)
        return [(span, W, [1, 2, 3, 4], sympy.eye(4)) for span, W in stages], 3
    states, W = ref.demes([1, 2], [[0, R(1, 2)], [0, 0]], 3)
    merging = Matrix(3, len(states), lambda n, i: int(sum(states[i]) == n + 1))
    last = ref.matrix_of(ref.pairwise(R(1, 2)), 3, False)
    return [(1, W, list(map(sum, states)), merging), (None, last, [1, 2, 3], sympy.eye(3))], states.index((2, 1))


def discounted(name, a, b):
    """E[exp(−aT − bL)], by matrix exponentials."""
    stages, start = history(name)
    vector = mpmath.eye(stages[0][1].rows)[:, start]
    for span, W, levels, following in stages:
        killed = mpmath.matrix(W.tolist()) - mpmath.diag([(a + b * n) * (n > 1) for n in levels])
        vector = mpmath.matrix(following.tolist()) * mpmath.expm(killed * mpmath.mpf(span or 500)) * vector
    return vector[0]


@pytest.mark.parametrize("name", ["growth", "isolation with migration"])
def test_continuous_epochs_against_matrix_exponentials(name):
    sol = ec.solve(*HISTORIES[name])
    with mpmath.workdps(40):
        for p, q in [(1, 0), (0, 1), (2, 0), (0, 2), (1, 1)]:
            truth = mpmath.diff(lambda a, b: discounted(name, -a, -b), (0, 0), (p, q))
            assert close(sol.joint_moment(p, q), truth, 25)
            assert sol.numeric().joint_moment(p, q) == nearest(truth)
        assert close(sol.tmrca.transform(s).subs(s, 2), discounted(name, 2, 0), 25)
        assert sol.numeric().tmrca.transform(2) == nearest(discounted(name, 2, 0))
    stages, start = history(name)
    vector = sympy.eye(stages[0][1].rows)[:, start]
    for span, W, _, following in stages:
        vector = following * expm(W * (span or 2)) * vector
    assert close(sol.probability(2, t).subs(t, 3), vector[1])
    assert sol.numeric().probabilities(3).tolist() == list(map(nearest, vector))
    assert same(sol.transform(1, 2) * 2, sol.tmrca.transform(2))


def test_isolation_then_merging():
    model = ec.Epochs([(0, ec.Structured([1, 1], [[0, 0], [0, 0]])), (tau, ec.Kingman(N))])
    assert ec.solve(model, (1, 1)).tmrca.mean() == N + tau
    assert ec.solve(model, (1, 1)).tmrca.variance() == N**2
    fixed = ec.solve(ec.Epochs([(0, model.epochs[0][1]), (3, ec.Kingman())]), (1, 1)).numeric().tmrca
    assert (fixed.cdf(3), fixed.pdf(3), fixed.mean(), fixed.icdf(0)) == (0, 1, 4, 3)
    assert fixed.icdf(0.5) == nearest(3 + sympy.log(2))


def test_admixture():
    apart = ec.Structured([1, 1], [[0, 0], [0, 0]], ancestors=[[R(1, 3), R(2, 3)]])
    sol = ec.solve(ec.Epochs([(0, ec.Kingman()), (1, apart)]), 2)
    assert sol.probability((1, 1), 5) == sol.tmrca.ccdf(sympy.oo) == R(4, 9) * exp(-1)


def test_spectrum_through_epochs():
    sol = ec.solve(ec.Epochs([(0, ec.Kingman()), (R(1, 4), ec.Kingman(5))]), 4)
    reached = [sol.time_to(k).mean() for k in (1, 2, 3, 4)]
    two, three, four = (k * (reached[k - 2] - reached[k - 1]) for k in (2, 3, 4))
    truth = [two / 3 + 2 * three / 3 + four, two / 3 + three / 3, two / 3]
    assert all(same(a, b) for a, b in zip(sol.sfs(), truth, strict=True))
    assert sol.numeric().sfs().tolist() == list(map(nearest, truth))


def test_one_deme_has_a_spectrum():
    first, second = (ec.Structured([size], [[0]]) for size in (1, 3))
    assert ec.solve(second, (3,)).sfs() == [6, 3]
    assert ec.solve(ec.Epochs([(0, first), (1, second)]), (2,)).sfs() == [2 + 4 * exp(-1)]


def test_what_epochs_lack_is_explained():
    sol = ec.solve(*HISTORIES["growth"])
    for call in (lambda: sol.total_length.cdf(1), lambda: sol.matrix, lambda: sol.amplitudes, sol.associated):
        with pytest.raises(ec.ExactcoalError, match="Epochs"):
            call()
    assert same(sol.segregating_sites(3).mean(), 3 * sol.total_length.mean())
