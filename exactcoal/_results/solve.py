"""The way in."""

import math
from typing import Any

import sympy

from .._models.base import Model, read_model
from .._models.layouts.access import starts_anywhere
from .._models.layouts.plan import Plan
from .._models.layouts.process import Process
from .._solver.laws.any_sample import is_symbolic, read_index
from .._solver.quantities.any_sample import AnyPairs
from .._support.budget import DEFAULT_SECONDS, Budget
from .any_sample import AnySample
from .own_states import StateSolution
from .solution import Solution
from .views import ExactView, View


def solve(model: Model, n0: Any, *, budget: float | None = DEFAULT_SECONDS) -> Solution:
    """Solve the master equation of `model` for a sample of n0 lineages. Nothing is computed yet.

    With demes, n0 is a tuple; for other times than the present, a list of `Sample`s; for a `StateModel`, the
    state to start in. Where one pair merges at a time it may be a symbol, or `sympy.oo`. A step of work that is
    estimated to take over `budget` seconds, or 5 MB for each of those seconds, is refused; None lifts this.

    >>> import exactcoal as ec
    >>> ec.solve(ec.WrightFisher(10), n0=3).tmrca.mean()
    185/14
    """
    model, limit = read_model(model), Budget.read(budget)
    return solution_for(model, n0, limit, ExactView(limit))


def solution_for(model: Model, n0: Any, budget: Budget, view: View) -> Solution:
    infinite = n0 is sympy.oo or (isinstance(n0, float) and n0 == math.inf)
    if (infinite or is_symbolic(n0)) and not starts_anywhere(model):
        n0 = sympy.oo if infinite else read_index(n0, "n0")
        AnyPairs(model, n0, budget)  # Refuses a model without formulas at once.
        return AnySample(model, n0, budget, view)
    plan = Plan(model, n0)
    return (Solution if plan.has_lineages else StateSolution)(model, plan.n0, budget, view, Process(plan, budget))
