"""The sizes of a model through time, as points to draw."""

import math

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import Balls, needs_numbers
from ..._arithmetic.functions import Scalar
from ..._support.errors import InvalidValue
from ..base import Model
from ..chains.curves import Linear, Steady
from ..growth import curve_of
from ..parameters import read_time

History = dict[str, tuple[list[float], list[float]]]


def size_history(model: Model, until: Scalar | None, points: int) -> History:
    """Times and sizes, by deme. NaN marks where a deme does not live."""
    if model.free_symbols:
        raise needs_numbers(model.free_symbols)
    return Balls(64).run(lambda balls: _history(model, until, points, balls))


def _history(model: Model, until: Scalar | None, points: int, balls: Balls) -> History:
    epochs, history = model._epochs(), History()
    for i, (start, epoch) in enumerate(epochs):
        sizes = epoch._deme_sizes()
        if None in sizes:
            raise InvalidValue(f"{type(epoch).__name__} has no population size to draw")
        names = model._deme_names(i) or [f"deme {d}" for d in range(len(sizes))]
        finite = {name: size for name, size in zip(names, sizes, strict=True) if size is not sympy.oo}
        curves = [curve_of(x if hasattr(x, "size") else read_time(x, "N")).on(balls) for x in finite.values()]
        if not curves:
            raise InvalidValue("an epoch whose demes are all infinite has no size to draw")
        if i + 1 < len(epochs):
            end = arb(epochs[i + 1][0])
        else:
            spans = [
                1 / curve.haste(arb(0)) * (0.9 if isinstance(curve, Linear) else 3)
                for curve in curves
                if not isinstance(curve, Steady)
            ]
            end = start + min(spans, key=float, default=arb(start) / 4 if start else 2 * curves[0].size)
        end = end if until is None or (i + 1 < len(epochs) and end < until) else arb(until)
        for name, curve in zip(finite, curves, strict=True) if end > start else ():
            times, values = history.setdefault(name, ([], []))
            if times and times[-1] != float(arb(start)):
                times.append(math.nan)
                values.append(math.nan)
            count = 1 if isinstance(curve, Steady) else max(8, points // len(epochs))
            for age in ((end - start) * fmpq(k, count) for k in range(count + 1)):
                times.append(float(age + start))
                values.append(size if (size := float(curve.at(age))) > 0 else math.nan)
            times[-1] = float(end)
    return history
