"""A spectrum that a user gives, as an array or a file, laid out as the sample is."""

import io
import math
import os
from collections.abc import Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import fmpq

from .._arithmetic.reading import exactly
from .._arithmetic.rounding import to_float
from .._models.layouts.plan import Origin
from .._support.errors import InvalidType, InvalidValue, shown
from .sheets import Source
from .spectra import read_spectra
from .text import Peeked


class Misshapen(InvalidValue):
    """An array has no layout of the spectrum."""


def with_corners(spectra: np.ma.MaskedArray, axes: list[int], folded: bool | None) -> tuple[np.ma.MaskedArray, bool]:
    """Spectra along the first axis, in the full shape with the corners masked; and whether they are folded."""
    shape, given, n = tuple(count + 1 for count in axes), spectra.shape[1:], sum(axes)
    size, length = math.prod(shape), math.prod(given)
    # Where the given entries begin, and whether their number shows that they are folded.
    layouts = {size: (0, False), size - 2: (1, False)}
    if len(axes) == 1 and folded is not False:
        short = {n // 2: (1, True), n // 2 + 1: (0, True)}
        ends_empty = length and not np.ma.filled(spectra.reshape(len(spectra), -1)[:, -1] != 0, False).any()
        layouts = layouts | short if folded and not ends_empty else short | layouts
    if length not in layouts or (len(given) != 1 and np.squeeze(spectra[0]).shape != np.empty(shape).squeeze().shape):
        raise Misshapen(
            f"the values have the shape {given}, but this spectrum has {shape}, or {size - 2} without its corners"
        )
    start, short_form = layouts[length]
    full = np.ma.masked_array(np.zeros((len(spectra), size), spectra.dtype), True)
    full[:, start : start + length] = spectra.reshape(len(spectra), length)
    full[:, [0, -1]] = np.ma.masked
    return full.reshape(len(spectra), *shape), bool(folded or short_form)


def exact_array(values: Any) -> tuple[np.ma.MaskedArray, Any]:
    """Any array of real numbers as exact ones, with its mask; and the kind of float that it had."""
    try:
        data = np.asarray(values.tolist() if isinstance(values, sympy.MatrixBase | sympy.NDimArray) else values)
        if data.dtype.kind not in "fiuO" or not all(isinstance(x, Number | sympy.Expr) for x in data.flat):
            raise TypeError
        exact = np.fromiter(map(exactly, data.flat), object).reshape(data.shape)
    except (TypeError, ValueError):
        raise InvalidType(f"the values must be real numbers, or an array of them, not {shown(values)}") from None
    masked = np.ma.getmaskarray(values) if np.ma.isMaskedArray(values) else False
    return np.ma.masked_array(exact, masked), data.dtype.type if data.dtype in (np.float16, np.float32) else np.float64


class ObservedSpectrum(NamedTuple):
    """The counts that are not masked. They are of these `axes` of the sample, or with None of all copies pooled."""

    counts: dict[tuple[int, ...], fmpq]
    axes: tuple[int, ...] | None
    folded: bool


def read_observed(data: Any, origins: Sequence[Origin]) -> ObservedSpectrum:
    """The two corners, which count sites that do not vary, are always left out."""
    if isinstance(data, str | os.PathLike):
        values, folded, demes = _from_file(data)
    else:
        values, folded = exact_array(data)[0], getattr(data, "folded", None)
        demes = getattr(data, "pop_ids", None) or ()
    axes, n = _axes(demes, origins), sum(origin.copies for origin in origins)
    pooled = len(origins) == 1 or (values.ndim == 1 and not demes and len(values) in (n - 1, n + 1, n // 2, n // 2 + 1))
    full, folded = with_corners(values[None], [n] if pooled else [origins[axis].copies for axis in axes], folded)
    counts = dict(np.ma.ndenumerate(full[0]))
    for at, count in counts.items():
        if not (isinstance(count, fmpq) and count >= 0):
            raise InvalidValue(
                f"a count must be a finite number from 0 up, but that at {list(at)} is {to_float(count):g}"
            )
    if not counts:
        raise InvalidValue("the data has no entry that is not masked")
    return ObservedSpectrum(counts, None if pooled else axes, folded)


def _from_file(path: str | os.PathLike) -> tuple[np.ma.MaskedArray, bool | None, Sequence[int | str]]:
    try:
        with open(path, "rb") as stream:
            source = Source(io.BufferedReader(Peeked(stream)))
    except OSError as error:
        raise InvalidValue(f"cannot read the spectrum {os.fspath(path)}: {error.strerror}") from error
    if (found := read_spectra(source, os.path.basename(path), bare=True)) is None:
        raise InvalidValue(f"{os.fspath(path)} is no spectrum of dadi, moments, fastsimcoal or realSFS")
    if len(found.numbers) > 1:
        raise InvalidValue(f"{os.fspath(path)} holds {len(found.numbers)} spectra; give one, or their sum as an array")
    values = np.fromiter((number.value for number in found.numbers.data.flat), object).reshape(found.numbers.shape)
    return np.ma.masked_array(values, found.numbers.mask)[0], found.folded, found.demes or found.labels


def _axes(demes: Sequence[int | str], origins: Sequence[Origin]) -> tuple[int, ...]:
    """Labels count only if the model names its demes."""
    names = [origin.name for origin in origins]
    if not demes or len(origins) == 1 or (isinstance(demes[0], str) and len(set(names) - {None}) < len(names)):
        return tuple(range(len(origins)))
    if unknown := [x for x in demes if (x not in names if isinstance(x, str) else x >= len(origins))]:
        raise InvalidValue(f"the spectrum is of the deme {shown(unknown[0])}, but the sample's are {shown(names, 150)}")
    if len(set(demes)) < len(demes):
        raise InvalidValue(f"the spectrum's labels must differ, but are {shown(demes)}")
    return tuple(names.index(x) if isinstance(x, str) else x for x in demes)
