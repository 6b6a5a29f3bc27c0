"""The way in."""

from typing import Any

import sympy

from .._models.base import Model, read_model
from .._models.pairwise import Kingman, Moran
from .._models.plan import Plan
from .._models.states import StateModel
from .._solver.histories.process import Process
from .._support.budget import DEFAULT_SECONDS, Budget
from .._support.errors import InvalidValue
from .any_sample import AnySample
from .own_states import StateSolution
from .solution import Solution
from .views import ExactView, View


def solve(model: Model, n0: Any, *, budget: float | None = DEFAULT_SECONDS) -> Solution:
    """Solve the master equation of `model` for a sample of n0 lineages. Nothing is computed yet.

    With demes, n0 is a tuple; for other times than the present, a list of `Sample`s.
    For `Kingman` and `Moran` it may be a symbol. A step of work that is
    estimated to take over `budget` seconds, or 5 MB for each of those seconds, is refused; None lifts this.

    >>> import exactcoal as ec
    >>> ec.solve(ec.WrightFisher(10), n0=3).tmrca.mean()
    185/14
    """
    model, limit = read_model(model), Budget.read(budget)
    if isinstance(n0, sympy.Expr) and not n0.is_Matrix and n0.free_symbols and not isinstance(model, StateModel):
        if not isinstance(model, Kingman | Moran) or Plan(model, 2).grows:
            raise InvalidValue(
                f"n0 may be a symbol for Kingman and Moran alone; give this {type(model).__name__} a whole number"
            )
        if n0.is_nonpositive or n0.is_integer is False:
            raise InvalidValue(f"n0 must stand for a positive whole number, which {n0} cannot")
        return AnySample(model, n0, limit, ExactView())
    return solution_for(model, n0, limit, ExactView())


def solution_for(model: Model, n0: Any, budget: Budget, view: View) -> Solution:
    plan = Plan(model, n0)
    return (Solution if plan.has_lineages else StateSolution)(model, plan.n0, budget, view, Process(plan, budget))
