"""Checking a Python function."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
import sympy

from .._results.quantities import Quantity
from .._support.errors import InvalidType, InvalidValue, shown
from .._support.progress import track
from .comparison import Point, Tolerance, Truth, exactly
from .points import default_points, read_points
from .report import CheckReport, judge


def check(
    function: Callable[..., Any],
    reference: Callable[..., Any],
    points: Any = None,
    *,
    rtol: float | None = None,
    atol: float | None = None,
    ulps: float | None = None,
) -> CheckReport:
    """Compare `function` with a quantity of a solution, such as `sol.tmrca.cdf` or `sol.probability`.

    `function` takes the same arguments, as scalars or as arrays, and returns float32 or float64. `points`
    is a list of numbers, a list of tuples, or a dict of lists that stands for their grid; by default they
    cover the bulk, tiny times and the far tail. An error passes up to atol + max(rtol·|truth|, ulps·ulp).
    With no tolerance given, rtol is 1e-11, or 1e-4 for float32.

    >>> import exactcoal as ec, math
    >>> ec.check(lambda t: math.exp(-t / 200), ec.solve(ec.Kingman(100), 2).tmrca.ccdf).diagnosis
    'matches N = 200, twice the N given; N counts gene copies, so it is 2·Ne for diploids'
    """
    if not callable(function):
        raise InvalidType(f"function must be callable, not {shown(function)}")
    quantity, solution = Quantity.bound(reference)
    Tolerance.read(rtol, atol, ulps)
    where = default_points(quantity, solution) if points is None else read_points(points, quantity)
    results = [_call(function, arguments) for arguments in track(where, "calls")]
    kinds = {type(value) for value, _ in results}
    dtype = next((kind for kind in (np.float16, np.float32) if kind in kinds), np.float64)
    seen = [
        Point(solution, at, exactly(value), "", raised=error) for at, (value, error) in zip(where, results, strict=True)
    ]
    truth = Truth(quantity)
    truths = [truth.of(point) for point in track(seen, "true values")]
    subject = f"{quantity} for {shown(solution.model, 150)}, n0={solution.n0}"
    return judge(truth, seen, truths, Tolerance.read(rtol, atol, ulps, dtype), subject)


def _call(function: Callable[..., Any], arguments: tuple) -> tuple[Any, str | None]:
    """The value and None, or NaN and what was raised. A function that refuses scalars gets arrays."""
    errors = []
    for given in (arguments, [np.array([x]) for x in arguments]):
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(function(*given))
            if result.size != 1 or result.dtype.kind not in "fiuO":
                raise TypeError(f"the result {shown(result)} is not one real number")
            if not isinstance(value := result.reshape(())[()], Number | sympy.Expr):
                raise TypeError(f"the result {shown(value)} is not a number")
            exactly(value)
            return value, None
        except Exception as error:
            errors.append(f"{type(error).__name__}: {error}")
    return math.nan, errors[0]


def assert_matches(
    function: Callable[..., Any], reference: Callable[..., Any], points: Any = None, **tolerance: float
) -> CheckReport:
    """`check` for test suites: it raises an `AssertionError` that holds the report, unless it passes."""
    __tracebackhide__ = True
    report = check(function, reference, points, **tolerance)
    if not report.passed:
        raise AssertionError(repr(report))
    return report


def first_failure(
    function: Callable[..., Any],
    reference: Callable[[Any], Callable[..., Any]],
    n0s: Iterable[Any],
    points: Any = None,
    **tolerance: float,
) -> CheckReport | None:
    """The report for the first of `n0s` at which `check` fails, or None. Its `n0` says which.

    `function` takes n0 before its other arguments, and `reference(n0)` gives the quantity, as in
    `lambda n0: solve(Kingman(), n0).tmrca.cdf`. Every n0 is tried, since errors need not grow steadily.
    """
    if not callable(function):
        raise InvalidType(f"function must be callable, not {shown(function)}")
    if not isinstance(n0s, Iterable) or not (samples := list(n0s)):
        raise InvalidValue(f"n0s must list at least one sample size, such as range(2, 100), not {shown(n0s)}")
    for n0 in track(samples, "sample sizes"):
        if not (report := check(partial(function, n0), reference(n0), points, **tolerance)):
            return report
    return None
