"""What `exactcoal latex` writes."""

from typing import Any

from .._export.latex import latex
from .._results.quantities import DISTRIBUTIONS, Quantity
from .._results.solution import Solution
from .._support.errors import InvalidValue
from .grids import flag, given_arguments
from .problems import Problem, value

_WHOLE = {"amplitudes": "A", "matrix": "W", "eigenvalues": "lambda", "sfs": "xi"}
"""Results that need no argument, and the letter for their entries."""


def typeset(options: dict[str, Any]) -> str:
    asked = (options["quantity"] or "").lower().replace("-", "_")
    result = _result(Problem.of(options).solution(), asked, options)
    name = options["name"] or (None if options["i"] else _WHOLE.get(asked))
    text = latex(
        result,
        name=name,
        display=True,
        **{key: options[key] for key in ("label", "document", "digits", "width")},
    )
    return text.rstrip("\n") + "\n"


def _result(solution: Solution, asked: str, options: dict[str, Any]) -> Any:
    if not asked or (asked in _WHOLE and not options["i"]):
        given_arguments(options, (), asked or "the whole solution")
        return solution.sfs() if asked == "sfs" else getattr(solution, asked) if asked else solution
    quantity = Quantity(asked, "mean") if asked in DISTRIBUTIONS else Quantity.named(asked)
    given = {"t": "t", "s": "s"} | given_arguments(options, quantity.arguments, asked)
    if missing := [name for name in quantity.arguments if name not in given]:
        raise InvalidValue(f"{asked} needs {flag(missing[0])}")
    point = [value(given[name], name) for name in quantity.arguments]
    return quantity.distribution(solution, point) if asked in DISTRIBUTIONS else quantity.at(solution, point)
