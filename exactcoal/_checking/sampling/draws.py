"""Independent draws of one quantity or of a spectrum, and the tests of each against a solution."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.stats

from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.reading import read_number
from ..._results.access import has_quick_covariances, plan_of
from ..._results.distribution import Distribution
from ..._results.solution import Solution
from ..._results.variables import Variable
from ..._support.declarations import QUANTITIES
from ..._support.errors import InvalidValue, TooCostly
from ..._support.folding import class_sizes, fold, folding
from . import evidence

_POINTS, _FEW_POINTS = 1500, 100
"""The most at which cdfs are compared, in a test alone and in one of several. That can only lower their distance."""
_MOST_SITES = 60
"""Through a history, the law of more is dear."""


class Outcome(NamedTuple):
    """What one statistical test found."""

    p_value: float
    impossible: np.ndarray
    """Whether each draw is."""
    distance: float | None = None
    bias: float | None = None
    error: float | None = None
    """The standard error of the bias."""
    detail: str = ""
    untested: str = ""


def _miss(draws: np.ndarray, means: Any, rounding: float) -> float:
    if len(draws) < 100:
        return 0
    errors = draws.std(axis=0) / math.sqrt(len(draws))
    return float(np.nan_to_num((abs(draws.mean(axis=0) - means) - rounding) / errors, posinf=0).max(initial=0))


class _Unavailable(Exception):
    """The model does not give what a test needs."""


@dataclass(frozen=True)
class Draws:
    """Each value may be off by its `rounding`. If `alone`, a test that is too costly is refused, not left out.

    If `averaged`, each is a sum along a sequence that recombines. It then has the law's mean, and at most its variance.
    """

    variable: Variable
    values: np.ndarray
    rounding: float = 0
    alone: bool = True
    averaged: bool = False

    @property
    def name(self) -> str:
        return str(self.variable) if self.alone else self.variable.name

    @property
    def mutates(self) -> bool:
        return QUANTITIES[self.variable.name].counts_mutations

    def at_rate(self, factor: Any) -> "Draws":
        """With the mutation rate multiplied."""
        if not self.mutates:
            return self
        *others, mu = self.variable.arguments
        return replace(
            self, variable=self.variable._replace(arguments=(*others, to_sympy(read_number(mu, "mu")) * factor))
        )

    def in_unit(self, factor: float, whole: bool) -> "Draws":
        values = self.values / factor
        return replace(self, values=values.round() if whole else values, rounding=self.rounding / factor)

    def _ask(self, compute: Any) -> Any:
        try:
            return compute()
        except InvalidValue as error:
            raise error if isinstance(error, TooCostly) and self.alone else _Unavailable(error) from None

    def miss(self, solution: Solution) -> float:
        """How many standard errors the mean is off: a quick way to rule a solution out."""
        return _miss(self.values[np.isfinite(self.values), None], self.variable.of(solution).mean(), self.rounding)

    def _test_mean_alone(self, law: Distribution, finite: np.ndarray, impossible: np.ndarray) -> Outcome:
        mean, variance, impossible = law.mean(), law.variance(), impossible | np.isinf(self.values)
        why = "recombination changes" if self.averaged else "is not available"
        untested = f"the law of {self.name} beyond its mean, which {why}"
        if impossible.any():
            return Outcome(0.0, impossible, untested=untested)
        p_value = evidence.p_value(evidence.against_mean(finite, mean, variance, self.rounding))
        bias, error = (finite.mean() / mean - 1, math.sqrt(variance / len(finite)) / mean) if mean else (None, None)
        return Outcome(p_value, impossible, None, bias and float(bias), error, untested=untested)

    def test(self, solution: Solution, enough: float = 0) -> Outcome:
        """Of the mean and of the cdf. The second is left out if the first has a p-value below `enough`."""
        law, draws, count = self.variable.of(solution), self.values, len(self.values)
        impossible = (
            np.isnan(draws)
            | ((draws < 0) & (self.variable.name != "combination"))
            | ((law.discrete and self.variable.name != "pairwise_differences") & (draws != np.floor(draws)))
        )
        finite = np.sort(draws[np.isfinite(draws) & ~impossible])
        if self.averaged or not QUANTITIES[self.variable.name].shown_by:
            return self._test_mean_alone(law, finite, impossible)
        p_values, distance, bias, error, variance, untested = [], None, None, None, None, ""
        with suppress(_Unavailable):
            mean, variance, third = self._ask(lambda: (law.mean(), law.variance(), law.cumulant(3)))
            impossible |= np.isinf(draws) | ((abs(draws - mean) > self.rounding) if variance == 0 else False)
            bias = float(finite.mean() / mean - 1) if mean and len(finite) else None
            skewness = third / variance / math.sqrt(variance * count) if variance else math.inf
            # The mean of the draws is taken to follow the gamma law with its first three exact cumulants.
            if bias is not None and count >= 100 and abs(skewness) < 0.25:
                error, slack = math.sqrt(variance / count) / mean, self.rounding / mean
                low = scipy.stats.pearson3.cdf((bias + slack) / error, skewness)
                p_values.append(2 * min(low, scipy.stats.pearson3.sf((bias - slack) / error, skewness)))
        try:
            if not (p_values and p_values[0] < enough):
                distance = self._distance(law, finite, impossible)
                p_values.append(scipy.stats.kstwo.sf(distance, count))
        except _Unavailable as unavailable:
            untested = f"the law of {self.name} beyond its mean, which is not available or not quick for this model"
            if not p_values and not impossible.any():
                if self.alone or variance is None:
                    raise InvalidValue(f"samples are too few to test by their mean, and {unavailable}") from None
                p_values.append(evidence.p_value(evidence.against_mean(finite, mean, variance, self.rounding)))
        p_value = 0.0 if impossible.any() else min(1.0, len(p_values) * float(min(p_values)))
        return Outcome(p_value, impossible, distance, bias, error, untested=untested)

    def _distance(self, law: Distribution, finite: np.ndarray, impossible: np.ndarray) -> float:
        """That of Kolmogorov and Smirnov. It also marks the draws that turn out to be impossible."""
        compared = min(len(finite), _POINTS if self.alone else _FEW_POINTS)
        points = np.unique(finite[np.linspace(0, len(finite) - 1, compared).astype(int)])
        if self.mutates and not self.alone and not (plan := plan_of(law.solution)).constant:
            if plan.grows or max(plan.deme_counts) > 2:
                raise _Unavailable
            points = points[points <= _MOST_SITES]
        upper, reached = self._ask(lambda: (law.cdf(points), law.cdf(math.inf)))
        lower = law.cdf(points - 1) if law.discrete else np.where(points > 0, upper, 0)
        count, gaps = len(self.values), [abs(len(finite) / len(self.values) - reached)]
        for side, true in (("right", upper), ("left", lower)):
            fewest, most = (finite.searchsorted(points + x * self.rounding, side) / count for x in (-1, 1))  # type: ignore[call-overload]
            gaps += [*(fewest - true), *(true - most)]
        if law.discrete:
            impossible |= np.isin(self.values, [x for x in points[upper == lower] if law.logpmf(x) == -math.inf])
        return float(max(gaps))


@dataclass(frozen=True)
class SpectrumDraws:
    """A spectrum for each replicate, with its corners: of lengths, or with `mu` of mutations.

    `used` says which entries are given. Each branch may be off by its `rounding`.
    """

    values: np.ndarray
    used: np.ndarray
    mu: Any = None
    folded: bool = False
    rounding: float = 0

    @property
    def name(self) -> str:
        return ("joint " * (self.values.ndim > 2)) + (
            "spectrum of mutations" if self.mutates else "spectrum of lengths"
        )

    @property
    def mutates(self) -> bool:
        return self.mu is not None

    def at_rate(self, factor: Any) -> "SpectrumDraws":
        return replace(self, mu=self.mu * factor) if self.mutates else self

    def in_unit(self, factor: float, whole: bool) -> "SpectrumDraws":
        return replace(self, values=self.values / factor, rounding=self.rounding / factor)

    def _means(self, solution: Solution) -> np.ndarray:
        shape = self.values.shape[1:]
        means = solution.joint_sfs() if len(shape) > 1 else np.pad(solution.sfs(), 1)
        if means.shape != shape:
            raise InvalidValue(f"the spectra have the shape {shape}, but the sample gives {means.shape}")
        return (fold(means) if self.folded else means)[self.used] * (float(self.mu) if self.mutates else 1)

    def miss(self, solution: Solution) -> float:
        """As `Draws.miss`, for the worst of the entries that are often met."""
        draws = self.values[:, self.used]
        common = (draws > 0).sum(axis=0) >= 100
        return _miss(draws[:, common], self._means(solution)[common], self.rounding * sum(self.values.shape[1:]))

    def test(self, solution: Solution, enough: float = 0) -> Outcome:
        shape, n = self.values.shape[1:], plan_of(solution).copies
        rate, means = float(self.mu) if self.mutates else 1, self._means(solution)
        draws, sizes = self.values[:, self.used], class_sizes(shape)[self.used]
        slack = self.rounding * (n // sizes + self.folded)  # So many branches can be above that many samples.
        impossible = ~np.isfinite(draws) | (draws < 0) | ((means == 0) & (draws > slack))
        if self.mutates:
            impossible |= (draws * (1 + self.folded)) % 1 != 0
        if impossible.any():
            return Outcome(0.0, impossible.any(axis=1))
        covariance, squares = self._second_moments(solution, n, rate)
        found: list[dict[str, float]] = []
        if covariance is None or len(shape) > 1:
            # An entry is never above its whole class, which bounds its variance.
            names = (f"the mean at {tuple(at)}" for at in np.argwhere(self.used).tolist())
            bounds = squares[np.minimum(sizes, len(squares)) - 1] - means**2
            found.append(
                {
                    name: evidence.average([evidence.against_mean(x, m, v, e), evidence.against_excess((x - e) / m)])
                    for name, x, m, v, e in zip(names, draws.T, means, bounds, slack, strict=True)
                    if m
                }
            )
        whole = np.bincount(class_sizes(shape).ravel())
        classes = [i for i in np.unique(sizes) if (sizes == i).sum() == whole[i] and i <= len(squares)]
        if covariance is not None and classes:
            pooling = (sizes == np.array(classes)[:, None]).astype(float)
            covariance = covariance[np.ix_(*[np.array(classes) - 1] * 2)]
            found += _of_classes(draws @ pooling.T, pooling @ means, covariance, pooling @ slack, classes, n)
        found = [group for group in found if group]
        if not found:
            return Outcome(1.0, impossible.any(axis=1))
        strongest = max((x, name) for group in found for name, x in group.items())[1]
        p_value = evidence.p_value(evidence.average(evidence.average(group.values()) for group in found))
        return Outcome(
            p_value, impossible.any(axis=1), bias=draws.mean(axis=0).sum() / means.sum() - 1, detail=strongest
        )

    def _second_moments(self, solution: Solution, n: int, rate: float) -> tuple[np.ndarray | None, np.ndarray]:
        """The covariances of the classes, if they are quick to find, and bounds on their mean squares.

        The tests use them as upper bounds alone, so they hold for sums along a sequence that recombines too.
        """
        weights = folding(n, self.folded)
        if has_quick_covariances(solution):
            with suppress(TooCostly):
                covariance = weights @ solution.sfs_covariance(mu=self.mu) @ weights.T
                return covariance, covariance.diagonal() + (rate * weights @ solution.sfs()) ** 2
        # At any time at most n/i lineages are above i samples, and none is above more than the whole tree.
        lengths, height = rate * weights @ solution.sfs(), solution.tmrca.moment(2)
        squares = np.minimum(solution.total_length.moment(2), (weights @ (n // np.arange(1, n))) ** 2 * height)
        return None, rate**2 * squares + lengths * self.mutates


def _of_classes(
    draws: np.ndarray, means: np.ndarray, covariance: np.ndarray, slack: np.ndarray, classes: list[int], n: int
) -> list[dict[str, float]]:
    """Evidence against each mean, against those of the usual sums, and against the covariances."""
    sizes = np.array(classes)
    pairs, ones = sizes * (n - sizes), np.ones(len(sizes))
    sums = {
        "the total": ones,
        "pairwise differences": pairs,
        "Tajima's contrast": pairs / (pairs @ means) - 1 / means.sum(),
    }
    groups = [{f"the mean of class {i}": w for i, w in zip(classes, np.eye(len(sizes)), strict=True)}, sums]
    found = [
        {
            name: evidence.against_mean(draws @ w, means @ w, w @ covariance @ w, abs(w) @ (slack + 1e-12 * means))
            for name, w in group.items()
        }
        for group in groups
    ]
    spreads, axes = np.linalg.eigh(covariance)
    if (kept := spreads > 1e-9 * spreads.max()).any():
        whitening = axes[:, kept] / np.sqrt(spreads[kept])
        scores = np.maximum(abs((draws - means) @ whitening) - slack @ abs(whitening), 0)
        found.append({"the covariances": evidence.against_excess((scores**2).mean(axis=1))})
    return found


Part = Draws | SpectrumDraws
