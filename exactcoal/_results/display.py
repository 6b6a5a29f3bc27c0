"""What a notebook shows of a solution or a distribution: only what is quick to find, and shortened."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, Self

import sympy

from .._models.base import Model, assignment, typeset_lines
from .._models.description import has_table, table_latex
from .._models.layouts.access import starts_anywhere, title_latex
from .._models.samples import is_samples
from .._printing.summaries import decimal, short_latex
from .._printing.tex_names import state_latex, text_latex
from .._support.budget import Budget
from .._support.errors import ExactcoalError
from .variables import Variable
from .views import View

GLANCE = Budget(0.1, bytes_per_second=1e9)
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
    glance = solution._with_budget(GLANCE)
    t = sympy.Symbol("t", positive=True)
    lines = _heading(solution.model, sample_latex(solution))
    if not solution._view.is_numeric:
        lines += _line("P(1, t)", lambda: glance.probability(1, t))
    lines += _moment(r"\mathrm{E}[T_{\mathrm{MRCA}}]", glance, lambda view: view.tmrca.mean())
    lines += _moment(r"\mathrm{E}[L]", glance, lambda view: view.total_length.mean())
    return typeset_lines(lines)


def distribution_latex(solution: Shown, variable: Variable) -> str:
    glance, name = solution._with_budget(GLANCE), variable.latex()
    lines = _heading(solution.model, sample_latex(solution), rf"{name} \text{{ for }} ")
    lines += _moment(rf"\mathrm{{E}}[{name}]", glance, lambda view: variable.of(view).mean())
    lines += _moment(rf"\mathrm{{Var}}[{name}]", glance, lambda view: variable.of(view).variance())
    return typeset_lines(lines)


def pairs_latex(model: Model, times: Callable[[], Any] | None) -> str:
    lines = _heading(model, r"\text{pairs of copies}")
    with suppress(ExactcoalError):
        if times and len(text := short_latex(sympy.ImmutableMatrix(times()).applyfunc(_rounded))) <= 2 * _LONGEST_LINE:
            lines.append(rf"\mathrm{{E}}[T_{{ab}}] = {text}")
    return typeset_lines(lines)


def _rounded(value: sympy.Expr) -> sympy.Expr:
    return sympy.Float(value, 6) if value.is_Float else value


def sample_latex(solution: Shown) -> str:
    n0 = solution.n0
    if starts_anywhere(solution.model):
        return r"\text{from }" + state_latex(n0)
    if not is_samples(n0):
        return assignment("n_{0}", short_latex(n0))
    parts = (
        str(x.count)
        + ("" if x.deme is None else text_latex(f" from {x.deme}"))
        + (rf"\text{{ at }} {short_latex(x.time, inline=True)}" if x.time else "")
        for x in n0
    )
    return "n_{0} = " + r",\ ".join(parts)


def _heading(model: Model, sample: str, before: str = "") -> list[str]:
    line = rf"{before}{title_latex(model)},\quad {sample},\quad \text{{time in {model.time_unit}}}"
    return [line, table_latex(model)] if has_table(model) else [line]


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
