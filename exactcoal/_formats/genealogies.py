"""Replicate genealogies, each reduced to a few numbers as it is read: from Newick, haplotypes or tskit."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._arithmetic.rounding import to_float
from .._support.errors import InvalidValue, shown
from .._support.extras import require
from .._support.progress import track
from .cells import parse, rounding_errors
from .text import LONGEST_LINE

MOST_FORKS = 10_000
"""In one tree, which also bounds its nesting."""
_MOST_CELLS = 40_000_000
_MOST_CLASSES = 400
_PROBED = 200
DIPLOID = "; n0 counts lineages, which are twice the diploid individuals"


class Genealogies:
    """`columns` has `tmrca`, `length` and `sites`, and the spectra `lengths` and `counts`: those that were given.

    The samples are numbered along `axes`, and are pooled if a joint spectrum would be too large.
    """

    def __init__(self, axes: Sequence[int]) -> None:
        self.n0 = sum(axes)
        axes = axes if math.prod(n + 1 for n in axes) <= _MOST_CLASSES else [self.n0]
        self.shape = tuple(n + 1 for n in axes)
        self._weights = [math.prod(self.shape[axis + 1 :]) for axis, n in enumerate(axes) for _ in range(n)]
        self._numbered = {str(i): weight for i, weight in enumerate(self._weights, 1)}
        self._classes, self._cells = math.prod(self.shape), 0
        self.columns: dict[str, array] = defaultdict(lambda: array("d"))
        self.lines = array("q")
        self.rounding: dict[str, float] = defaultdict(float)
        """For each column, by how much printing can have changed a draw; for `lengths`, one branch."""

    def begin(self, line: int) -> None:
        self.lines.append(line)

    def add(self, column: str, values: Sequence[float]) -> None:
        self._cells += len(values)
        if self._cells > _MOST_CELLS:
            raise InvalidValue(f"the replicates' spectra are over the limit of {_MOST_CELLS:,} entries; give fewer")
        self.columns[column].extend(values)

    def allow_for(self, column: str, printed: Iterable[str]) -> float:
        """The format is judged from the first replicates."""
        if len(self.lines) <= _PROBED:
            numbers = [number for text in printed if (number := parse(text)) and number.place is not None]
            self.rounding[column] = max([self.rounding[column], *map(to_float, rounding_errors(numbers))])
        return self.rounding[column]

    def add_tree(self, text: str, *, numbered: bool, with_times: bool = True) -> None:
        """If `numbered`, the leaves must be named 1 … n0."""
        clades, parents = [_root(text)], [0]
        for at, clade in enumerate(clades):
            clades += clade.clades
            parents += [at] * len(clade.clades)
        leaves = [clade.name for clade in clades if not clade.clades]
        if len(leaves) != self.n0:
            raise InvalidValue(f"the tree has {len(leaves):,} leaves, but n0 is {self.n0}{twice(len(leaves), self.n0)}")
        if numbered and self._numbered.keys() != set(leaves):
            raise InvalidValue(f"the tree's leaves must be numbered 1 to {self.n0}")
        below, heights, depths, lengths = (
            [0] * len(clades),
            [0.0] * len(clades),
            [0] * len(clades),
            [0.0] * self._classes,
        )
        for at in range(len(clades) - 1, 0, -1):
            clade, parent = clades[at], parents[at]
            if (length := clade.branch_length) is None or not 0 <= length < math.inf:
                raise InvalidValue("the tree has a branch whose length is missing, negative or not a number")
            if not clade.clades:
                below[at] = self._numbered[clade.name] if numbered else 1
            below[parent] += below[at]
            lengths[below[at]] += length
            heights[parent], depths[parent] = (
                max(heights[parent], heights[at] + length),
                max(depths[parent], depths[at] + 1),
            )
        stem, lengths[-1] = lengths[-1], 0
        self.add("lengths", lengths)
        error = self.allow_for("lengths", (match[1] for match in re.finditer(r": ?([^,)\[;]+)", text)))
        if not with_times:
            return
        for column, value, branches in (("tmrca", heights[0] - stem, depths[0]), ("length", sum(lengths), len(clades))):
            self.add(column, [value])
            self.rounding[column] = max(self.rounding[column], error * branches)

    def add_haplotypes(self, rows: list[str], sites: int) -> None:
        self.add("sites", [sites])
        derived = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), sites) & 1
        self.add("counts", np.bincount(self._weights @ derived if rows else [], minlength=self._classes).tolist())

    def add_sequence(self, sequence: Any, *, mutations: bool) -> None:
        """The first tree of a tskit tree sequence. The later ones are linked to it."""
        if (count := sequence.num_samples) != self.n0:
            raise InvalidValue(f"a tree sequence has {count} samples, but n0 is {self.n0}{twice(count, self.n0)}")
        tree, sets = sequence.first(), np.split(sequence.samples(), np.cumsum(np.array(self.shape) - 1)[:-1])
        if tree.num_roots != 1:
            raise InvalidValue(f"a tree sequence begins with {tree.num_roots} roots; let it coalesce")
        if mutations and sequence.num_trees > 1:
            raise InvalidValue("mutations on a sequence that recombines cannot be tested; leave out mu")
        options = {"sample_sets": [part for part in sets if len(part)], "polarised": True}
        windows = sorted({0, tree.interval.right, sequence.sequence_length})
        lengths = sequence.allele_frequency_spectrum(mode="branch", windows=windows, **options)[0].ravel()
        lengths[[0, -1]] = 0
        self.add("tmrca", [tree.time(tree.mrca(*sequence.samples()) if count > 1 else sequence.samples()[0])])
        self.add("length", [lengths.sum()])
        self.add("lengths", lengths.tolist())
        if mutations:  # Each counts, even where two fall on one site.
            weights = dict(zip(sequence.samples().tolist(), self._weights, strict=True))
            classes = [sum(map(weights.__getitem__, tree.samples(node))) for node in sequence.mutations_node]
            self.add("sites", [len(classes)])
            self.add("counts", np.bincount(classes, minlength=self._classes).tolist())


def twice(found: int, n0: int) -> str:
    return DIPLOID * (2 * n0 == found or n0 == 2 * found)


def _root(text: str) -> Any:
    newick = require("Bio.Phylo.NewickIO", "trees")
    if text.count("(") > MOST_FORKS or text.count("[") > 3 * MOST_FORKS or text.count(",") > 10 * MOST_FORKS:
        raise InvalidValue(f"the tree is over the limit of {MOST_FORKS:,} forks, in size or in nesting")
    if text.count("[") != text.count("]") or not text.endswith(";"):
        raise InvalidValue("the tree is cut short: it must close its brackets and end with a semicolon")
    try:
        (tree,) = newick.Parser.from_string(text).parse()
    except (newick.NewickError, ValueError, AttributeError) as error:
        raise InvalidValue(f"this is not one Newick tree: {shown(str(error))}") from None
    return tree.root


def is_newick(head: str) -> bool:
    return bool(re.match(r"(?:\s*(?:#.*|\[[^\]]*\]))*+\s*\(", head))


def read_newick(lines: Iterator[tuple[int, str]], n0: int) -> Genealogies:
    """Trees that each end with a semicolon, on any number of lines."""
    found, parts, size = Genealogies([n0]), list[str](), 0
    for number, line in track(lines, "lines"):
        if line.startswith("#"):
            continue
        for piece in filter(None, re.split(r"(?<=;)\s*(?=[(\[])", line)):
            if not parts:
                found.begin(number)
            parts.append(piece)
            if (size := size + len(piece)) > LONGEST_LINE:
                raise InvalidValue(f"line {number}: a tree is over the limit of {LONGEST_LINE:,} characters")
            if piece.endswith(";"):
                with located(found.lines[-1]):
                    found.add_tree("".join(parts), numbered=False)
                parts, size = [], 0
    if parts:
        raise InvalidValue(f"line {found.lines[-1]}: the last tree is cut short; it must end with a semicolon")
    return found


@contextmanager
def located(line: int) -> Iterator[None]:
    try:
        yield
    except InvalidValue as error:
        raise InvalidValue(f"line {line}: {error}") from None
