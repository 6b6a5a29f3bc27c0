"""One small case of every model, each beside its independent reference."""

from typing import NamedTuple

import reference as ref
import sympy
from reference import Reference, matrix_of
from sympy import Rational as R

import exactcoal as ec

x = sympy.Symbol("x")


class Case(NamedTuple):
    model: ec.Model
    n0: object
    reference: Reference


def single(model, n0, jump):
    return Case(model, n0, Reference(matrix_of(jump, n0, model.discrete), model.discrete))


def structured(sizes, migration, n0):
    states, W = ref.demes(sizes, migration, sum(n0))
    return Case(ec.Structured(sizes, migration), n0, Reference(W, False, list(map(sum, states)), states.index(n0)))


def uneven(n, k):
    return R((3 * n + 5 * k) % 4, 7 * n) + R(1, 9) if k == n - 1 else R((n + k) % 3, 5 * n)


def equal_rates(n, k):
    return R(1, 3) if k == n - 1 else 0


LAW = {(3, 2, 1, 0, 0, 0): R(1, 3), (2, 1, 1, 1, 1, 0): R(2, 3)}
HALF = R(1, 2)

CASES = {
    "kingman": single(ec.Kingman(R(3, 2)), 5, ref.pairwise(R(2, 3))),
    "moran": single(ec.Moran(4, mu=3), 4, ref.pairwise(R(6, 16))),
    "discrete kingman": single(ec.DiscreteKingman(10), 5, ref.pairwise(R(1, 10))),
    "discrete moran": single(ec.DiscreteMoran(5), 4, ref.pairwise(R(2, 25))),
    "wright-fisher": single(ec.WrightFisher(5), 4, ref.wright_fisher(5)),
    "wright-fisher, n0 = N + 1": single(ec.WrightFisher(3), 4, ref.wright_fisher(3)),
    "wright-fisher, n0 > N + 1": single(ec.WrightFisher(2), 5, ref.wright_fisher(2)),
    "finite progeny": single(ec.WrightFisher(4, progeny=2), 5, ref.families({(2, 2, 2, 2): 1})),
    "cannings": single(ec.Cannings(LAW), 4, ref.families(LAW)),
    "continuous": single(ec.ContinuousModel(uneven), 5, uneven),
    "discrete": single(ec.DiscreteModel(uneven), 4, uneven),
    "continuous, repeated": single(ec.ContinuousModel(equal_rates), 4, equal_rates),
    "discrete, repeated": single(ec.DiscreteModel(equal_rates), 4, equal_rates),
    "beta": single(ec.Beta("3/2", N=2), 5, ref.events(ref.beta_rate(R(3, 2), HALF))),
    "beta, groups": single(ec.Beta(HALF, groups=4), 4, ref.events(ref.beta_rate(HALF, 4), 4)),
    "bolthausen-sznitman": single(ec.BolthausenSznitman(), 4, ref.events(ref.beta_rate(R(1)))),
    "dirac, groups": single(ec.Dirac(HALF, 3, groups=2), 4, ref.events(lambda n, b: 3 * HALF**n, 2, 1)),
    "star": single(ec.LambdaCoalescent(atoms={1: 2}), 4, lambda n, k: 2 * (k == 1)),
    "lambda": single(
        ec.LambdaCoalescent({0: HALF}, 3 * x**2),
        4,
        ref.events(lambda n, b: sympy.integrate(3 * x**b * (1 - x) ** (n - b), (x, 0, 1)), 1, HALF),
    ),
    "two demes": structured([1, 2], [[0, HALF], [R(1, 4), 0]], (2, 1)),
    "one-way migration, repeated roots": structured([1, 1], [[0, 1], [0, 0]], (2, 1)),
    "ring, complex roots": structured([1, 1, 1], [[0, 3, 0], [0, 0, 3], [3, 0, 0]], (1, 1, 0)),
}

HISTORIES = {
    "bottleneck": (ec.Epochs([(0, ec.WrightFisher(8)), (2, ec.WrightFisher(2)), (3, ec.WrightFisher(6))]), 4),
    "growth": (ec.Epochs([(0, ec.Kingman(2)), (HALF, ec.Beta("3/2")), (1, ec.Kingman(3))]), 4),
    "isolation with migration": (
        ec.Epochs([(0, ec.Structured([1, 2], [[0, HALF], [0, 0]])), (1, ec.Kingman(2))]),
        (2, 1),
    ),
}

PROBLEMS = {name: case[:2] for name, case in CASES.items()} | HISTORIES
