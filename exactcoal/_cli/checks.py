"""What `exactcoal check` does."""

import json
import math
from functools import cache
from typing import Any, BinaryIO

from .._checking.comparison import Tolerance
from .._checking.files import check_sheet, read_draws
from .._checking.report import CheckReport
from .._checking.samples import SampleReport, check_samples
from .._formats.sheets import Source
from .._results.quantities import DISTRIBUTIONS, Quantity
from .._results.solution import Solution
from .._support.errors import InvalidValue
from .catalogue import NUMBER_OPTIONS
from .grids import Column, flag, given_arguments, quantity_of
from .problems import Problem, value


def run_check(file: BinaryIO, options: dict[str, Any], as_json: bool) -> tuple[bool, str]:
    """Whether the file passed, and the report."""
    if file.isatty():
        raise InvalidValue("give a FILE to check, or pipe one in")
    source = Source(file)
    problem = Problem.of(options, source.description)
    asked = options["quantity"] or (source.description or {}).get("quantity")
    if asked is None:
        raise InvalidValue("give --quantity, such as probability or tmrca.cdf; or tmrca for a file of draws")
    asked = asked.lower().replace("-", "_")
    report = (_check_draws if asked in DISTRIBUTIONS else _check_values)(source, problem, asked, options)
    return report.passed, json.dumps(_strict(report.to_dict()), indent=1) if as_json else repr(report)


def _check_draws(source: Source, problem: Problem, asked: str, options: dict[str, Any]) -> SampleReport:
    quantity = Quantity(asked, "mean")
    given = given_arguments(options, quantity.arguments, asked)
    if missing := [name for name in quantity.arguments if name not in given]:
        raise InvalidValue(f"draws of {asked} need {flag(missing[0])}")
    if tolerances := [name for name in ("rtol", "atol", "ulps") if options[name] is not None]:
        raise InvalidValue(f"draws are tested at a --level, and take no --{tolerances[0]}")
    law = quantity.distribution(problem.solution(), [value(given[name], name) for name in quantity.arguments])
    return check_samples(read_draws(source, asked), law, level=options["level"])


def _check_values(source: Source, problem: Problem, asked: str, options: dict[str, Any]) -> CheckReport:
    quantity = quantity_of(asked, options)
    if quantity.method == "joint_sfs":
        quantity = quantity.shaped(problem.solution())
    doubles = Column(quantity, exact=False, digits=None)
    given = given_arguments(options, quantity.arguments, quantity)

    @cache
    def solve(cells: tuple[tuple[str, Any], ...]) -> Solution:
        for name, cell in cells:
            if options[name] is not None and (
                isinstance(cell, str) or value(f"{options[name]}", name) != value(f"{cell}", name)
            ):
                raise InvalidValue(f"{name} is {cell} here, but --{name} is {options[name]}; give one of them")
        return problem.with_parameters(dict(cells)).solution()

    tolerance = Tolerance.read(options["rtol"], options["atol"], options["ulps"])
    fixed = {name: doubles.argument(text, name) for name, text in given.items()}
    return check_sheet(source, quantity, fixed, NUMBER_OPTIONS, solve, tolerance)


def _strict(data: Any) -> Any:
    """JSON has no NaN or infinity, so they go as text."""
    if isinstance(data, dict):
        return {key: _strict(entry) for key, entry in data.items()}
    return repr(data) if isinstance(data, float) and not math.isfinite(data) else data
