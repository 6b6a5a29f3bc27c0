"""Text files as people save them, split into named columns. No row is dropped in silence."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, BinaryIO

from .._support.errors import InvalidValue, shown
from . import tables
from .cells import parse
from .text import decode, visible

MOST_BYTES = 64 * 2**20
_OPENING = 100

_COMMENT = re.compile(r"\s*\"?(?:#(?!n/a|num!|div/0!)|%|!|//)+", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(r"\s+(?:#|//|!)\s.*")
_SUMMARY = re.compile(
    r"""(?:^|[\t;,|]|(?<=\d) )\s*"?((?:grand )?totals?|sum|mean|average):?"?(?:[\t;,| ]+(?![a-z]{3})|$)""",
    re.IGNORECASE,
)
_DELIMITERS = ("\t", ";", ",", "|", " ")


@dataclass(frozen=True)
class Sheet:
    """`lines[i]` says where `rows[i]` came from."""

    header: list[str]
    header_line: str
    rows: list[list[str]]
    lines: list[str]


class Source:
    """The text of a file, and the description at its head if `exactcoal table` wrote it."""

    def __init__(self, stream: BinaryIO) -> None:
        data = stream.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise InvalidValue(f"the input is over the limit of {MOST_BYTES // 2**20} MiB; check it in parts")
        text = visible(decode(data)).replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in text or data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
            raise InvalidValue("the input is not plain text; unpack it, or save it as CSV")
        if text.count("\n") > tables.MOST_ROWS + 100:
            raise InvalidValue(f"the input is over the limit of {tables.MOST_ROWS:,} rows; check it in parts")
        if not text.strip():
            raise InvalidValue("the input is empty")
        self._json: Sheet | None = None
        self._lines: list[tuple[str, str]] = []
        self.untested: list[str] = []
        """What the file holds that is left out."""
        self.resaved = False
        """Whether it is a table of ours that a spreadsheet has written again."""
        self.description: dict[str, Any] | None
        if text.lstrip().startswith("{"):
            self.description, header, rows = tables.read_json(text)
            self._json = Sheet(header, "columns", rows, [f"row {i}" for i in range(1, len(rows) + 1)])
        else:
            self._lines = [(f"line {i}", line) for i, line in enumerate(text.split("\n"), 1) if not _is_empty(line)]
            self.description = tables.read_description(head := text.split("\n", 100)[:100])
            self.resaved = self.description is not None and tables.is_resaved(head)
            self._drop_summaries()

    def _drop_summaries(self) -> None:
        """Closing rows such as Total are no data, unless rows above them have such labels too."""
        rows = [at for at, (_, line) in enumerate(self._lines) if not _COMMENT.match(line)]
        for at in reversed(rows[1:][-3:]):
            where, line = self._lines[at]
            if not (label := _SUMMARY.search(line)):
                break
            if not any(_SUMMARY.search(self._lines[above][1]) for above in rows[1:-3][-3:]):
                self.untested.insert(0, f"the row {shown(label[1])} at {where}")
                del self._lines[at]

    def comment(self, pattern: str) -> str | None:
        """The group of this pattern, in the first of the opening comments that has it."""
        found = (re.search(pattern, line) for _, line in self._lines[:_OPENING] if _COMMENT.match(line))
        return next((match[1] for match in found if match), None)

    def has_column(self, name: str, value_names: Collection[str]) -> bool:
        """Whether one of the opening lines is a header with this column, and one of values."""
        headers = (self._header(line[:1000], value_names) for _, line in self._lines[:_OPENING])
        return any(header and name in map(str.lower, header[0]) for header in headers)

    def content(self) -> list[tuple[str, str]]:
        """The lines that are no comments, each after where it is."""
        return [(where, _TRAILING_COMMENT.sub("", line)) for where, line in self._lines if not _COMMENT.match(line)]

    def table(self, value_names: Collection[str]) -> Sheet:
        """The rows under the header, which is the last line above the numbers that names a value column."""
        if self._json:
            return self._json
        header: tuple[int, list[str], str] | None = None
        in_comment = True
        for at, (where, line) in enumerate(self._lines):
            found, comment = self._header(line, value_names), bool(_COMMENT.match(line))
            if found and (in_comment or not comment):  # A comment does not replace a real header.
                header, in_comment = (at, *found), comment
            elif header is None and _is_data(line):
                names = " or ".join(value_names)
                raise InvalidValue(f"{where}: numbers begin before any header that has a column named {names}")
            elif header and not comment and (_is_data(line) or _could_be_row(line, *header[1:])):
                break
        if header is None:
            raise InvalidValue(f"the input has no header with a column named {' or '.join(value_names)}")
        return self._under(*header)

    def _header(self, line: str, value_names: Collection[str]) -> tuple[list[str], str] | None:
        comment = _COMMENT.match(line)  # NumPy writes the header as a comment.
        text = _TRAILING_COMMENT.sub("", line[comment.end() :] if comment else line)
        for delimiter in _DELIMITERS:
            if delimiter in text.strip(" ") or delimiter == " ":
                names = _split(text, delimiter, "the header")
                if any(name.lower() in value_names for name in names):
                    return names, delimiter
        return None

    def _under(self, at: int, header: list[str], delimiter: str) -> Sheet:
        rows, lines = [], []
        while not header[-1]:
            header.pop()
        for where, line in self._lines[at + 1 :]:
            if not _COMMENT.match(line):
                row = _split(_TRAILING_COMMENT.sub("", line), delimiter, where)
                if row[: len(header)] != header:
                    rows.append(row)
                    lines.append(where)
        first = (line for _, line in self._lines[at + 1 :] if not _COMMENT.match(line))
        if _have_row_names(rows, len(header), delimiter, next(first, "").lstrip().startswith('"')):
            header = ["", *header]
        for where, row in zip(lines, rows, strict=True):
            if len(row) < len(header) or any(row[len(header) :]):
                hint = "; decimal commas need semicolons between columns" * (
                    delimiter == "," and len(row) > len(header)
                )
                raise InvalidValue(f"{where}: {len(row)} cells stand under a header of {len(header)}{hint}")
        return Sheet(header, self._lines[at][0], rows, lines)

    def samples(self, names: Collection[str]) -> Sheet:
        """One column of draws: the one with one of these names, or else the only one."""
        if self._json:
            return self._json
        first = next((at for at, (_, line) in enumerate(self._lines) if _is_data(line)), len(self._lines))
        above = [line for _, line in self._lines[:first] if not _COMMENT.match(line)]
        below = (pair for pair in self._lines[first:] if not _COMMENT.match(pair[1]))
        rows = [(where, _TRAILING_COMMENT.sub("", line).strip().strip('"')) for where, line in below]
        headers = (self._header(line, names) for _, line in self._lines[:_OPENING] if not _COMMENT.match(line))
        titled = any(header and (len(header[0]) == 1 or header[1] != " ") for header in headers)
        # Under a line with commas, 1,5 is two cells and not one decimal.
        several = rows and (parse(rows[0][1]) is None or (above and "," in above[-1] and "," in rows[0][1]))
        if titled or several:
            return self.table(names)
        if above and re.fullmatch(r"[\w.-]+", title := above[-1].strip().strip('"')):
            raise InvalidValue(
                f"the input has no column of values: its one column is named {shown(title)}. "
                f"Name the draws {' or '.join(names)}"
            )
        return Sheet(["value"], "line 1", [[line] for _, line in rows], [where for where, _ in rows])


def _is_empty(line: str) -> bool:
    """A lone pair of quotes is not: that is how a file of one column writes a missing value."""
    return not line.strip(' \t,;"') and line.strip() != '""'


def _is_data(line: str) -> bool:
    """Whether a line is mostly numbers, and so cannot be a title."""
    words = re.findall(r"[^\s,;|\"]+", _TRAILING_COMMENT.sub("", line))
    numbers = sum(parse(word) is not None and word[0] != "*" for word in words)
    return not _COMMENT.match(line) and (2 * numbers > len(words) or line.strip() == '""')


def _could_be_row(line: str, header: list[str], delimiter: str) -> bool:
    cells = _split(line, delimiter, "the first row")
    return len(cells) - len(header) in (0, 1) and any(map(parse, cells))


def _split(line: str, delimiter: str, where: str) -> list[str]:
    if delimiter == " " and '"' not in line:
        return line.split()
    if '"' not in line:
        return [text.strip().strip("'") for text in line.split(delimiter)]
    if delimiter == " ":
        line = line.strip().replace("\t", " ")
    try:
        return [text.strip() for text in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise InvalidValue(f"{where}: cannot split {shown(line)}: {error}") from None


def _have_row_names(rows: list[list[str]], columns: int, delimiter: str, quoted: bool) -> bool:
    """R leaves the column of row names out of the header. A decimal comma would look the same unquoted."""
    if not rows or any(len(row) != columns + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    counting = any(names == [str(i) for i in range(start, start + len(rows))] for start in (0, 1))
    return (quoted and len(set(names)) == len(names)) or (counting and delimiter != ",")
