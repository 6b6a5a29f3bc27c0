"""What a notebook shows of a solution or a distribution: only what is quick to find, and shortened."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, Self

import sympy

from .._models.access import title_latex
from .._models.base import Model, assignment, typeset_lines
from .._printing.summaries import decimal, short_latex
from .._support.budget import Budget
from .._support.errors import ExactcoalError
from .recipe import Recipe
from .views import View

_GLANCE = Budget(0.1, bytes_per_second=1e9)
_LONGEST_LINE = 900


class Shown(Protocol):
    """What a display, and a distribution, need of a solution."""

    model: Model
    n0: Any
    _view: View
    _budget: Budget

    def _with_budget(self, budget: Budget) -> Self: ...

    def numeric(self, digits: int | None = None) -> Any: ...

    def probability(self, n: Any, t: Any) -> Any: ...


def solution_latex(solution: Shown) -> str:
    glance = solution._with_budget(_GLANCE)
    t = sympy.Symbol("t", positive=True)
    lines = [_heading(solution)]
    if not solution._view.is_numeric:
        lines += _line("P(1, t)", lambda: glance.probability(1, t))
    lines += _moment(r"\mathrm{E}[T_{\mathrm{MRCA}}]", glance, lambda view: view.tmrca.mean())
    lines += _moment(r"\mathrm{E}[L]", glance, lambda view: view.total_length.mean())
    return typeset_lines(lines)


def distribution_latex(solution: Shown, recipe: Recipe) -> str:
    glance, name = solution._with_budget(_GLANCE), recipe.latex()
    lines = [rf"{name} \text{{ for }} {_heading(solution)}"]
    lines += _moment(rf"\mathrm{{E}}[{name}]", glance, lambda view: recipe.of(view).mean())
    lines += _moment(rf"\mathrm{{Var}}[{name}]", glance, lambda view: recipe.of(view).variance())
    return typeset_lines(lines)


def _heading(solution: Shown) -> str:
    model, sample = solution.model, assignment("n_{0}", short_latex(solution.n0))
    return rf"{title_latex(model)},\quad {sample},\quad \text{{time in {model.time_unit}}}"


def _moment(name: str, solution: Shown, moment: Callable[[Any], Any]) -> list[str]:
    return _line(name, lambda: moment(solution)) or _line(name, lambda: moment(solution.numeric()))


def _line(name: str, compute: Callable[[], Any]) -> list[str]:
    try:
        value = compute()
    except ExactcoalError:
        return []
    if isinstance(value, float | sympy.Float):
        return [rf"{name} \approx {short_latex(sympy.Float(value, 12))}"]
    if not isinstance(value, sympy.Expr):
        return []
    text = short_latex(value)
    if value.is_Rational and not value.is_Integer:
        text += rf" \approx {short_latex(sympy.Float(decimal(value), 12))}"
    return [f"{name} = {text}"] if len(text) <= _LONGEST_LINE else []
