"""What ms, mspms and scrm print: the command, seeds, and then replicates that each begin with //."""

import re
from collections.abc import Iterator

from .._arithmetic.reading import read_number
from .._arithmetic.rounding import to_float
from .._support.errors import InvalidValue, shown
from .._support.progress import track
from .genealogies import Genealogies, located
from .ms_command import COMMAND, Command, read_command
from .text import LONGEST_LINE

_IGNORED = ("#", "SFS:", "positions:")


def is_ms(head: str) -> bool:
    lines = [" ".join(line.split()) for line in head.splitlines() if line.strip() and line.lstrip()[0] != "#"]
    command = lines and COMMAND.fullmatch(lines[0][:1000])
    return bool(command) and (
        "//" in lines[1:4] or bool(re.search(r"(ms|scrm)\w*(\.\w+)? [0-9]+ [0-9]+ -", lines[0][:1000]))
    )


def read_ms(lines: Iterator[tuple[int, str]]) -> tuple[Command, Genealogies]:
    number, first = next(pair for pair in lines if pair[1][0] != "#")
    with located(number):
        command = read_command(first)
    found, block, size = Genealogies(command.axes), list[tuple[int, str]](), 0
    for number, line in track(lines, "lines"):
        if line.startswith("//"):
            _add(found, block, command)
            found.begin(number)
            block, size = [], 0
        elif found.lines and not line.startswith(_IGNORED):
            block.append((number, line))
            if (size := size + len(line) + 100) > 8 * LONGEST_LINE:
                raise InvalidValue(f"line {number}: a replicate is over the limit of {8 * LONGEST_LINE:,} characters")
    _add(found, block, command)
    if len(found.lines) != command.replicates:
        raise InvalidValue(
            f"the first line announces {command.replicates:,} replicates, but {len(found.lines):,} follow"
        )
    return command, found


def _add(found: Genealogies, block: list[tuple[int, str]], command: Command) -> None:
    """The lines of one replicate must be those that the command asks for, in their order."""
    if not found.lines:
        return
    rest, number = block[::-1], found.lines[-1]

    def take(what: str, pattern: str) -> re.Match:
        nonlocal number
        if not rest:
            raise InvalidValue(f"the replicate ends here, before its {what}")
        number, line = rest.pop()
        if not (match := re.fullmatch(pattern, line)):
            raise InvalidValue(f"{shown(line)} stands where the replicate's {what} belongs")
        return match

    try:
        if "-T" in command.options:
            found.add_tree(
                take("tree", r"(?:\[[\d.e+]+\])?(\(.*)")[1], numbered=True, with_times="-L" not in command.options
            )
        if "-L" in command.options:
            times = take("time: line", r"time:\s+(\d[\d.e+-]{0,40})\s+(\d[\d.e+-]{0,40})").groups()
            for column, text in zip(("tmrca", "length"), times, strict=True):
                found.add(column, [to_float(read_number(text, "a time"))])
                found.allow_for(column, [text])
        if command.mu is not None and (command.mu or rest):
            sites = int(take("segsites: line", r"segsites:\s*([0-9]{1,8})")[1])
            what = f"haplotype of {sites} sites"
            rows = [take(what, f"[01]{{{sites}}}")[0] for _ in range(found.n0 if sites else 0)]
            found.add_haplotypes(rows, sites)
        elif rest and re.fullmatch(r"segsites:\s*0", rest[-1][1]):
            rest.pop()
        if rest:
            number, line = rest.pop()
            raise InvalidValue(f"{shown(line)} is more than the command asks for")
    except InvalidValue as error:
        raise InvalidValue(f"line {number}: {error}") from None
