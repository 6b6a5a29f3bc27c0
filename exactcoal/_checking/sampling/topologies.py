"""Testing the frequencies of topologies: of whole trees if they are small, and of their triples and quartets."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from operator import or_
from random import Random
from typing import NamedTuple

import numpy as np
import scipy

from ..._models.trees.gene_tree import GeneTree
from ..._results.unsampled.gene_trees import GeneTrees, Listing
from ..._support.errors import ExactcoalError, InvalidValue, shown
from ..._support.progress import track
from .report import SampleReport, read_level

_WHOLE = 5
"""Up to so many tips, every topology of the whole tree is tested."""
_SUBSETS = {True: 200, False: 12}
"""Of each size, by whether the model is a species tree. Others need a chain for each topology."""
_FACTORS = (2, 0.5, 4, 0.25)
Splits = frozenset[int]
"""The clades of a tree, each as a set of bits."""


@dataclass(frozen=True, repr=False)
class TopologyReport(SampleReport):
    """A `SampleReport` on topologies, which have no cdf."""

    def _findings(self) -> list[tuple[str, str]]:
        return [row for row in super()._findings() if row[0] != "gap in cdf"]


class _Test(NamedTuple):
    """Of so many trees with these tips, `seen` have the topology."""

    p_value: float
    topology: str
    tips: int
    seen: int
    trees: int
    chance: float


class _Counts:
    """The trees, each as its tips and its clades."""

    def __init__(self, trees: Sequence[GeneTree], *, rooted: bool) -> None:
        self.tips = sorted({tip for tree in trees for tip in tree.tips})
        self._bits, self.rooted = {tip: 1 << at for at, tip in enumerate(self.tips)}, rooted
        self._trees = Counter(map(self._clades, trees))

    def _clades(self, tree: GeneTree) -> tuple[int, Splits]:
        clades = tree.folded(map(self._bits.__getitem__, tree.tips), lambda parts: reduce(or_, parts))
        return clades[-1], frozenset(clades[len(tree.tips) :])

    def _within(self, tips: int, clades: Splits) -> Splits:
        """Without a root, a split is known by the side that lacks the first tip."""
        parts, first = {clade & tips for clade in clades}, tips & -tips
        parts = parts if self.rooted else {tips ^ part if part & first else part for part in parts}
        return frozenset(part for part in parts if 1 < part.bit_count() < tips.bit_count() - (not self.rooted))

    def of(self, tree: GeneTree) -> Splits:
        return self._within(*self._clades(tree))

    def among(self, tips: Sequence[str]) -> Counter[Splits]:
        wanted, found = sum(map(self._bits.__getitem__, tips)), Counter[Splits]()
        for (held, clades), count in self._trees.items():
            if held & wanted == wanted:
                found[self._within(wanted, clades)] += count
        return found


def _subsets(counts: _Counts, law: Listing, untested: dict[str, None]) -> Iterator[Sequence[str]]:
    """The choice does not look at the trees, so the tests keep their level."""
    tips, most, random = counts.tips, _SUBSETS[law.is_species_tree], Random(0)
    for size in (size for size in ((3, 4) if counts.rooted else (4,)) if size < len(tips) and law.consistent):
        if (count := math.comb(len(tips), size)) <= most:
            yield from combinations(tips, size)
        else:
            untested[f"{count - most:,} of the {count:,} sets of {size} tips"] = None
            chosen = set[tuple[str, ...]]()
            while len(chosen) < most:
                chosen.add(tuple(sorted(random.sample(tips, size))))
            yield from sorted(chosen)
    if 3 + (not counts.rooted) <= len(tips) <= _WHOLE:
        yield tips


def _tests(counts: _Counts, law: Listing, untested: dict[str, None]) -> list[_Test]:
    """Each topology's count is binomial."""
    rows, refusal = [], None
    for tips in track(list(_subsets(counts, law, untested)), "sets of tips"):
        try:
            listed = law.listed(tips, rooted=counts.rooted)
        except InvalidValue as error:
            untested.setdefault(f"some sets of tips, as {(refusal := refusal or error)}")
            continue
        found = counts.among(tips)
        seen = [found[counts.of(tree)] for tree, _ in listed]
        if sum(seen) < found.total():
            untested["the polytomies, which this model does not give; the trees count where they are resolved"] = None
        pairs = zip(listed, seen, strict=True)
        rows += [(tree.newick(), len(tips), x, sum(seen), chance) for (tree, chance), x in pairs if sum(seen)]
    if not rows:
        raise refusal or InvalidValue(
            "the trees hold no topology to test; that needs 3 resolved tips, or 4 without a root, and a model of "
            f"your own can have up to {_WHOLE}"
        )
    seen, trees, chances = np.array([row[2:] for row in rows]).T
    tails = np.minimum(scipy.stats.binom.cdf(seen, trees, chances), scipy.stats.binom.sf(seen - 1, trees, chances))
    return [_Test(min(1.0, 2 * float(tail) * len(rows)), *row) for tail, row in zip(tails, rows, strict=True)]


def _diagnosis(counts: _Counts, law: Listing, level: float) -> str | None:
    """The factor on the sizes that fits best, if any does."""
    fits = {}
    for factor in _FACTORS:
        with suppress(ExactcoalError):
            fits[factor] = min(_tests(counts, law.resized(factor), {})).p_value
    if fits and fits[best := max(fits, key=fits.__getitem__)] >= level:
        return f"the trees fit populations {best:g} times as large; N counts gene copies, which is 2·Ne for diploids"
    return None


def check_topologies(
    trees: Sequence[GeneTree], law: GeneTrees, level: float, *, unrooted: bool = False
) -> SampleReport:
    """Where pairs merge, a root with three branches shows that the trees are unrooted."""
    read_level(level)
    if not trees:
        raise InvalidValue("there are no trees to test")
    listing, untested = Listing(law, trees), dict[str, None]()
    three_way = sum(len(tree.children[-1]) > 2 for tree in trees if tree.children)
    counts = _Counts(trees, rooted=not (unrooted or (listing.binary and 2 * three_way > len(trees))))
    tests = _tests(counts, listing, untested)
    worst, passed = min(tests), min(tests).p_value >= level
    return TopologyReport(
        passed=passed,
        subject=f"{'rooted' if counts.rooted else 'unrooted'} topologies for {shown(law.model, 150)}",
        count=len(trees),
        level=level,
        p_value=worst.p_value,
        distance=None,
        bias=None,
        detectable_bias=None,
        impossible=max((test.seen for test in tests if not test.chance), default=0),
        diagnosis=None if passed else _diagnosis(counts, listing, level),
        tests={f"{n} tips": min(x.p_value for x in tests if x.tips == n) for n in sorted({x.tips for x in tests})},
        note=None
        if passed
        else f"most at odds is {worst.topology} in {worst.seen:,} of {worst.trees:,} trees, "
        f"where {worst.chance * worst.trees:,.1f} are expected",
        untested=tuple(untested),
    )
