"""The sets of lineages that can grow into one topology when pairs merge, after Wu (2012).

Lineages with the same parent in the topology are alike, so a set is a count for each merger. It is packed into one
integer, whose lowest bits count all its lineages. Then two sets join by addition.
"""

from collections.abc import Iterable, Iterator
from math import comb, prod

from ..._support import costs
from .gene_tree import GeneTree


class Clades:
    """A polytomy is soft: its lineages may merge in any order. Beside their count, it counts its mergers so far."""

    def __init__(self, tree: GeneTree) -> None:
        n, self._parents = len(tree.tips), tree.parents()
        self._arities = list(map(len, tree.children))
        self.inner = [[kid - n for kid in kids if kid >= n] for kids in tree.children]
        """For each merger, those among its children."""
        self.tips = tree.folded((1 << tip for tip in range(n)), sum)[n:]
        """For each merger, the tips below it as a set of bits."""
        self.level = (1 << n.bit_length()) - 1
        """The bits that count all lineages."""
        self._owners = [-1] * n.bit_length()
        self._places, self._widths = list[int](), [arity.bit_length() for arity in self._arities]
        for merger, (arity, width) in enumerate(zip(self._arities, self._widths, strict=True)):
            self._places.append(len(self._owners))
            self._owners += [merger] * width * (1 + (arity > 2))
        self._pairs = sum((1 << width) - 2 << at for at, width in zip(self._places, self._widths, strict=True))
        self._n = n

    def _lineage(self, node: int) -> int:
        return 1 if (parent := self._parents[node]) < 0 else 1 + (1 << self._places[parent])

    def of(self, tips: Iterable[int]) -> int:
        return sum(map(self._lineage, tips))

    def count(self, lineages: int, merger: int) -> int:
        return lineages >> self._places[merger] & (1 << self._widths[merger]) - 1

    def _done(self, lineages: int, merger: int) -> int:
        """The bits that count the mergers of a polytomy."""
        width = self._widths[merger]
        return lineages & (1 << width) - 1 << self._places[merger] + width if self._arities[merger] > 2 else 0

    def without(self, lineages: int, merger: int) -> int:
        """With nothing of this merger's, but for its part in the count of all."""
        return lineages - (self.count(lineages, merger) << self._places[merger]) - self._done(lineages, merger)

    def _holding(self, bits: int) -> Iterator[int]:
        while bits > self.level:
            yield (merger := self._owners[bits.bit_length() - 1])
            bits &= (1 << self._places[merger]) - 1

    def mergers(self, lineages: int) -> list[tuple[int, int]]:
        """What the merger of one pair can make of them, and how many pairs do so."""
        found = []
        for merger in self._holding(lineages & self._pairs):
            at, done = self._places[merger], self._done(lineages, merger)
            beside = at + self._widths[merger]
            if (done >> beside) + 2 == self._arities[merger]:
                found.append((lineages - done - (2 << at) - 2 + self._lineage(self._n + merger), 1))
            else:
                found.append((lineages + (1 << beside) - (1 << at) - 1, comb(self.count(lineages, merger), 2)))
        return found

    def parts(self, lineages: int) -> list[tuple[int, int]]:
        """Each part of them, and how many sets of single lineages it stands for."""
        found = [(0, 1)] if lineages > self.level or not lineages else [(0, 1), (1, 1)]
        for merger in self._holding(lineages):
            count, done, one = (
                self.count(lineages, merger),
                self._done(lineages, merger),
                1 + (1 << self._places[merger]),
            )
            found = [
                (x + k * one + done * (k > 0), ways * comb(count, k)) for x, ways in found for k in range(count + 1)
            ]
        return found

    def part_count(self, lineages: int) -> int:
        return prod(self.count(lineages, merger) + 1 for merger in self._holding(lineages))

    def set_count(self, tips: Iterable[int]) -> float:
        """At most how many sets these tips can become. Without polytomies, exactly."""
        ready, held = [(tip, 1.0) for tip in tips], dict[int, tuple[int, float]]()
        for node, sets in ready:
            if (merger := self._parents[node]) < 0:
                return sets
            children, others = held.get(merger, (0, 1.0))
            held[merger] = children, sets = children + 1, costs.size(others * sets)
            if children == self._arities[merger]:
                del held[merger]
                ready.append((self._n + merger, sets + 1 if children == 2 else sets * children))
        return costs.size(prod(children * sets for children, sets in held.values()))
