"""What ms, mspms and scrm print: the command, seeds, and then replicates that each begin with //."""

import json
import re
from collections.abc import Iterator

import numpy as np

from .._arithmetic.reading import read_number
from .._arithmetic.rounding import to_float
from .._models.layouts.plan import Plan
from .._support.errors import InvalidValue, shown
from .._support.progress import track
from .genealogies import Genealogies, Tree, located
from .ms_command import COMMAND, Command, read_command
from .text import LONGEST_LINE
from .tips import numbered
from .trees.files import newick_tree

_IGNORED = ("#", "positions:", "position time")
_NEWICK = re.compile(r"(?:\[[\d.e+-]+\])?(\(.*)")
_FOREST = re.compile(r"\{.*\}")
_TIMES = re.compile(r"time:\s+(\d[\d.e+-]{0,40})\s+(\d[\d.e+-]{0,40})")


def is_ms(head: str) -> bool:
    lines = [" ".join(line.split()) for line in head.splitlines() if line.strip() and line.lstrip()[0] != "#"]
    command = lines and COMMAND.fullmatch(lines[0][:1000])
    return bool(command) and (
        "//" in lines[1:4] or bool(re.search(r"(ms|scrm)\w*(\.\w+)? [0-9]+ [0-9][0-9.eE+]* -", lines[0][:1000]))
    )


def read_ms(lines: Iterator[tuple[int, str]], asked: str | None) -> tuple[Command, Genealogies]:
    number, first = next(pair for pair in lines if pair[1][0] != "#")
    with located(number):
        command = read_command(first)
    labels = [str(i) for i in range(1, len(command.tips) + 1)]
    found = Genealogies(numbered(Plan(command.model, command.n0), labels, command.tips), asked)
    if command.recombines:
        # Along a sequence, scrm prints the length of each tree, and ms their average.
        found.averaged |= {"sites", "counts"} | (
            {"length"} if "-L" in command.options and command.program == "ms" else set()
        )
    block, size = list[tuple[int, str]](), 0
    for number, line in track(lines, "lines"):
        if line.startswith("//"):
            _Replicate(found, block, command).read()
            found.begin(number)
            block, size = [], 0
        elif not found.lines or line.startswith(_IGNORED):
            if line.startswith("position"):
                found.untested["the positions of the sites" + ", and their times" * ("time" in line)] = None
        elif command.recombines and block and line[0] in "[({t" and line[:2] != "tr" and line[0] == block[-1][1][0]:
            found.untested["the trees after the first of each replicate"] = None
        else:
            block.append((number, line))
            if (size := size + len(line) + 100) > 8 * LONGEST_LINE:
                raise InvalidValue(f"line {number}: a replicate is over the limit of {8 * LONGEST_LINE:,} characters")
    _Replicate(found, block, command).read()
    if len(found.lines) != command.replicates:
        raise InvalidValue(
            f"the first line announces {command.replicates:,} replicates, but {len(found.lines):,} follow"
        )
    return command, found


class _Replicate:
    """Its lines must be those that the command asks for, in their order."""

    def __init__(self, found: Genealogies, block: list[tuple[int, str]], command: Command) -> None:
        self._found, self._rest, self._command = found, block[::-1], command
        self._line = found.lines[-1] if found.lines else 0

    def _take(self, what: str, pattern: re.Pattern | str) -> re.Match:
        if not self._rest:
            raise InvalidValue(f"the replicate ends here, before its {what}")
        self._line, line = self._rest.pop()
        if not (match := re.fullmatch(pattern, line)):
            raise InvalidValue(f"{shown(line)} stands where the replicate's {what} belongs")
        return match

    def read(self) -> None:
        try:
            if self._found.lines:
                self._read()
        except InvalidValue as error:
            raise InvalidValue(f"line {self._line}: {error}") from None

    def _read(self) -> None:
        found, options, rest = self._found, self._command.options, self._rest
        if "-T" in options:
            found.add_tree(newick_tree(self._take("tree", _NEWICK)[1]), with_times="-L" not in options)
        if "-O" in options:
            found.add_tree(_forest(self._take("tree", _FOREST)[0]), dated=True, with_times="-L" not in options)
        if "-L" in options:
            for column, text in zip(("tmrca", "length"), self._take("time: line", _TIMES).groups(), strict=True):
                found.add(column, [to_float(read_number(text, "a time"))])
                found.allow_for(column, [text])
        if self._command.mu is not None and (self._command.mu or rest):
            self._read_sites()
        elif rest and re.fullmatch(r"segsites:\s*0", rest[-1][1]):
            rest.pop()
        if rest:
            self._line, line = rest.pop()
            raise InvalidValue(f"{shown(line)} is more than the command asks for")

    def _read_sites(self) -> None:
        found, n0, turned = self._found, self._found.n0, "-transpose-segsites" in self._command.options
        sites = int(self._take("segsites: line", "transposed " * turned + r"segsites:\s*([0-9]{1,8})")[1])
        if turned:
            pattern = rf"\S+\s+\S+((?:\s+[01]){{{n0}}})"
            rows = ["".join(self._take(f"site of {n0} samples", pattern)[1].split()) for _ in range(sites)]
        else:
            rows = [self._take(f"haplotype of {sites} sites", f"[01]{{{sites}}}")[0] for _ in range(n0 if sites else 0)]
        derived = np.frombuffer("".join(rows).encode(), np.uint8) & 1
        derived = derived.reshape(sites, n0).T if turned else derived.reshape(n0, sites)
        found.add_mutations(np.take(found.strides, self._command.tips) @ derived)
        if "-oSFS" in self._command.options:
            printed = self._take("SFS: line", rf"SFS:((?:\s+[0-9]{{1,9}}){{{n0 - 1}}})")[1].split()
            if list(map(int, printed)) != np.bincount(derived.sum(axis=0, dtype=int), minlength=n0)[1:n0].tolist():
                found.fault("an SFS: line is not the spectrum of its haplotypes")


def _forest(text: str) -> Tree:
    """scrm's oriented forest: the parent and the time of the nodes 1, 2, …, of which the samples come first."""
    try:
        given = json.loads(text)
        above, times = [0, *map(int, given["parents"])], [0.0, *map(float, given["node_times"])]
        children: list[list[int]] = [[] for _ in above]
        for node, parent in enumerate(above[1:], 1):
            children[parent].append(node)
        (root,) = children[0]
        nodes, parents = [root], [0]
        for at, node in enumerate(nodes):
            nodes += children[node]
            parents += [at] * len(children[node])
        lengths = [times[root], *(times[above[node]] - times[node] for node in nodes[1:])]
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise InvalidValue("this is not one tree as scrm's -O prints it") from None
    labels = {at: str(node) for at, node in enumerate(nodes) if not children[node]}
    return Tree(parents, lengths, labels, text.partition("node_times")[2], uses=2)
