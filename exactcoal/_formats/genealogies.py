"""Replicate genealogies, each reduced to a few numbers as it is read."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._arithmetic.rounding import to_float
from .._support.errors import InvalidValue
from .cells import parse, rounding_errors
from .tips import Tips

_MOST_CELLS = 40_000_000
_MOST_CLASSES = 400
"""A larger joint spectrum is tested only if it is asked for."""
_PROBED = 200
_SINGLE_PRECISION = 2e-7
"""ms keeps its times so."""


class Tree(NamedTuple):
    """Node 0 is the root, and each node comes after its parent. Only the tips have `labels`.

    `printed` has the numbers that the lengths were read from, each of which enters a length `uses` times.
    """

    parents: list[int]
    lengths: list[float]
    labels: dict[int, Any]
    printed: str = ""
    uses: int = 1


class Genealogies:
    """`columns` has `tmrca`, `length` and `sites`, and the spectra `lengths` and `counts`: those that were given.

    `asked` is the one quantity that is to be tested, if there is one.
    """

    def __init__(self, tips: Tips, asked: str | None, *, whole_times: bool = False) -> None:
        self.tips, self.n0, self._whole_times = tips, sum(tips.axes), whole_times
        self.untested: dict[str, None] = {}
        """What the replicates hold that will not be tested."""
        axes = self._axes(asked)
        self.shape = tuple(n + 1 for n in axes)
        self.strides = [math.prod(self.shape[axis + 1 :]) if len(axes) > 1 else 1 for axis in range(len(tips.axes))]
        """What a copy of each axis adds to the place of an entry of the flat spectrum."""
        self.classes, self._cells = math.prod(self.shape), 0
        self.columns: dict[str, array] = defaultdict(lambda: array("d"))
        self.lines = array("q")
        self.rounding: dict[str, float] = defaultdict(float)
        """For each column, by how much printing can have changed a draw; for `lengths`, one branch."""
        self.averaged: set[str] = set()
        """The columns that are sums along a sequence that recombines."""
        self.faults: dict[int, str] = {}
        """For each replicate that the model cannot give, why not."""

    def _axes(self, asked: str | None) -> list[int]:
        axes, entries = self.tips.axes, math.prod(n + 1 for n in self.tips.axes)
        if asked == "joint_sfs" and self.tips.doubt:
            raise InvalidValue(
                f"the joint spectrum cannot be tested, as {self.tips.doubt}; "
                "name them like A_1, or number them in the order of n0"
            )
        if asked == "joint_sfs" and entries > _MOST_CELLS / 100:
            raise InvalidValue(f"a joint spectrum of {entries:,} entries is too large to test; ask for sfs")
        if asked == "joint_sfs" or (asked is None and not self.tips.doubt and entries <= _MOST_CLASSES):
            return axes
        if asked is None and sum(map(bool, axes)) > 1:
            why = self.tips.doubt or f"it has {entries:,} entries"
            self.untested[f"the joint spectrum, as {why} (asking for joint_sfs may test it)"] = None
        return [self.n0]

    def begin(self, line: int) -> None:
        self.lines.append(line)

    def fault(self, why: str) -> None:
        self.faults.setdefault(len(self.lines) - 1, why)

    def add(self, column: str, values: Sequence[float]) -> None:
        self._cells += len(values)
        if self._cells > _MOST_CELLS:
            raise InvalidValue(f"the replicates' spectra are over the limit of {_MOST_CELLS:,} entries; give fewer")
        self.columns[column].extend(values)

    def allow_for(self, column: str, printed: Iterable[str], *, again: bool = False) -> float:
        """The format is judged from the first replicates, and `again` where that is in doubt."""
        if again or len(self.lines) <= _PROBED:
            numbers = [number for text in printed if (number := parse(text))]
            decimals = [number for number in numbers if number.place is not None]
            errors = list(map(to_float, rounding_errors(decimals)))
            if not (self._whole_times or any(errors)) and max((x.value for x in numbers), default=0) >= 20:
                errors = [0.5]  # Long times with no decimals have been rounded too.
            self.rounding[column] = max([self.rounding[column], *errors])
        return self.rounding[column]

    def _branch_error(self, tree: Tree, *, again: bool = False) -> float:
        printed = (match[1] for match in re.finditer(r"[:,\[] ?([\d.][\d.eE+-]*)", tree.printed))
        self.rounding["lengths"] = tree.uses * self.allow_for("printed", printed, again=again)
        return self.rounding["lengths"]

    def add_tree(self, tree: Tree, *, dated: bool = False, with_times: bool = True) -> None:
        """The youngest tip is at the time of the youngest copy; unless `dated`, when the root's length is its time."""
        parents, count = tree.parents, len(tree.parents)
        depths, steps, below, lengths = [0.0] * count, [0] * count, [0] * count, [0.0] * self.classes
        for at in range(1, count):
            if not 0 <= (length := tree.lengths[at]) < math.inf:
                raise InvalidValue("the tree has a branch whose length is missing, negative or not a number")
            depths[at], steps[at] = depths[parents[at]] + length, steps[parents[at]] + 1
        top = tree.lengths[0] if dated else self.tips.youngest + max(depths)
        axes, gap = self.tips.matched(list(tree.labels.values()), [top - depths[at] for at in tree.labels])
        error, slack = self._branch_error(tree), _SINGLE_PRECISION * top
        if gap > 2 * max(steps) * error + slack and gap > 2 * max(steps) * self._branch_error(tree, again=True) + slack:
            self.fault(f"a tip is {gap:.3g} away from the time at which its copy was sampled")
        for at, axis in zip(tree.labels, axes, strict=True):
            below[at] = self.strides[axis]
        for at in range(count - 1, 0, -1):
            below[parents[at]] += below[at]
            lengths[below[at]] += tree.lengths[at]
        stem, lengths[-1] = lengths[-1], 0
        self.add("lengths", lengths)
        if with_times:
            for column, value, branches in (("tmrca", top - stem, max(steps)), ("length", sum(lengths), count)):
                self.add(column, [value])
                self.rounding[column] = max(self.rounding[column], error * branches)

    def add_mutations(self, entries: Any) -> None:
        """For each, its place in the flat spectrum."""
        self.add("sites", [len(entries)])
        self.add("counts", np.bincount(entries, minlength=self.classes).tolist())


@contextmanager
def located(line: int, word: str = "line") -> Iterator[None]:
    try:
        yield
    except InvalidValue as error:
        raise InvalidValue(f"{word} {line}: {error}") from None
