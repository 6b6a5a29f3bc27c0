"""What a notebook shows of a solution or a distribution: only what is quick to find, and shortened."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy

from .._models.base import assignment, typeset_lines
from .._printing.summaries import decimal, short_latex
from .._support.budget import Budget
from .._support.errors import ExactcoalError

if TYPE_CHECKING:
    from .distribution import Distribution
    from .solution import Solution

_GLANCE = Budget(0.1, bytes_per_second=1e9)
_LONGEST_LINE = 900


def variable_latex(distribution: Distribution) -> str:
    """The usual letter for a distribution's quantity."""
    name, arguments = distribution._recipe
    argument = arguments[0] if arguments else None
    text = short_latex(argument) if isinstance(argument, int | float | sympy.Expr) else "t"
    names = {"tmrca": r"T_{\mathrm{MRCA}}", "total_length": "L", "segregating_sites": "S"}
    return names.get(name) or (f"T_{{{text}}}" if name == "time_to" else f"n({text})")


def solution_latex(solution: Solution) -> str:
    glance = solution._with_budget(_GLANCE)
    t = sympy.Symbol("t", positive=True)
    lines = [_heading(solution)]
    if not solution._view.is_numeric:
        lines += _line("P(1, t)", lambda: glance.probability(1, t))
    lines += _moment(r"\mathrm{E}[T_{\mathrm{MRCA}}]", glance, lambda view: view.tmrca.mean())
    lines += _moment(r"\mathrm{E}[L]", glance, lambda view: view.total_length.mean())
    return typeset_lines(lines)


def distribution_latex(distribution: Distribution) -> str:
    glance, recipe = distribution.solution._with_budget(_GLANCE), distribution._recipe
    name = variable_latex(distribution)
    lines = [rf"{name} \text{{ for }} {_heading(distribution.solution)}"]
    lines += _moment(rf"\mathrm{{E}}[{name}]", glance, lambda view: recipe.of(view).mean())
    lines += _moment(rf"\mathrm{{Var}}[{name}]", glance, lambda view: recipe.of(view).variance())
    return typeset_lines(lines)


def _heading(solution: Solution) -> str:
    model, sample = solution.model, assignment("n_{0}", short_latex(solution.n0))
    return rf"{model._title()},\quad {sample},\quad \text{{time in {model.time_unit}}}"


def _moment(name: str, solution: Solution, moment: Callable[[Solution], Any]) -> list[str]:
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
