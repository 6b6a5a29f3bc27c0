"""What `exactcoal solve` prints."""

import json
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy

from .._arithmetic.products import MatrixProduct
from .._models.description import has_table, table_text
from .._models.samples import is_samples
from .._printing.summaries import short_text
from .._results.access import plan_of, with_budget
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._support.budget import Budget
from .._support.errors import InvalidValue, NoClosedForm, NoFormula, TooCostly
from .problems import Problem

_LEADING = 5
_DIGITS = 12
_PATIENCE = 2
_LONGEST_FORMULA = 120
_LAWS = {"tmrca": "T_MRCA", "total_length": "Total length"}
_MOMENTS = ("mean", "variance", "standard_deviation")


def summarise(options: dict[str, Any], as_json: bool) -> str:
    problem = Problem.of(options)
    solution = problem.solution()
    in_n0 = isinstance(solution.n0, sympy.Expr)
    symbolic = bool(solution.n0.free_symbols | solution.model.free_symbols if in_n0 else plan_of(solution).free_symbols)
    # Through epochs the exact forms are long sums of exponentials, worth a line only if they come quickly.
    optional = not (symbolic or as_json or in_n0 or plan_of(solution).constant)
    exact = with_budget(solution, Budget(min(problem.budget, _PATIENCE))) if optional else solution

    def values(ask: Callable[[Solution], Any], digits: int | None) -> tuple[Any, Any]:
        try:
            value = ask(exact)
        except NoClosedForm:
            value = None
        except NoFormula:
            return None, None
        except TooCostly as error:
            if not optional:
                raise TooCostly(f"{error}. For rounded values, use `exactcoal table`") from None
            value = None
        return value, None if symbolic else ask(solution.numeric(digits))

    moments = {
        law: {m: partial(_moment, law, m) for m in _MOMENTS}
        for law in _LAWS
        if law == "tmrca" or solution.n0 is not sympy.oo
    }
    values(moments["tmrca"]["variance"], None)  # The dearest first, so that a refusal comes at once.
    amplitudes = _amplitudes(solution, None if as_json else _LEADING)
    if as_json:
        summary = {
            "model": problem.model,
            "parameters": problem.parameters,
            "time_unit": solution.model.time_unit,
        }
        whole = {law: {m: _whole(*values(ask, None)) for m, ask in asks.items()} for law, asks in moments.items()}
        return json.dumps(summary | whole | {"amplitudes": [_whole(*values(a, None)) for a in amplitudes]}, indent=1)
    kind = "discrete" if solution.model.discrete else "continuous"
    model, sample = solution.model, problem.parameters["n0"] if is_samples(solution.n0) else solution.n0
    lines = [f"{type(model).__name__ if has_table(model) else model}, n0 = {sample}"]
    lines += [table_text(model)] if has_table(model) else []
    lines += [f"Time is {kind}, in {model.time_unit}."]
    for law, asks in moments.items():
        lines += ["", _LAWS[law]]
        lines += [_line(m.replace("_", " "), *values(asks[m], _DIGITS)) for m in ("mean", "standard_deviation")]
    if amplitudes:
        lines += [
            "",
            f"Leading amplitudes of P(1, t) = Σ A(1, k)·{'λ_k^t' if solution.model.discrete else 'exp(λ_k·t)'}",
        ]
        lines += [_line(f"A(1, {k})", *values(ask, _DIGITS)) for k, ask in enumerate(amplitudes, 1)]
    return "\n".join(lines)


def _moment(law: str, method: str, solution: Solution) -> Any:
    return Quantity(law, method).at(solution, ())


def _amplitudes(solution: Solution, most: int | None) -> list[Callable[[Solution], Any]]:
    """The first row, for the models that have one."""
    try:
        solution.amplitude(1, 1)
    except TooCostly:
        raise
    except InvalidValue:
        return []
    count = min(solution.n0, most or solution.n0) if isinstance(solution.n0, int) else _LEADING
    return [partial(Quantity(None, "amplitude").at, point=(1, k)) for k in range(1, count + 1)]


def _whole(exact: sympy.Expr | None, double: float | None) -> dict[str, Any]:
    return {
        "exact": None if exact is None else str(exact),
        "double": double if double is not None and math.isfinite(double) else None,
    }


def _line(name: str, exact: sympy.Expr | None, rounded: Any) -> str:
    if rounded is None and exact is None:
        return f"  {name:<20}no closed form"
    if rounded is None or exact is None or exact.has(MatrixProduct):
        exact = exact if rounded is None else None
        return f"  {name:<20}{rounded if exact is None else exact!s}"
    text = short_text(exact)
    if exact.is_Integer and "..." not in text:
        return f"  {name:<20}{text}"
    if len(text) > _LONGEST_FORMULA or exact.has(sympy.RootSum):
        return f"  {name:<20}{rounded!s:<20} (--json gives the formula)"
    return f"  {name:<20}{rounded!s:<20} = {text}"
