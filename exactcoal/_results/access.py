"""What later layers may ask of solutions and distributions, beside their public methods."""

from typing import Any

import numpy as np
import sympy

from .._arithmetic.domains import Balls
from .._arithmetic.rounding import Rounding
from .._models.base import Model
from .._models.chains.curves import Steady
from .._models.layouts.plan import Plan
from .._solver.quantities.covariances import has_all_products
from .._support.budget import Budget
from .distribution import Distribution
from .solution import Solution
from .solve import solution_for
from .unsampled.gene_trees import StandIn
from .variables import Variable
from .views import NumericView


def plan_of(solution: Solution) -> Plan:
    return solution._process.plan


def is_numeric(solution: Solution) -> bool:
    return solution._view.is_numeric


def with_budget(solution: Solution, budget: Budget) -> Solution:
    return solution._with_budget(budget)


def with_rounding(solution: Solution, rounding: Rounding) -> Solution:
    """A numeric view that shares the solution's work."""
    return solution._viewed(NumericView(None, solution._budget, rounding))


def with_problem(solution: Solution, model: Model, n0: Any, budget: Budget) -> Solution:
    """Another model and sample, in the same view."""
    if isinstance(solution, StandIn):
        return solution.with_model(model, budget)
    return solution_for(model, n0, budget, solution._view)


def variable_of(distribution: Distribution) -> Variable:
    return distribution._variable


def is_one_law(distribution: Distribution) -> bool:
    """`lineages(t)` with an array of times stands for many."""
    return not any(map(np.ndim, distribution._given.values()))


def is_whole(distribution: Distribution) -> bool:
    """A reward in discrete time may take fractions."""
    return bool(distribution._given) or distribution._law().divisions() == 1


def has_lineages(solution: Solution) -> bool:
    return solution._has_lineages


def copies_of(solution: Solution, most: int) -> int:
    """The size of the sample, or `most` if it is infinite."""
    return most if solution.n0 is sympy.oo else plan_of(solution).copies


def has_quick_covariances(solution: Solution) -> bool:
    """Under growth each takes Taylor steps of its own, and most of all where the growth never ends."""
    process = solution._process
    plan, quick = process.plan, has_all_products(process, Balls(128))
    if plan.grows:
        endless = not all(isinstance(curve, Steady) for curve, _ in plan.terms[-1])
        return process.n0 <= (12 if quick and not endless else 3)
    if not quick:
        return process.n0 <= (6 if max(plan.deme_counts) <= 2 else 4 if max(plan.deme_counts) <= 4 else 3)
    return process.n0 <= (500 if plan.pairwise and not plan.discrete else 40)


def budget_of(solution: Solution) -> Budget:
    return solution._budget
