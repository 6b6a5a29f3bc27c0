"""The chance of a topology in a network of branches, in which random pairs merge.

A table gives the chance of each set of lineages, jointly for the ways that a hybrid has made depend on each other.
Given how many lineages a branch takes to how many, every sequence of mergers is equally likely (Degnan and Salter
2005).
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import count
from math import comb, prod
from typing import Any, NamedTuple

from flint import arb, fmpq

from ..._arithmetic.domains import Balls, Domain, Value
from ..._models.trees.clades import Clades
from ..._models.trees.gene_tree import GeneTree
from ..._models.trees.networks import Network, Vertex, Way
from ..._support import costs
from ..._support.budget import USE_NUMERIC, Budget
from . import roots

Table = dict[tuple, Any]
_WORK = "the sum over the lineages in each branch"
_SPARE_BITS = 24
_ALWAYS_SMALL = 10
"""Tips. Estimating would take longer than the work."""


class Factor(NamedTuple):
    """A key of the `table` has the lineages of each of the `ways`. They hold all that descend to the `tips`."""

    ways: list[Way]
    table: Table
    tips: int


def _summed(entries: Iterable[tuple[tuple, Any]]) -> Table:
    table: Table = {}
    for key, weight in entries:
        table[key] = table[key] + weight if key in table else weight
    return table


def _sequences(way: Way, entering: int, domain: Domain) -> Iterator[Value]:
    """The chance of one given sequence of 0, 1, 2, … mergers in a branch: the paper's P(n, t), over their number."""
    if domain.key not in way.kept:
        way.kept[domain.key] = way.length(domain), {}
    length, rows = way.kept[domain.key]
    for mergers in count():
        found, terms = rows.get(entering, ([], []))
        if mergers == len(found):
            rate = comb(left := entering - mergers, 2)
            gaps = [fmpq(comb(n, 2) - rate) for n in range(entering, left, -1)]
            own = domain.decayed(length * rate) if rate else domain.convert(1)
            own = own / prod(gaps, start=fmpq(1))
            terms = [*(term / -gap for term, gap in zip(terms, gaps, strict=True)), own]
            rows[entering] = found, terms = [*found, domain.dot(terms, [domain.convert(1)] * len(terms))], terms
        yield found[mergers]


class _Sum:
    """For one gene tree, vertex by vertex. `dropped` bounds the chances that were left out."""

    def __init__(self, tree: GeneTree, domain: Domain, budget: Budget) -> None:
        self._clades, self._domain, self._budget = Clades(tree), domain, budget
        self._mergers, self._tick = cache(self._clades.mergers), budget.meter(_WORK)
        self._factors: dict[Way, Factor] = {}
        self._binary, self.dropped = tree.is_binary, arb(0)

    def allow(self, operations: float, kept: float) -> None:
        self._tick()
        if operations > 1000:
            exact = not isinstance(self._domain, Balls)
            cost = costs.symbolic_steps(10 * operations) if exact else costs.steps(3 * operations)
            self._budget.check(_WORK, cost + costs.stored(4 * kept), USE_NUMERIC if exact else "use fewer tips")

    def estimate(self, network: Network) -> None:
        """Hybrids add to this, and are judged as they come. So are polytomies, whose tables are mostly trimmed."""
        operations = 0.0
        for way in (way for way in network.ways if way.spans):
            tips = [tip for tip, bit in enumerate(reversed(bin(way.tips))) if bit == "1"]
            sets = self._clades.set_count(tips) if self._binary else len(tips)
            operations += min(sets, len(tips)) * (sets + len(tips)) + 3 * len(tips)
            self.allow(operations, sets)

    def _taken(self, vertex: Vertex) -> list[Factor]:
        return list({id(x): x for x in map(self._factors.pop, vertex.below)}.values())

    def through(self, vertex: Vertex) -> None:
        """While the vertex is passed, its own lineages come first in a key."""
        ways, tips = list[Way](), sum(1 << tip for tip in vertex.tips)
        table: Table = {(self._clades.of(vertex.tips),): self._domain.convert(1)}
        for factor in self._taken(vertex):
            self.allow(size := len(table) * len(factor.table), size)
            own = [at for at, way in enumerate(factor.ways) if way in vertex.below]
            others = [at for at in range(len(factor.ways)) if at not in own]
            parts = [(sum(key[at] for at in own), [key[at] for at in others], x) for key, x in factor.table.items()]
            table = _summed(((a[0] + b, *a[1:], *rest), x * y) for a, x in table.items() for b, rest, y in parts)
            ways, tips = [*ways, *(factor.ways[at] for at in others)], tips | factor.tips
        for way in vertex.above:
            if way is not vertex.above[-1]:
                self.allow(splits := costs.size(sum(self._clades.part_count(key[0]) for key in table)), splits)
                table = _summed(
                    ((part, key[0] - part, *key[1:]), x * sets)
                    for key, x in table.items()
                    for part, sets in self._clades.parts(key[0])
                )
            if way.share != 1:
                share = self._domain.convert(way.share)
                table = {key: x * share ** (key[0] & self._clades.level) for key, x in table.items()}
            table = _summed(self._along(way, table)) if way.spans else table
            table = {(*key[1:], key[0]): x for key, x in table.items()}
        factor = Factor([*ways, *vertex.above], self._trimmed(table), tips)
        self._factors |= dict.fromkeys(factor.ways, factor)

    def _trimmed(self, table: Table) -> Table:
        """Without negligible chances. What follows multiplies each by at most 1, so their sum bounds the loss.

        A binary tree keeps them, since it may be so unlikely that they count.
        """
        if self._binary or not isinstance(self._domain, Balls):
            return table
        least = sum(table.values(), arb(0)).abs_lower() * arb((1, _SPARE_BITS - self._domain.precision))
        small = {key: bound for key, weight in table.items() if (bound := weight.abs_upper()) < least}
        self.dropped += sum(small.values())
        return {key: weight for key, weight in table.items() if key not in small}

    def _along(self, way: Way, table: Table) -> Iterator[tuple[tuple, Value]]:
        by_level: dict[int, Table] = {}
        for key, weight in table.items():
            by_level.setdefault(key[0] & self._clades.level, {})[key] = weight
        for entering, reached in by_level.items():
            if entering < 2:
                yield from reached.items()
                continue
            chances = _sequences(way, entering, self._domain)
            while reached:
                self.allow(len(reached), len(reached))
                chance = next(chances)
                yield from ((key, weight * chance) for key, weight in reached.items())
                reached = _summed(
                    ((to, *key[1:]), weight if pairs == 1 else weight * pairs)
                    for key, weight in reached.items()
                    for to, pairs in self._mergers(key[0])
                )

    def at_root(self, vertex: Vertex) -> Value:
        """A merger whose tips all came by one factor is summed out there. Only the size of its clade goes on."""
        domain, clades = self._domain, self._clades
        table: Table = {(clades.of(vertex.tips), ()): domain.convert(1)}
        open_ones = list(range(len(clades.tips)))
        for factor in self._taken(vertex):
            own = [merger for merger in open_ones if clades.tips[merger] | factor.tips == factor.tips]
            open_ones = sorted(set(open_ones).difference(own))
            parts = _summed(self._closed(sum(key), (), x, own) for key, x in factor.table.items())
            self.allow(len(table) * len(parts) * len(open_ones), len(table) * len(parts))
            table = _summed(((a + b, s + t), x * y) for (a, s), x in table.items() for (b, t), y in parts.items())
        table = _summed(self._closed(lineages, sizes, x, open_ones) for (lineages, sizes), x in table.items())
        return domain.dot(table.values(), (domain.convert(roots.of_sample(level)) for level, _ in table))

    def _closed(self, lineages: int, sizes: tuple, weight: Value, mergers: list[int]) -> tuple[tuple, Value]:
        """`sizes` has the lineages below each merger that is summed out, but is yet to happen."""
        below, factor, clades = dict(sizes), fmpq(1), self._clades
        for merger in mergers:
            inner, singles = [below.pop(x) for x in clades.inner[merger] if x in below], clades.count(lineages, merger)
            if inner or singles:
                below[merger], lineages = sum(inner) + singles, clades.without(lineages, merger)
                factor *= roots.of_merger(inner, singles, self._budget)
        return (lineages, tuple(below.items())), weight * self._domain.convert(factor)


def in_network(network: Network, tree: GeneTree, domain: Domain, budget: Budget) -> Value:
    """Polytomies are soft."""
    total = _Sum(tree, domain, budget)
    if len(tree.tips) > _ALWAYS_SMALL:
        total.estimate(network)
    for vertex in network.vertices[:-1]:
        total.through(vertex)
    value = total.at_root(network.vertices[-1])
    return value + arb(0, total.dropped.upper()) if isinstance(domain, Balls) else value
