"""Numbers as C, R, Julia, Fortran and spreadsheets print them, and how finely each was printed."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from .._arithmetic.reading import read_number
from .._support.errors import InvalidValue, shown

# Fortran drops the letter before an exponent of three digits; Julia writes f for single precision.
_DECIMAL = re.compile(
    r"([+-]?)(?=[.,]?\d)(\d*)(?:([.,])(\d*))?(?:[edqf]([+-]?\d{1,5})|(?<=\d{3})([+-]\d{3}))?", re.ASCII
)
_FRACTION = re.compile(r"[+-]?\d+/\d+", re.ASCII)
_HEX = re.compile(r"[+-]?0x(?=\.?[0-9a-f])[0-9a-f]*\.?[0-9a-f]*p[+-]?\d{1,4}", re.ASCII)
_MISSING = re.compile(
    r"|[+-]?(?:[qs]?nan(?:32|\(\w*\))?|1\.#(?:ind|[qs]nan)\d*)|<?na>?|#?n/a|missing|null|none|\*+|#num!|#div/0!"
)
_INFINITE = re.compile(r"([+-]?)(?:inf(?:inity|32)?|oo|1\.#inf\d*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)


class Number(NamedTuple):
    """`value` is an `fmpq`, or a float if not finite. The last of its `digits` stands for 10**`place`."""

    value: Any
    digits: int = 0
    place: int | None = None
    mark: str = ""


def parse(text: str) -> Number | None:
    text = text.strip().lower().replace("−", "-")
    if match := _DECIMAL.fullmatch(text):
        sign, whole, mark, decimals, exponent, bare_exponent = match.groups("")
        place = int(exponent or bare_exponent or 0) - len(decimals)
        value = fmpz(whole + decimals) * fmpq(10) ** place * (-1 if sign == "-" else 1)
        rounded = bool(decimals) or place < 0
        return Number(value, len((whole + decimals).lstrip("0")), place if rounded or exponent else None, mark)
    if _MISSING.fullmatch(text):
        return Number(math.nan)
    if match := _INFINITE.fullmatch(text):
        return Number(-math.inf if match[1] == "-" else math.inf)
    try:
        if _HEX.fullmatch(text):
            return Number(fmpq(*float.fromhex(text).as_integer_ratio()))
        return Number(read_number(text, "a fraction")) if _FRACTION.fullmatch(text) else None
    except (InvalidValue, OverflowError):
        return None


def parse_columns(columns: dict[str, list[str]], lines: Sequence[str]) -> dict[str, list[Number]]:
    """Every cell as a number. A file has one decimal mark, which must be beyond doubt."""
    parsed: dict[str, list[Number]] = {}
    marks: dict[str, tuple[str, str]] = {}
    doubtful = None
    for name, cells in columns.items():
        known: dict[str, Number] = {}
        for line, text in zip(lines, cells, strict=True):
            if text not in known:
                if (number := parse(text)) is None:
                    raise InvalidValue(f"{line}: {name} is {shown(text)}, which is not a number")
                known[text] = number
                if _GROUPED.fullmatch(text.strip()):
                    doubtful = doubtful or (line, text)
                elif number.mark:
                    marks.setdefault(number.mark, (line, text))
        parsed[name] = list(map(known.__getitem__, cells))
    if len(marks) == 2:
        raise InvalidValue(
            "{}: {!r} has a decimal comma, but {} has a point in {!r}; use one mark, and none between thousands".format(
                *marks[","], *marks["."]
            )
        )
    if doubtful and "," not in marks:
        raise InvalidValue("{}: the comma in {!r} may mark decimals or thousands; write it without".format(*doubtful))
    return parsed


def printed_digits(numbers: Sequence[Number]) -> int:
    return max((number.digits for number in numbers if number.place is not None), default=0)


def rounding_errors(numbers: Sequence[Number]) -> list[fmpq]:
    """Half a unit in the last place to which a column was printed, for each of its numbers.

    Formats drop trailing zeros, so the column as a whole tells its format: as many significant digits as
    its longest number has, but no finer a place than its finest.
    """
    places = [number.place for number in numbers if number.place is not None]
    if not places or min(places) >= 0:
        return [fmpq(0)] * len(numbers)
    finest, most = min(places), max(number.digits for number in numbers)
    errors = []
    for number in numbers:
        leading = (number.place or 0) + number.digits
        exact = number.place is None and not number.digits and number.value != 0
        errors.append(fmpq(0) if exact else fmpq(10) ** (max(finest, leading - most) if number.digits else finest) / 2)
    return errors


def mixed_rounding_errors(cells: Sequence[str], numbers: Sequence[Number]) -> list[fmpq]:
    """The same for a spreadsheet, which prints cells with an exponent in one format and the rest in another.

    A cell may also have a format of its own, which shows in a last 0 or in four digits or more.
    """
    errors = [fmpq(0)] * len(numbers)
    for scientific in (False, True):
        chosen = [i for i, cell in enumerate(cells) if ("e" in cell.lower()) == scientific]
        for i, error in zip(chosen, rounding_errors([numbers[i] for i in chosen]), strict=True):
            digits, place = numbers[i].digits, numbers[i].place
            own = place is not None and (digits >= 4 or scientific or cells[i].endswith("0"))
            errors[i] = max(error, fmpq(10) ** place / 2) if own and digits > 1 else error
    return errors
