"""One suite over every model, in both views, against matrix powers and linear solves."""

import copy
import math
import pickle

import mpmath
import pytest
import sympy
from reference import close, nearest, paths, s, t
from sympy import Rational as R
from zoo import CASES, PROBLEMS

import exactcoal as ec

every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
every_problem = pytest.mark.parametrize(("model", "n0"), PROBLEMS.values(), ids=PROBLEMS)


def times(model):
    return [0, 1, 2, 7, 40] if model.discrete else [0, R(1, 64), R(3, 4), 9]


@every_case
def test_probabilities(case):
    sol = ec.solve(case.model, case.n0)
    formulas = sol.probabilities(t)
    for time in times(case.model):
        exact, rounded = sol.probabilities(time), sol.numeric().probabilities(time)
        for n, formula in enumerate(formulas, 1):
            truth = case.reference.where(time, n.__eq__)
            assert close(exact[n - 1], truth)
            assert close(formula.subs(t, time), truth)
            assert rounded[n - 1] == nearest(truth)
            assert not formula.has(sympy.Float)


@every_case
def test_matrix(case):
    sol = ec.solve(case.model, case.n0)
    if isinstance(case.n0, int):
        assert sol.matrix == case.reference.W
        assert sol.eigenvalues == list(case.reference.W.diagonal())
    assert all(sum(sol.matrix[:, i]) == int(case.model.discrete) for i in range(len(sol.states)))
    assert sol.numeric().matrix.tolist() == [[nearest(x) for x in row] for row in sol.matrix.tolist()]


@every_case
@pytest.mark.parametrize("level", [1, 2])
def test_passage_times(case, level):
    law = ec.solve(case.model, case.n0).time_to(level)
    for time in times(case.model)[1:]:
        reached = case.reference.where(time, lambda n: n <= level)
        waiting = case.reference.where(time, lambda n: n > level)
        assert close(law.cdf(time), reached)
        assert close(law.ccdf(t).subs(t, time), waiting)
        assert (law.numeric().cdf(time), law.numeric().ccdf(time)) == (nearest(reached), nearest(waiting))
        if case.model.discrete:
            mass = reached - case.reference.where(time - 1, lambda n: n <= level)
            assert law.pmf(time) == law.pmf(t).subs(t, time) == mass
            assert law.numeric().pmf(time) == nearest(mass)
        else:
            flows = case.reference.W * sympy.Matrix(case.reference.vector(time))
            density = sum(flow for flow, n in zip(flows, case.reference.levels, strict=True) if n <= level)
            assert close(law.pdf(time), density)
            if density > 1e-60:
                assert law.numeric().pdf(time) == nearest(density)


@every_case
@pytest.mark.parametrize("by_length", [False, True])
def test_moments_and_transforms(case, by_length):
    sol = ec.solve(case.model, case.n0)
    law = sol.total_length if by_length else sol.tmrca
    one, two, three = (case.reference.moment(order, 1, by_length) for order in (1, 2, 3))
    third = three - 3 * two * one + 2 * one**3
    for view, present in ((law, sympy.S), (law.numeric(), nearest)):
        assert [view.moment(0), view.mean(), view.moment(3)] == [1, present(one), present(three)]
        assert view.variance() == view.cumulant(2) == present(two - one**2)
        assert view.cumulant(3) == view.moment(3, "central") == present(third)
        assert view.transform(R(5, 2)) == present(case.reference.transform(R(5, 2), 1, by_length))
    assert law.transform(s).subs(s, 3) == case.reference.transform(sympy.S(3), 1, by_length)
    assert close(law.standard_deviation() ** 2, two - one**2)
    skewness = third / (two - one**2) ** R(3, 2)
    assert close(law.moment(3, "standardized"), skewness)
    assert law.numeric().moment(3, "standardized") == nearest(skewness)


@every_case
def test_transform_of_probabilities(case):
    W, sol = case.reference.W, ec.solve(case.model, case.n0)
    resolvent = (2 * sympy.eye(W.rows) - W).LUsolve(case.reference.start) * (2 if case.model.discrete else 1)
    for n in set(case.reference.levels):
        truth = sum(x for x, level in zip(resolvent, case.reference.levels, strict=True) if level == n)
        assert sol.transform(n, s).subs(s, 2) == sol.transform(n, 2) == truth
        assert sol.numeric().transform(n, 2) == nearest(truth)


@every_case
def test_law_of_the_total_length(case):
    law, reference = ec.solve(case.model, case.n0).total_length, copy.copy(case.reference)
    if case.model.discrete:
        ended, formula = paths(lambda _: reference.W, 12), law.cdf(t)
        for length in range(25):
            mass = sum(p for (_, total), p in ended.items() if total == length)
            below = sum(p for (_, total), p in ended.items() if total <= length)
            assert (law.pmf(length), law.cdf(length)) == (mass, below)
            assert (law.numeric().pmf(length), law.numeric().ccdf(length)) == (
                nearest(mass),
                nearest(1 - below),
            )
            assert formula.subs(t, length) == below
    else:
        reference.W = reference.W * sympy.diag(*(R(1, n) for n in reference.levels))
        truth = reference.where(R(5, 2), (1).__eq__)
        assert close(law.cdf(t).subs(t, R(5, 2)), truth)
        assert law.numeric().cdf(2.5) == nearest(truth)


@every_case
def test_lineages(case):
    law = ec.solve(case.model, case.n0).lineages(2)
    masses = list(zip(case.reference.levels, case.reference.vector(2), strict=True))
    mean = sum(n * p for n, p in masses)
    variance = sum((n - mean) ** 2 * p for n, p in masses)
    assert close(law.mean(), mean)
    assert close(law.variance(), variance)
    assert law.numeric().variance() == nearest(variance)
    assert close(law.transform(s).subs(s, 2), sum(p / 2**n for n, p in masses))
    assert law.numeric().cdf(2.5) == nearest(sum(p for n, p in masses if n <= 2))
    assert (law.pmf(0), law.pmf(9), law.cdf(9), law.ccdf(0)) == (0, 0, 1, 1)


@every_case
def test_segregating_sites(case):
    mu, z = R(1, 3), sympy.Symbol("z")
    sol = ec.solve(case.model, case.n0)
    sites = sol.segregating_sites(mu)
    damping = sympy.exp(mu * (1 - z)) if case.model.discrete else mu * (1 - z)
    generating = case.reference.transform(s, 1, True).subs(s, damping)
    with mpmath.workdps(70):
        masses = [sympy.Float(c, 60) for c in mpmath.taylor(sympy.lambdify(z, generating, "mpmath"), 0, 2)]
    assert all(close(sites.pmf(k), mass) for k, mass in enumerate(masses))
    assert sites.numeric().pmf([0, 1, 2]).tolist() == list(map(nearest, masses))
    assert sites.numeric().ccdf(2) == nearest(1 - sum(masses))
    assert close(sites.transform(s).subs(s, 2), generating.subs(z, R(1, 2)))
    length = sol.total_length
    assert sites.variance() == mu * length.mean() + mu**2 * length.variance()


@every_problem
def test_ends_of_time(model, n0):
    sol = ec.solve(model, n0)
    law = sol.tmrca.numeric()
    ends = [-math.inf, -1, 0, 1e300, math.inf]
    assert law.cdf(ends).tolist() == [0, 0, 0, 1, 1]
    assert law.ccdf(ends).tolist() == [1, 1, 1, 0, 0]
    assert (law.pmf if model.discrete else law.pdf)([-1, math.inf]).tolist() == [0, 0]
    assert law.logcdf([0, math.inf]).tolist() == [-math.inf, 0]
    assert sol.probabilities(sympy.oo)[:2] == [1, 0]


@every_problem
@pytest.mark.parametrize("p", [1e-30, 0.3, 0.75, 1 - 2**-50])
def test_quantiles_are_bracketed_by_the_exact_cdf(model, n0, p):
    law = ec.solve(model, n0).tmrca
    x = law.numeric().icdf(p)
    if model.discrete:
        assert law.cdf(x - 1) < R(p) <= law.cdf(x)
    else:
        low, high = (R(x) / 2 + R(math.nextafter(x, way)) / 2 for way in (0, math.inf))
        precise = law.numeric(digits=60)
        assert precise.cdf(low) < R(p) < precise.cdf(high)


@every_problem
def test_pickling_and_copying_after_use(model, n0):
    sol = ec.solve(model, n0)
    mean, rounded = sol.tmrca.mean(), sol.numeric(20).lineages(1).mean()
    for clone in (copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))):
        assert clone(sol).tmrca.mean() == clone(sol.tmrca).mean() == clone(mean) == mean
        assert clone(sol.numeric(20).lineages(1)).mean() == rounded
        assert clone(model) == model
        assert hash(clone(model)) == hash(model)


@every_problem
def test_display_names_the_unit(model, n0):
    sol = ec.solve(model, n0)
    for shown in (model, sol, sol.numeric(), sol.tmrca, sol.lineages(t), sol.numeric().total_length):
        assert model.time_unit in shown._repr_latex_()
    assert "time" in type(model).__doc__.lower()
