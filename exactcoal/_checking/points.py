"""Where to check: the user's points, or our own in the bulk, at tiny times and in the far tail."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from .._results.access import copies_of, has_lineages
from .._results.distribution import Distribution
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._results.unsampled.pairs import pairs_of
from .._support.declarations import SPECTRA
from .._support.errors import InvalidType, InvalidValue, shown

_MOST_DEMES = 1300
"""Combinations of demes that are tried."""
_BULK = [0.001, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]
_EARLY = [2.0**-power for power in (1, 2, 3, 4, 6, 8, 11, 14)]
_LATE = [2, 4, 8, 16, 32]


def read_points(points: Any, names: tuple[str, ...]) -> list[tuple]:
    if isinstance(points, Mapping):
        if set(points) != set(names):
            raise InvalidValue(f"points must have the keys {', '.join(names)}, not {shown(list(points))}")
        points = product(*(np.atleast_1d(np.array(points[name], dtype=object)).tolist() for name in names))
    elif isinstance(points, str):
        raise InvalidType(f"points must be a list of numbers or of tuples, not {shown(points)}")
    listed = [
        tuple(p) if isinstance(p, Iterable) and not isinstance(p, str) else (p,)
        for p in (points if isinstance(points, Iterable) else [points])
    ]
    for point in listed:
        if len(point) != len(names):
            raise InvalidValue(f"each of points must be ({', '.join(names)}), not {shown(point)}")
        if any(x != x for x in point):
            raise InvalidValue(f"points must not hold NaN, as {shown(point)} does")
    whole = [name in ("n", "k", "i", "j", "order") for name in names]
    return [tuple(_plain(x, is_whole) for x, is_whole in zip(point, whole, strict=True)) for point in listed]


def _plain(x: Any, whole: bool) -> Any:
    if isinstance(x, np.integer) or (whole and isinstance(x, float | np.floating) and float(x).is_integer()):
        return int(x)
    return x


def default_points(quantity: Quantity, solution: Solution) -> list[tuple]:
    if "tree" in quantity.arguments:
        raise InvalidValue(f"{quantity} has no default points; give a list of trees")
    if quantity.of_pairs:
        demes, count = pairs_of(solution).demes, len(quantity.arguments)
        return list(product(demes[:: 1 + len(demes) // int(_MOST_DEMES ** (1 / count))], repeat=count))
    solution, n0 = solution.numeric(), copies_of(solution, 30)
    law = quantity.distribution(solution)
    levels = sorted({*np.geomspace(1, n0, 4).round().astype(int).tolist(), *range(1, n0 + 1, max(1, n0 // 6)), n0})

    def values(name: str) -> list:
        if name == "t" or (name == "k" and quantity.owner):
            return _times(law, solution.model.discrete if quantity.owner is None else law.discrete)
        if name == "s":
            return [1 + 2.0**power if law.discrete else 2.0**power for power in (-10, -4, 0, 3)]
        if name == "p" and quantity.owner:
            return [2.0**-30, 2.0**-10, 0.125, 0.5, 0.875, 1 - 2.0**-10]
        if name in ("counts", "mutation_rate", "data"):
            raise InvalidValue(
                f"{quantity} has no default points; give them, each as ({', '.join(quantity.arguments)})"
            )
        if name == "n" and not has_lineages(solution):
            return solution.states[:: 1 + len(solution.states) // 12]
        if quantity.method in SPECTRA:
            return list(quantity.ranges(solution)[name])
        return {"n": levels, "k": levels, "order": [1, 2, 3, 4]}.get(name, [0, 1, 2])

    return list(product(*map(values, quantity.arguments)))


def _times(law: Distribution, discrete: bool) -> list:
    reached = law.cdf(math.inf)
    bulk = [float(x) or 1.0 for x in law.icdf([reached * p for p in _BULK])] if reached else [1.0]
    times = [bulk[0] * share for share in _EARLY] + bulk + [bulk[-1] * multiple for multiple in _LATE]
    if discrete:
        return sorted({0, 1, 2, 3, *map(round, times)})
    # Few bits, so that a program in single precision sees the very same times.
    return [0.0, *sorted({math.ldexp(round(math.frexp(t)[0] * 256), math.frexp(t)[1] - 8) for t in times})]
