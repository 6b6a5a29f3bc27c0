"""Checking a simulator's output against the exact law."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np
import scipy
import sympy

from .._arithmetic.expressions import to_sympy
from .._arithmetic.reading import read_integer
from .._formats.genealogies import Genealogies
from .._models.parameters import bounded
from .._results.access import is_one_law, is_whole, plan_of, recipe_of
from .._results.distribution import Distribution
from .._results.recipe import Recipe
from .._results.solution import Solution
from .._support.errors import ExactcoalError, InvalidType, InvalidValue, shown
from .._support.progress import track
from .arrays import axes_of, with_corners
from .draws import Draws, Outcome, SpectrumDraws
from .references import Reference, describe
from .rivals import (
    FACTORS,
    GENE_COPIES,
    ON_MUTATION,
    SWAPPED,
    constant_size,
    factor_text,
    patiently,
    rivals,
    simplest_first,
)
from .verdict import Verdict

_FEW_POINTS = 100
"""At which to compare a cdf, when it is one test of several."""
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
    tests: dict[str, float] = field(default_factory=dict)
    """The p-value of each quantity that was tested. `distance` and the biases are those of the first."""
    note: str | None = None
    """Where the first impossible draw is, or which part of a spectrum is most at odds."""

    def _headline(self) -> str:
        return f"{self.count:,} draws, of {self.subject}"

    def _findings(self) -> list[tuple[str, str]]:
        rows = (
            [] if self.passed or not self.count else [("diagnosis", self.diagnosis or "none of the known faults fits")]
        )
        rows.append(("p-value", f"{self.p_value:.2g}, at level {self.level:g}"))
        if len(self.tests) > 1:
            rows.append(("of each", "; ".join(f"{name} {p:.2g}" for name, p in self.tests.items())))
        if self.bias is not None:
            seen = (
                "too few draws to test it"
                if self.detectable_bias is None
                else f"{self.detectable_bias:.2%} would be detected"
            )
            of = f" in {next(iter(self.tests))}" if len(self.tests) > 1 else ""
            rows.append(("bias of mean", f"{self.bias:+.2%}{of}; {seen}"))
        rows.append(("gap in cdf", "not available" if self.distance is None else f"{self.distance:.2g}"))
        rows += [("impossible", f"{self.impossible:,} draws")] * bool(self.impossible)
        return rows + ([("note", self.note)] if self.note else [])

    def to_dict(self) -> dict[str, Any]:
        """The report as plain data."""
        return asdict(self)


Part = Draws | SpectrumDraws


def check_samples(
    samples: Any, distribution: Any, *, level: float = 0.001, mu: Any = None, folded: bool | None = None
) -> SampleReport:
    """Test independent draws against an exact law. Right draws fail with probability at most about `level`.

    For a law such as `sol.tmrca`, half of that goes to the Kolmogorov–Smirnov test and half to a test of the mean.
    For `sol.sfs` or `sol.joint_sfs`, each row is one replicate's spectrum: of lengths, or with `mu` of mutations.
    The samples may also be tskit tree sequences; against `sol` itself, all that they hold is then tested.
    """
    read_level(level)
    samples = [samples] if hasattr(samples, "num_trees") else samples
    if not hasattr(samples, "shape") and isinstance(samples, Iterable):
        first = list(islice(samples := iter(samples), 1))
        samples = chain(first, samples)
        if first and hasattr(first[0], "num_trees"):
            return _check_sequences(samples, distribution, level, mu)
        samples = list(samples)
    folded = getattr(samples[0], "folded", None) or folded if isinstance(samples, list) and samples else folded
    try:
        draws: np.ma.MaskedArray = np.ma.array(samples, dtype=float)
    except (TypeError, ValueError):
        raise InvalidType(f"samples must be numbers, rows of them or tree sequences, not {shown(samples)}") from None
    if not isinstance(distribution, Distribution):
        return _check_spectra(draws, distribution, level, mu, folded)
    if mu is not None or folded:
        raise InvalidValue("mu and folded are for spectra, and not for one law")
    if draws.squeeze().ndim > 1:
        raise InvalidValue(f"samples must be one list of draws, not an array of shape {draws.shape}")
    return check_law(draws.filled(math.nan).ravel(), distribution, level)


def read_level(level: Any) -> None:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise InvalidValue(f"level must be between 0 and 1, not {shown(level)}")


def check_law(draws: np.ndarray, law: Distribution, level: float, places: Sequence[str] | None = None) -> SampleReport:
    if not is_one_law(law):
        raise InvalidType(f"distribution must be one law such as sol.tmrca, not {shown(law)}")
    if not is_whole(law):
        raise InvalidValue("in discrete time, draws of a reward are tested as whole numbers; scale the reward so")
    subject = f"{recipe_of(law)} for {describe(law.solution)}"
    return _report([Draws(recipe_of(law), draws)], law.solution, level, subject, places.__getitem__ if places else None)


def _spectrum_of(distribution: Any, mu: Any, folded: bool | None) -> Reference:
    with suppress(InvalidType):
        found = Reference.read(distribution, folded, None, mu)
        if found.quantity.method in ("sfs", "joint_sfs") and "normalized" not in found.quantity.forms:
            return found
    raise InvalidType(
        f"distribution must be one law such as sol.tmrca, or sol.sfs or sol.joint_sfs, not {shown(distribution)}"
    )


def _check_spectra(
    rows: np.ma.MaskedArray, distribution: Any, level: float, mu: Any, folded: bool | None
) -> SampleReport:
    target = _spectrum_of(distribution, mu, folded)
    if rows.ndim < 2 or not rows.size:
        raise InvalidValue(f"samples must have one spectrum in each row, not the shape {rows.shape}")
    full, folded = with_corners(rows, axes_of(target), "folded" in target.quantity.forms or folded)
    n, sizes = sum(axes_of(target)), np.indices(full.shape[1:]).sum(axis=0)
    used, values = np.asarray(~np.ma.getmaskarray(full).any(axis=0)), full.filled(0)
    parts: list[Part] = [SpectrumDraws(values, used, target.rate[0] if target.rate else None, folded)]
    if used[(sizes > 0) & (sizes < n) & ((2 * sizes <= n) | (not folded))].all():
        recipe = Recipe("segregating_sites", target.rate) if target.rate else Recipe("total_length")
        parts.insert(0, Draws(recipe, values.reshape(len(values), -1).sum(axis=1), 0, _FEW_POINTS, alone=False))
    subject = f"{target.quantity.taking(folded=folded)} for {describe(target.solution)}"
    return _report(parts, target.solution, level, subject)


def _check_sequences(sequences: Iterable[Any], distribution: Any, level: float, mu: Any) -> SampleReport:
    if isinstance(distribution, Solution):
        solution, only = distribution, None
    elif isinstance(distribution, Distribution):
        solution, only = distribution.solution, recipe_of(distribution).name
        mu = recipe_of(distribution).arguments[0] if only == "segregating_sites" else mu
    else:
        target = _spectrum_of(distribution, mu, None)
        solution, only = target.solution, target.quantity.method
    plan_of(solution).require_lineages("a tree sequence")
    found = Genealogies([plan_of(solution).copies] if only == "sfs" else plan_of(solution).axes)
    for number, sequence in enumerate(track(sequences, "tree sequences")):
        if not hasattr(sequence, "num_trees"):
            raise InvalidType(f"samples[{number}] must be a tree sequence like the first, not {shown(sequence)}")
        found.begin(number)
        found.add_sequence(sequence, mutations=mu is not None)
    if only == "branch_length":
        size = read_integer(recipe_of(distribution).arguments[0], "i", 1)
        lengths = np.reshape(found.columns["lengths"], (-1, *found.shape))
        return check_law(lengths[:, np.indices(found.shape).sum(axis=0) == size].sum(axis=1), distribution, level)
    rate = None if mu is None else to_sympy(bounded(mu, "mu", zero=True))
    return check_genealogies(
        found, solution, level, f"tree sequences for {describe(solution)}", rate, only, word="draw"
    )


def check_genealogies(
    found: Genealogies,
    solution: Solution,
    level: float,
    subject: str,
    mu: Any = None,
    only: str | None = None,
    *,
    unit: float = 1,
    word: str = "line",
) -> SampleReport:
    """All that they hold, or `only` one quantity. One of their units of time is `unit` of the model's."""
    recipes = {"tmrca": Recipe("tmrca"), "length": Recipe("total_length"), "sites": Recipe("segregating_sites", (mu,))}
    parts: list[Part] = []
    for column in (column for column in (*recipes, "lengths", "counts") if column in found.columns):
        values, scale = np.frombuffer(found.columns[column]), 1 if column in ("sites", "counts") else unit
        values *= scale
        if column in recipes and only in (None, recipes[column].name):
            parts.append(Draws(recipes[column], values, found.rounding[column] * scale, _FEW_POINTS, alone=False))
        elif column not in recipes and only in (None, "sfs", "joint_sfs"):
            sizes = np.indices(found.shape).sum(axis=0)
            spectra, used = values.reshape(-1, *found.shape), (sizes > 0) & (sizes < found.n0)
            parts.append(
                SpectrumDraws(spectra, used, mu if column == "counts" else None, False, found.rounding[column] * scale)
            )
    if not parts:
        raise InvalidValue(f"the replicates hold no {only or 'trees, times or haplotypes'} to test")
    return _report(parts, solution, level, subject, lambda at: f"{word} {found.lines[at]}")


def _report(
    parts: list[Part], solution: Solution, level: float, subject: str, place: Callable[[int], str] | None = None
) -> SampleReport:
    """Each part has an equal share of the level."""
    read_level(level)
    solution, count = solution.numeric(), len(parts[0].values)
    if not count:
        return SampleReport(False, subject, 0, level, math.nan, None, None, None, 0, None)
    with np.errstate(all="ignore"):
        outcomes = [part.test(solution) for part in track(parts, "tests")]
        first, worst = outcomes[0], min(outcomes, key=lambda outcome: outcome.p_value)
        p_value, impossible = min(1.0, len(parts) * worst.p_value), np.any([x.impossible for x in outcomes], axis=0)
        passed, at = bool(p_value >= level), int(impossible.argmax())
        diagnosis = None if passed else _diagnosis(parts, solution, outcomes, max(level, _FITS))
    note = f"most at odds is {worst.detail}" if worst.detail and not passed else None
    if impossible.any():
        note = f"the first that is empty or impossible is at {place(at) if place else f'index {at}'}"
    reach = scipy.stats.norm.isf(level / 4 / len(parts)) + scipy.stats.norm.ppf(_POWER)
    return SampleReport(
        passed=passed,
        subject=subject,
        count=count,
        level=level,
        p_value=p_value,
        distance=first.distance,
        bias=first.bias,
        detectable_bias=first.error and float(first.error * reach),
        impossible=int(impossible.sum()),
        diagnosis=diagnosis,
        tests={part.name: outcome.p_value for part, outcome in zip(parts, outcomes, strict=True)},
        note=note,
    )


def _diagnosis(parts: list[Part], solution: Solution, outcomes: list[Outcome], level: float) -> str | None:
    share = level / len(parts)
    for finding, adjusted, rival in patiently(_explanations(parts, solution, outcomes)):
        with suppress(ExactcoalError):
            other = rival(solution)
            tests = (part.test(other, share / 2) for part in adjusted)
            # A factor that was fitted to the one mean needs more than that mean to confirm it.
            fitted = "factor" in finding and len(parts) == 1
            if all(x.p_value >= share and not (fitted and x.distance is None) for x in tests):
                return finding
    return None


def _explanations(
    parts: list[Part], solution: Solution, outcomes: list[Outcome]
) -> Iterator[tuple[str, list[Part], Callable[[Solution], Solution]]]:
    first, same, discrete = parts[0], Solution.numeric, solution.model.discrete
    name = first.recipe.name if isinstance(first, Draws) and len(parts) == 1 else None
    for change in (1, -1) if discrete and name in ("tmrca", "time_to", "total_length") else ():
        found = f"matches with a shift of one generation: each draw is {change:+}"
        yield found, [replace(first, values=first.values - change)], same
    mutating = [outcome for part, outcome in zip(parts, outcomes, strict=True) if part.mutates]
    alike = len(mutating) == len(parts) and not discrete and constant_size(solution) is not None

    def at_rates(factors: Iterable[Fraction]) -> Iterator:
        for factor in factors:
            found = f"matches with a factor of {factor_text(factor)} {ON_MUTATION}" + f", or on N{GENE_COPIES}" * alike
            yield found, [part.at_rate(sympy.S(factor)) for part in parts], same

    yield from at_rates(FACTORS if mutating else ())
    yield from ((rival.finding, parts, rival.make) for rival in rivals([solution]))
    if name in SWAPPED and isinstance(first, Draws):
        yield SWAPPED[name][1], [replace(first, recipe=first.recipe._replace(name=SWAPPED[name][0]))], same
    if isinstance(last := parts[-1], SpectrumDraws) and not last.folded:
        yield "matches the folded spectrum, in place of the unfolded", [replace(last, folded=True)], same
        if last.values.ndim == 3:
            turned = replace(last, values=last.values.swapaxes(1, 2), used=last.used.T)
            yield "matches with the axes swapped", [turned], same
    fitted = (mutating or outcomes)[0]
    if fitted.bias is not None and fitted.error and fitted.bias > -1:
        factors = simplest_first(1 + fitted.bias, solution, 2.5 * fitted.error)[:4]
        yield from at_rates(factors if mutating else ())
        for factor in factors if not mutating and name != "lineages" else ():
            found = f"matches with a constant factor of {factor_text(factor)} on time"
            yield found, [part.in_unit(float(factor), discrete) for part in parts], same
