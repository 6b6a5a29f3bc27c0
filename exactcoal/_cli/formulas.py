"""What `exactcoal latex` writes."""

from typing import Any

from .._arithmetic.expressions import to_sympy
from .._export.latex import latex
from .._models.parameters import bounded
from .._results.solution import Solution
from .._results.unsampled.pairs import pairs_of
from .._support.declarations import ARRAYS, DEMES, DISTRIBUTIONS, QUANTITIES, SPECTRA
from .._support.errors import InvalidValue
from .grids import Column, flag, given_arguments, quantity_of
from .problems import Problem, value


def typeset(options: dict[str, Any]) -> str:
    asked = (options["quantity"] or "").lower().replace("-", "_")
    result = _result(Problem.of(options).solution(), asked, options)
    name = options["name"] or (None if options["i"] else ARRAYS.get(asked))
    if not name and (demes := [options[key] for key in DEMES if options[key] is not None]):
        name = f"{QUANTITIES[asked].letter}({', '.join(demes)})"
    text = latex(
        result,
        name=name,
        display=True,
        **{key: options[key] for key in ("label", "document", "digits", "width")},
    )
    return text.rstrip("\n") + "\n"


def _result(solution: Solution, asked: str, options: dict[str, Any]) -> Any:
    if asked in ("pairs", "pairs.times"):
        given_arguments(options, (), asked)
        return pairs_of(solution) if asked == "pairs" else pairs_of(solution).times()
    if asked in SPECTRA and not options["i"]:
        quantity, rate = quantity_of(asked, options), options["mutation_rate"]
        given_arguments(options, ("mutation_rate",), asked)
        if asked == "sfs_covariance":
            return solution.sfs_covariance(mu=value(rate, "mutation_rate"))
        lengths = getattr(solution, asked)(**{form: True for form in quantity.forms if form != "mutations"})
        return lengths if rate is None else lengths * to_sympy(bounded(value(rate, "mutation_rate"), "mu", zero=True))
    if not asked or (asked in ARRAYS and asked not in SPECTRA):
        given_arguments(options, (), asked or "the whole solution")
        quantity_of("probability", options)
        return getattr(solution, asked) if asked else solution
    quantity = quantity_of(f"{asked}.mean" if asked in DISTRIBUTIONS else asked, options).shaped(solution)
    given = {"t": "t", "s": "s"} | given_arguments(options, quantity.arguments, asked)
    if missing := [name for name in quantity.arguments if name not in given]:
        raise InvalidValue(f"{asked} needs {flag(missing[0])}")
    column = Column(quantity, exact=True, digits=None)
    point = [column.argument(given[name], name) for name in quantity.arguments]
    return quantity.distribution(solution, point) if asked in DISTRIBUTIONS else quantity.at(solution, point)
