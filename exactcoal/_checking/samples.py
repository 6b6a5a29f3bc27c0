"""Checking a simulator's output against the exact law."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import scipy

from .._results.access import is_one_law, is_whole, recipe_of
from .._results.distribution import Distribution
from .._support.errors import ExactcoalError, InvalidType, InvalidValue, TooCostly, shown
from .rivals import factor_text, rivals, simplest_first
from .verdict import Verdict

_COMPARED = 1500
"""The cdfs are compared at this many points at most, which can only lower their distance."""
_POWER = 0.9
_FITS = 0.01
"""An explanation must itself pass at this level."""


@dataclass(frozen=True, repr=False)
class SampleReport(Verdict):
    """The result of `check_samples`. It is true if it passed."""

    passed: bool
    subject: str
    count: int
    level: float
    p_value: float
    """Of the tests together; it errs on the large side."""
    distance: float | None
    """The largest gap between the cdfs, if the exact one is available."""
    bias: float | None
    """The sample mean over the true mean, less 1."""
    detectable_bias: float | None
    """The bias that these many draws reveal nine times in ten, if they are enough to test the mean."""
    impossible: int
    """Draws that the law never gives: NaN, negative, fractional in a discrete law, or outside its range."""
    diagnosis: str | None

    def _headline(self) -> str:
        return f"{self.count:,} draws, of {self.subject}"

    def _findings(self) -> list[tuple[str, str]]:
        rows = (
            [] if self.passed or not self.count else [("diagnosis", self.diagnosis or "none of the known faults fits")]
        )
        rows.append(("p-value", f"{self.p_value:.2g}, at level {self.level:g}"))
        if self.bias is not None:
            seen = (
                "too few draws to test it"
                if self.detectable_bias is None
                else f"{self.detectable_bias:.2%} would be detected"
            )
            rows.append(("bias of mean", f"{self.bias:+.2%}; {seen}"))
        rows.append(("gap in cdf", "not available" if self.distance is None else f"{self.distance:.2g}"))
        return rows + [("impossible", f"{self.impossible:,} draws")] * bool(self.impossible)

    def to_dict(self) -> dict[str, Any]:
        """The report as plain data."""
        return asdict(self)


class _Tests(NamedTuple):
    p_value: float
    distance: float | None
    bias: float | None
    error: float | None
    """The standard error of the bias."""
    impossible: int


def check_samples(samples: Any, distribution: Distribution, *, level: float = 0.001) -> SampleReport:
    """Test independent draws against an exact law, such as `sol.tmrca`.

    Right draws fail with probability at most about `level`. Half of that goes to the Kolmogorov–Smirnov
    test, which is conservative for a discrete law, and half to a test of the mean.
    """
    if not isinstance(distribution, Distribution) or not is_one_law(distribution):
        raise InvalidType(f"distribution must be one law such as sol.tmrca, not {shown(distribution)}")
    if not is_whole(distribution):
        raise InvalidValue("in discrete time, draws of a reward are tested as whole numbers; scale the reward so")
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise InvalidValue(f"level must be between 0 and 1, not {shown(level)}")
    try:
        draws = np.asarray(samples if hasattr(samples, "__len__") else list(samples), dtype=float)
    except (TypeError, ValueError):
        raise InvalidType(f"samples must be numbers, not {shown(samples)}") from None
    if draws.squeeze().ndim > 1:
        raise InvalidValue(f"samples must be one list of draws, not an array of shape {draws.shape}")
    draws, law = np.sort(draws.ravel()), distribution.numeric()
    tests = _test(draws, law) if len(draws) else _Tests(math.nan, None, None, None, 0)
    passed = bool(tests.p_value >= level)
    return SampleReport(
        passed=passed,
        subject=f"{recipe_of(law)} for {shown(law.solution.model, 150)}, n0={law.solution.n0}",
        count=len(draws),
        level=level,
        p_value=tests.p_value,
        distance=tests.distance,
        bias=tests.bias,
        detectable_bias=tests.error
        and float(tests.error * (scipy.stats.norm.isf(level / 4) + scipy.stats.norm.ppf(_POWER))),
        impossible=tests.impossible,
        diagnosis=None if passed or not len(draws) else _diagnosis(draws, law, tests, max(level, _FITS)),
    )


def _test(draws: np.ndarray, law: Distribution) -> _Tests:
    """Both tests, on sorted draws."""
    count = len(draws)
    impossible = np.isnan(draws) | (draws < 0) | (law.discrete & (draws != np.floor(draws)))
    finite = draws[np.isfinite(draws) & ~impossible]
    p_values, distance, bias, error = [], None, None, None
    with suppress(_Unavailable):
        mean, variance, third = _ask(lambda: (law.mean(), law.variance(), law.cumulant(3)))
        impossible |= np.isinf(draws) | ((draws != mean) if variance == 0 else False)
        bias = float(finite.mean() / mean - 1) if mean and len(finite) else None
        skewness = third / variance / math.sqrt(variance * count) if variance else math.inf
        # The mean of the draws is taken to follow the gamma law with its first three exact cumulants.
        if bias is not None and count >= 100 and abs(skewness) < 0.25:
            error = math.sqrt(variance / count) / mean
            tails = scipy.stats.pearson3.cdf(bias / error, skewness), scipy.stats.pearson3.sf(bias / error, skewness)
            p_values.append(2 * min(tails))
    try:
        points = np.unique(finite[np.linspace(0, len(finite) - 1, min(len(finite), _COMPARED)).astype(int)])
        upper, reached = _ask(lambda: (law.cdf(points), law.cdf(math.inf)))
        lower = law.cdf(points - 1) if law.discrete else np.where(points > 0, upper, 0)
        gaps = [
            draws.searchsorted(points, "right") / count - upper,
            draws.searchsorted(points) / count - lower,
        ]
        distance = float(max(abs(np.concatenate([*gaps, [len(finite) / count - reached]]))))
        p_values.append(scipy.stats.kstwo.sf(distance, count))
        if law.discrete:
            impossible |= np.isin(draws, [x for x in points[upper == lower] if law.logpmf(x) == -math.inf])
    except _Unavailable as unavailable:
        if not p_values and not impossible.any():
            raise InvalidValue(f"samples are too few to test by their mean, and {unavailable}") from None
    p_value = 0.0 if impossible.any() else min(1.0, len(p_values) * float(min(p_values)))
    return _Tests(p_value, distance, bias, error, int(impossible.sum()))


class _Unavailable(Exception):
    pass


def _ask(compute: Any) -> Any:
    try:
        return compute()
    except TooCostly:
        raise
    except InvalidValue as error:
        raise _Unavailable(error) from None


def _diagnosis(draws: np.ndarray, law: Distribution, tests: _Tests, level: float) -> str | None:
    for finding, adjusted, rival in _explanations(draws, law, tests):
        with suppress(ExactcoalError):
            found = _test(adjusted, rival())
            if found.p_value >= level and (found.distance is not None or "factor" not in finding):
                return finding
    return None


def _explanations(draws: np.ndarray, law: Distribution, tests: _Tests) -> Iterator[tuple[str, np.ndarray, Any]]:
    solution, recipe = law.solution, recipe_of(law)
    is_time = recipe.name in ("tmrca", "time_to", "total_length")
    for change in (1, -1) if law.discrete and is_time else ():
        yield f"matches with a shift of one generation: each draw is {change:+}", draws - change, lambda: law
    for rival in rivals([solution]):
        yield rival.finding, draws, lambda make=rival.make: recipe.of(make(solution))
    if is_time and tests.bias is not None and tests.error and tests.bias > -1:
        for factor in simplest_first(1 + tests.bias, solution, 2.5 * tests.error)[:4]:
            adjusted = draws / float(factor)
            found = f"matches with a constant factor of {factor_text(factor)} on time"
            yield found, adjusted.round() if law.discrete else adjusted, lambda: law
