"""Checking what a program in any language printed."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from .._arithmetic.reading import exactly
from .._arithmetic.rounding import to_float
from .._formats.cells import Number, mixed_rounding_errors, parse, parse_columns, printed_digits, rounding_errors
from .._formats.parsing import parse_expression, parse_word
from .._formats.sheets import Sheet, Source
from .._formats.spectra import Spectra
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._support.declarations import DISTRIBUTIONS, TEXTS
from .._support.errors import ExactcoalError, InvalidValue, TooCostly, shown
from .._support.progress import track
from .arrays import LINKED, check_spectra
from .comparison import Point, Tolerance, Truth
from .references import Reference, describe
from .report import CheckReport, judge
from .sampling.report import SampleReport
from .sampling.samples import check_replicates

_FEWEST_REPLICATES = 10
_FULL_DOUBLE = 16
_ANY_DOUBLE = 17
"""Digits that are enough to name any double. Text with more came from a wider type."""


def find_columns(sheet: Sheet, wanted: dict[str, Collection[str]], optional: Collection[str]) -> dict[str, int]:
    """Where each column is. `wanted` gives the spellings of the needed ones.

    Letter case does not matter, except where it alone tells n from N.
    """
    found: dict[str, int] = {}
    spellings = {**wanted, **{name: [name] for name in optional if name not in wanted}}
    for exact in (True, False):
        # An N in place of a needed n is that n; but an n is never taken for the population size.
        for name in (name for name in spellings if name not in found and (exact or name != "N")):
            free = [(i, title) for i, title in enumerate(sheet.header) if i not in found.values()]
            if exact and name == "N" and "n" in wanted and "n" not in found:
                continue
            places = [i for i, title in free if (title == name if exact else title.lower() in spellings[name])]
            if len(places) > 1:
                titles = " and ".join(repr(sheet.header[i]) for i in places)
                raise InvalidValue(f"{sheet.header_line}: the columns {titles} could each be {name}; rename one")
            if places:
                found[name] = places[0]
    if missing := [name for name in wanted if name not in found]:
        raise InvalidValue(
            f"{sheet.header_line}: no column is named {missing[0]}; the header has {', '.join(sheet.header)}"
        )
    return found


def read_draws(source: Source, distribution: str) -> tuple[np.ndarray, list[str]]:
    """The draws, and the line of each."""
    names = ["value", distribution, "sample", "samples", "x", str(DISTRIBUTIONS[distribution].variable)]
    sheet = source.samples(names)
    preferred = next(name for name in names if name in map(str.lower, sheet.header) or name == names[-1])
    at = find_columns(sheet, {preferred: [preferred]}, ())[preferred]
    if not sheet.rows:
        raise InvalidValue("the input has no draws")
    numbers = parse_columns({"the draw": [row[at] for row in sheet.rows]}, sheet.lines)["the draw"]
    draws = np.array([to_float(number.value) for number in numbers])
    if len(draws) > 9 and draws[0] in (0, 1) and (np.diff(draws) == 1).all():
        raise InvalidValue("the input has no column of values: this one numbers the rows")
    return draws, sheet.lines


def check_spectrum_file(
    found: Spectra, reference: Reference, tolerance: Tolerance, level: float
) -> CheckReport | SampleReport:
    """As exact expectations; or, if they are not and there are enough, as replicates of simulated counts."""
    numbers, demes = found.numbers, found.demes or found.labels
    printed = [number if isinstance(number.value, fmpq) else Number(fmpq(0)) for number in numbers.data.flat]
    shown_ones = [
        number for number, hidden in zip(printed, np.ma.getmaskarray(numbers).flat, strict=True) if not hidden
    ]
    slacks = np.full(numbers.shape, fmpq(0))
    slacks[~np.ma.getmaskarray(numbers)] = np.fromiter(rounding_errors(shown_ones), object)
    values = np.fromiter((number.value for number in numbers.data.flat), object).reshape(numbers.shape)
    report = check_spectra(reference, np.ma.masked_array(values, numbers.mask), tolerance, found.folded, slacks, demes)
    whole = all(number.value.q == 1 for number in shown_ones)
    if report.failures and whole and reference.rate and len(values) >= _FEWEST_REPLICATES and not tolerance.chosen:
        counts = np.ma.masked_array(np.frompyfunc(to_float, 1, 1)(values).astype(float), numbers.mask)
        return check_replicates(counts, reference, level, found.folded, demes, linked=True)
    counted = found.kind == "realSFS" or whole
    return replace(report, note=LINKED) if report.failures and (counted or not report.diagnosis) else report


def check_sheet(
    source: Source,
    quantity: Quantity,
    fixed: dict[str, Any],
    parameters: Collection[str],
    solve: Callable[[tuple], Solution],
    tolerance: Tolerance,
) -> CheckReport:
    """`fixed` holds arguments that are not columns. `solve` takes (name, cell) pairs for `parameters`."""
    value_names = list(dict.fromkeys(["value", quantity.method, *["est"] * quantity.of_pairs]))
    sheet = source.table(value_names)
    wanted = {name: [name, "x", "time"] if name == "t" else [name] for name in quantity.arguments if name not in fixed}
    columns = find_columns(sheet, {"value": value_names, **wanted}, [*parameters, *fixed])
    if both := columns.keys() & fixed.keys():
        raise InvalidValue(f"{sheet.header_line}: {both.pop()} is both a column and an option; give one")
    if not sheet.rows:
        raise InvalidValue(f"{sheet.header_line}: there are no rows under the header")
    values_are = (source.description or {}).get("values", "double")
    cells = {name: [row[at] for row in sheet.rows] for name, at in columns.items()}
    if values_are == "exact":
        cells["value"] = [_as_number(text, line) for text, line in zip(cells["value"], sheet.lines, strict=True)]
    # A sample with demes, or a size that grows, is a list in one cell, which the model reads itself.
    texts = [name for name in ("n0", "N") if source.description and name in cells]
    lists = {name: cells.pop(name) for name in texts if name == "n0" or any("(" in cell for cell in cells[name])}
    if "counts" in cells:
        listed = [tuple(re.findall(r"[^\s,()\[\]]+", cell)) for cell in cells.pop("counts")]
    words = {
        name: cells.pop(name) for name in cells.keys() & {*TEXTS, *["i"] * any("(" in x for x in cells.get("i", ()))}
    }
    numbers = parse_columns(cells, sheet.lines)
    truth, points, truths = Truth(quantity), [], []
    slacks = [fmpq(0)] * len(sheet.rows)
    if source.resaved and values_are != "exact":
        slacks = mixed_rounding_errors(cells["value"], numbers["value"])
    elif source.description is None or values_are not in ("double", "exact"):
        slacks = rounding_errors(numbers["value"])
    values = [number.value for number in numbers["value"]]
    if values_are == "double" and printed_digits(numbers["value"]) <= _ANY_DOUBLE:
        values = [_as_double(value) for value in values]
    for i, line in enumerate(track(sheet.lines, "true values")):
        try:
            given = [(name, numbers[name][i].value) for name in numbers if name in parameters]
            solution = solve((*given, *((name, column[i]) for name, column in lists.items())))
            arguments = tuple(
                fixed[name]
                if name in fixed
                else parse_word(words[name][i], name)
                if name in words
                else listed[i]
                if name == "counts"
                else _argument(name, numbers[name][i], values_are == "double")
                for name in quantity.arguments
            )
            points.append(Point(solution, arguments, values[i], line, slacks[i]))
            truths.append(truth.of(points[-1]))
        except ExactcoalError as error:
            raise (TooCostly if isinstance(error, TooCostly) else InvalidValue)(f"{line}: {error}") from None
    if "t" in numbers and not tolerance.chosen and (source.resaved or not source.description):
        _allow_for_rounded_times(truth, points, truths, tolerance, numbers)
    solutions = {point.solution for point in points}
    subject = f"{quantity} for {describe(points[0].solution, quantity)}" + f" and {len(solutions) - 1} more" * (
        len(solutions) > 1
    )
    if ignored := [title for i, title in enumerate(sheet.header) if title and i not in columns.values()]:
        subject += f" (columns not used: {', '.join(ignored)})"
    return judge(truth, points, truths, tolerance, subject)


def _argument(name: str, number: Number, as_double: bool) -> Any:
    """A program that printed 0.1 was working with the nearest double."""
    if isinstance(number.value, float):
        if math.isnan(number.value):
            raise InvalidValue(f"{name} is missing or NaN, so the row names no point")
        return number.value
    if number.value.q == 1:
        return int(number.value)
    return to_float(number.value) if as_double and number.digits and name != "mutation_rate" else number.value


def _as_double(value: Any) -> Any:
    """The double that a decimal was printed from, unless it lies outside their range."""
    double = to_float(value)
    return exactly(double) if 0 < abs(double) < math.inf else value


def _as_number(text: str, line: str) -> str:
    """An exact value from one of our own tables, as a fraction or to 40 digits."""
    if parse(text) is not None:
        return text
    try:
        value = parse_expression(text, "value").evalf(40, maxn=100_000, strict=True)
    except (InvalidValue, ArithmeticError):
        value = None
    if value is None or not value.is_Float:
        raise InvalidValue(f"{line}: cannot evaluate {shown(text)}; write the table with numbers and without --exact")
    return str(value)


def _allow_for_rounded_times(
    truth: Truth,
    points: list[Point],
    truths: list[Any],
    tolerance: Tolerance,
    numbers: dict[str, list[Number]],
) -> None:
    """Times that were printed as briefly as the values may have been rounded too."""
    digits = printed_digits(numbers["t"])
    if not printed_digits(numbers["value"]) - 1 <= digits < _FULL_DOUBLE or digits < 3:
        return
    at = truth.quantity.arguments.index("t")
    for i, (point, error) in enumerate(zip(points, rounding_errors(numbers["t"]), strict=True)):
        comparable = isinstance(truths[i], fmpq) and isinstance(time := exactly(point.arguments[at]), fmpq)
        if comparable and not point.solution.model.discrete and not tolerance.passes(point, truths[i]):
            later = truth.at(point.solution, (*point.arguments[:at], time + error, *point.arguments[at + 1 :]))
            if isinstance(later, fmpq):
                points[i] = point._replace(slack=point.slack + abs(later - truths[i]) * fmpq(11, 10))
