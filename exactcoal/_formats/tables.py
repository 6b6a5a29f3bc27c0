"""The format of the files that `exactcoal table` and `exactcoal sweep` write.

Users keep these files. A change of layout needs a new `VERSION`, and every earlier one must still be read.
"""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from .._support.errors import InvalidValue, shown

FORMAT = "exactcoal-table"
VERSION = 1
MOST_ROWS = 1_000_000
"""In a table that is written or read."""

_DESCRIPTION = re.compile(r"# (format|version|model|parameters|time_unit|quantity|values|arguments): (.*)")


def cell(value: Any) -> str:
    """A result as text that reads back as the same value."""
    return repr(float(value)) if isinstance(value, float) else str(value)


def csv_line(cells: Iterable[str]) -> str:
    """A space goes before a cell that a spreadsheet would run as a formula."""
    cells = [" " + cell if re.match(r"[=@]|[+-].*[^\d./e+-]", cell) and cell != "-inf" else cell for cell in cells]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def comments(description: dict[str, Any]) -> str:
    """Lines that hold JSON. Where a spreadsheet would begin a cell, no sign that begins a formula is left plain."""
    heading = {"format": FORMAT, "version": VERSION} | description
    text = "".join(f"# {key}: {json.dumps(value)}\n" for key, value in heading.items())
    return re.sub(r'([,;|] *"? *)([=+@-])', lambda match: f"{match[1]}\\u{ord(match[2]):04x}", text)


def to_csv(description: dict[str, Any], columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return comments(description) + "".join(map(csv_line, [columns, *rows]))


def to_json(description: dict[str, Any], columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Cells are JSON numbers where every reader would get them right, and text elsewhere."""
    doubles = description["values"] == "double"

    def typed(column: str, text: str) -> Any:
        if re.fullmatch(r"-?\d{1,15}", text) and (doubles or column != "value"):
            return int(text)
        is_double = doubles and re.fullmatch(r"-?\d+(\.\d+)?(e[+-]\d+)?", text) and repr(float(text)) == text
        return float(text) if is_double and math.isfinite(float(text)) else text

    heading = json.dumps({"format": FORMAT, "version": VERSION} | description | {"columns": list(columns)}, indent=1)
    lines = (json.dumps({c: typed(c, text) for c, text in zip(columns, row, strict=True)}) for row in rows)
    return heading.removesuffix("\n}") + ',\n "rows": [\n  ' + ",\n  ".join(lines) + "\n ]\n}\n"


def read_description(lines: Iterable[str]) -> dict[str, Any] | None:
    """The description at the head of a CSV table, or None if the file is not one of ours."""
    found: dict[str, Any] = {}
    for number, line in enumerate(map(_as_written, lines), 1):
        if match := _DESCRIPTION.fullmatch(line.strip()):
            try:
                found[match[1]] = json.JSONDecoder().raw_decode(match[2])[0]
            except (ValueError, RecursionError):
                if found.get("format") == FORMAT:
                    raise InvalidValue(f"line {number}: the table's description of {match[1]} is damaged") from None
        elif found and line.strip(" \t,;") and not line.lstrip().startswith("#"):
            break
    return checked(found) if found.get("format") == FORMAT else None


def _as_written(line: str) -> str:
    """A spreadsheet splits a comment into cells, and quotes those that hold a quote."""
    if not line.startswith('"#'):
        return line
    for delimiter in ",;\t":
        with suppress(csv.Error):
            cells = next(csv.reader([line.rstrip()], delimiter=delimiter, strict=True))
            return (delimiter if any("," in cell for cell in cells) else ",").join(cells)
    return line


def is_resaved(lines: Iterable[str]) -> bool:
    return any(re.match(r'"# format|# format: .*[,;\t]\s*$', line) for line in lines)


def read_json(text: str) -> tuple[dict[str, Any], list[str], list[list[str]]]:
    """The description, the columns and the cells of a JSON table."""
    try:
        table = json.loads(text, parse_float=str, parse_constant=str)
        if table["format"] != FORMAT:
            raise KeyError("format")
        checked(table)
        columns, rows = [str(column) for column in table.pop("columns")], table.pop("rows")
        return table, columns, [[str(row[column]) for column in columns] for row in rows]
    except InvalidValue:
        raise
    except json.JSONDecodeError as error:
        raise InvalidValue(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise InvalidValue(f"this JSON is not a whole table from `exactcoal table`: {error!r}") from None


def checked(description: dict[str, Any]) -> dict[str, Any]:
    if str(description.get("version")).removesuffix(".0") != str(VERSION):
        raise InvalidValue(
            f"the table has format version {shown(description.get('version'))}, and this exactcoal reads "
            f"version {VERSION}; upgrade exactcoal"
        )
    for key, kind in (("model", str), ("parameters", dict), ("quantity", str), ("values", str)):
        if not isinstance(description.get(key), kind):
            raise InvalidValue(f"the table's description lacks its {key}")
    return description
