"""Spectra in the layouts of dadi and moments, fastsimcoal and realSFS, or as a bare column."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.errors import InvalidValue, shown
from . import tables
from .cells import Number, parse, parse_columns
from .sheets import Source

Lines = list[tuple[str, str]]
_MOST_AXES = 16
_FS = re.compile(r'((?:\d+ )+)(?:(un)?(folded) )?((?:"[^"]*" ?)*)', re.IGNORECASE)
_OBSERVATIONS = re.compile(r"(\d+) observations?\b", re.IGNORECASE)
_CLASS = re.compile(r"d(\d{1,3})_(\d{1,7})", re.IGNORECASE)


@dataclass(frozen=True)
class Spectra:
    """`numbers` has one or more spectra, along its first axis. Each is flat if its file does not give a shape."""

    kind: str
    numbers: np.ma.MaskedArray
    folded: bool | None = None
    demes: tuple[int, ...] | None = None
    """The deme of each axis, if the file says."""
    labels: tuple[str, ...] = ()
    """Or its name."""


def read_spectra(source: Source, name: str, *, bare: bool) -> Spectra | None:
    """None if the text has none of these layouts. Plain numbers count only if `bare`, or under a shape."""
    if source.has_column("i", ("value", "sfs", "joint_sfs")):
        return None
    lines = [(where, " ".join(words)) for where, line in source.content() if (words := _words(line))]
    stated = source.comment(r"SHAPE=<(.*)>")
    # Titles may stand above.
    start = next(
        (i for i, (_, line) in enumerate(lines) if re.match(r"d\d+_0|[-+.\d]|nan\b", line, re.IGNORECASE)), None
    )
    if start is None:
        return None
    (where, first), *rest = lines[start:]
    if _OBSERVATIONS.match(first) or _CLASS.match(first):
        return _fastsimcoal(lines[start:], folded=_named_folded(name))
    header = _FS.fullmatch(first + " ")
    if header and (header[3] or (rest and len(rest[0][1].split()) != len(first.split()) and len(rest) <= 2)):
        return _dadi(_shape(header[1].split(), where), header, rest, where)
    if not (bare or stated):
        return None
    rows = [_numbers([line]) for line in lines[start:]] if len(first.split()) > 1 else [_numbers(lines[start:], 1)]
    shape = _shape(stated.split("/"), "the line #SHAPE") if stated else (len(rows[0]),)
    for (where, _), row in zip(lines[start:], rows, strict=False):
        _require(len(row), math.prod(shape), where)
    return Spectra("realSFS" if stated or len(first.split()) > 1 else "column", _array(rows, shape))


def _named_folded(name: str) -> bool | None:
    """fastsimcoal ends its names in MAFpop0, jointMAFpop1_0 or MSFS, and has D for M if they are not folded."""
    letters = re.findall(r"([MD])(?:AFpop\d|SFS(?![A-Za-z])|AF\.)", name)
    return True if letters and letters[-1] == "M" else None


def _words(line: str) -> list[str]:
    """Commas are separators unless the line has others; a lone number may have a decimal one."""
    line = re.sub(r'"([\w.,+-]+)"', r"\1", line) if not re.search(r"folded\s+\"", line) else line
    words = line.replace(";", " ").strip(" \t,").split()
    listed = len(words) == 1 and parse(words[0]) is None
    return words[0].split(",") if listed else [word.rstrip(",") for word in words]


def _shape(words: list[str], where: str) -> tuple[int, ...]:
    if not 0 < len(words) <= _MOST_AXES or not all(re.fullmatch(r"0*[1-9][0-9]{0,6}", word) for word in words):
        raise InvalidValue(
            f"{where}: a shape is 1 to {_MOST_AXES} positive whole numbers, not {shown(' '.join(words))}"
        )
    if math.prod(shape := tuple(map(int, words))) > tables.MOST_ROWS:
        raise InvalidValue(f"{where}: the shape {shape} is over the limit of {tables.MOST_ROWS:,} entries")
    return shape


def _require(found: int, wanted: int, where: str, what: str = "entries") -> None:
    if found != wanted:
        raise InvalidValue(f"{where}: there are {found:,} {what}, but the spectrum's shape needs {wanted:,}")


def _numbers(lines: Lines, each: int | None = None) -> list[Number]:
    if sum(line.count(" ") + 1 for _, line in lines) > tables.MOST_ROWS:
        raise InvalidValue(f"the spectrum is over the limit of {tables.MOST_ROWS:,} entries")
    for where, line in lines if each else ():
        _require(len(line.split()), each or 0, where)
    cells = [(where, word) for where, line in lines for word in line.split()]
    return parse_columns({"an entry": [word for _, word in cells]}, [where for where, _ in cells])["an entry"]


def _array(rows: list[list[Number]], shape: tuple[int, ...], mask: Any = False) -> np.ma.MaskedArray:
    if len(rows) * math.prod(shape) > tables.MOST_ROWS:
        raise InvalidValue(f"the spectra are over the limit of {tables.MOST_ROWS:,} entries")
    numbers = np.fromiter((number for row in rows for number in row), object)
    return np.ma.masked_array(numbers, mask).reshape(len(rows), *shape)


def _dadi(shape: tuple[int, ...], header: re.Match, lines: Lines, where: str) -> Spectra:
    """The entries, with the last index fastest; then, in the newer form, a mask."""
    if not 1 <= len(lines) <= 2:
        raise InvalidValue(f"{where}: a line of entries must follow this shape, and at most a mask after that")
    entries, mask = _numbers(lines[:1]), [word for _, line in lines[1:] for word in line.split()]
    _require(len(entries), math.prod(shape), lines[0][0])
    if mask:
        _require(len(mask), len(entries), lines[1][0], "flags in the mask")
        if odd := set(mask) - {"0", "1"}:
            raise InvalidValue(f"{lines[1][0]}: a mask holds 0 and 1 alone, not {shown(min(odd))}")
    masked = [flag == "1" for flag in mask] or False
    if labels := tuple(re.findall(r'"([^"]*)"', header[4])):
        _require(len(labels), len(shape), where, "labels")
    return Spectra(".fs", _array([entries], shape, masked), folded=header[3] and not header[2], labels=labels)


def _fastsimcoal(lines: Lines, folded: bool | None) -> Spectra:
    where, observed = lines[0][0], _OBSERVATIONS.match(lines[0][1])
    if len(lines := lines[bool(observed) :]) < 2:
        raise InvalidValue(f"{where}: the spectrum that this line announces is missing")
    (where, header), *rows = lines
    demes: tuple[int, ...] | None = None
    if not _CLASS.match(header):  # The number of demes, and the sample from each.
        count, *sizes = _shape(
            [str(int(x) + 1) if x.isascii() and x.isdigit() and len(x) < 8 else x for x in header.split()], where
        )
        _require(len(sizes), count - 1, where, "sample sizes")
        shape, spectra = tuple(sizes), [_numbers([row], math.prod(sizes)) for row in rows]
    elif not _CLASS.match(rows[0][1]):
        rows = [row for row in rows if row[1] != header]
        demes, shape = (_deme(header.split(), where),), (len(header.split()),)
        spectra = [_numbers([row], shape[0]) for row in rows]
    else:
        # Each observation has all the rows, under the one header or under one of its own.
        rows = [row for row in rows if row[1] != header] or rows
        labels = [line.split()[0] for _, line in rows]
        height = labels.index(labels[0], 1) if labels[1:].count(labels[0]) else len(rows)
        spectra, shape = [], (height, len(header.split()))
        for at in range(0, len(rows), height):
            _require(len(block := rows[at : at + height]), height, rows[at][0], "rows")
            demes = _deme(labels[at : at + height], rows[at][0]), _deme(header.split(), where)
            spectra.append(_numbers([(place, line.partition(" ")[2]) for place, line in block], shape[1]))
    if not spectra:
        raise InvalidValue(f"{where}: the spectrum under this header is missing")
    if observed and observed[1] != str(len(spectra)):
        raise InvalidValue(f"the first line announces {shown(observed[1])} observations, but there are {len(spectra)}")
    return Spectra("fastsimcoal", _array(spectra, shape), folded=folded, demes=demes)


def _deme(labels: list[str], where: str) -> int:
    deme = first[1] if (first := _CLASS.fullmatch(labels[0])) else "0"
    for i, label in enumerate(labels):
        if label.lower() != f"d{deme}_{i}":
            raise InvalidValue(f"{where}: {shown(label)} stands where the label d{deme}_{i} belongs")
    return int(deme)


def to_fs(description: dict[str, Any], cells: dict[tuple[int, ...], str], shape: list[int], folded: bool) -> str:
    """As dadi and moments write it, under our description. The corners and what folding empties are masked."""
    n = sum(shape) - len(shape)
    places = list(np.ndindex(*shape))
    entries = " ".join(cells.get(at, "0") for at in places)
    mask = " ".join(str(int(sum(at) in (0, n) or (folded and 2 * sum(at) > n))) for at in places)
    return f"{tables.comments(description)}{' '.join(map(str, shape))} {'un' * (not folded)}folded\n{entries}\n{mask}\n"
