"""A labelled tree of gene copies, and the trees that can be made from one. Nothing here recurses."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cmp_to_key
from itertools import groupby
from typing import Any, NamedTuple

from flint import fmpq

from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._support.errors import InvalidValue, shown
from ..parameters import is_negative


class GeneTree(NamedTuple):
    """Nodes are numbered with the tips first, and then the mergers, each after its `children`.

    `times` has an entry for each node, if the tree is dated. `populations` has the index and the name of each tip's,
    if its source gave them.
    """

    tips: tuple[str, ...]
    children: tuple[tuple[int, ...], ...]
    times: tuple[Scalar, ...] = ()
    populations: tuple[tuple[int, str | None], ...] = ()

    @classmethod
    def of(
        cls, tips: Mapping[Any, str], below: Callable[[Any], Iterable[Any]], root: Any, times: Any = None
    ) -> GeneTree:
        """From any nodes, with those `below` each. Tips keep their order, and nodes with one child are passed over."""
        order = [root]
        for node in order:
            order += () if node in tips else below(node)
        number, kept, children = {tip: at for at, tip in enumerate(tips)}, list(tips), []
        for node in (node for node in reversed(order) if node not in tips):
            if len(kids := tuple(sorted(number[x] for x in below(node)))) == 1:
                number[node] = kids[0]
            else:
                number[node] = len(kept)
                kept.append(node)
                children.append(kids)
        return cls(tuple(tips.values()), tuple(children), () if times is None else tuple(times[x] for x in kept))

    @classmethod
    def nested(cls, tips: Sequence[str], nest: Hashable) -> GeneTree:
        """From tuples within tuples, which hold the numbers of the tips."""
        return cls.of(dict(enumerate(tips)), tuple, nest)

    @property
    def is_binary(self) -> bool:
        return len(self.children) == len(self.tips) - 1

    def parents(self) -> list[int]:
        """For each node, the place of its parent in `children`. The root has −1."""
        found = [-1] * (len(self.tips) + len(self.children))
        for at, kids in enumerate(self.children):
            for kid in kids:
                found[kid] = at
        return found

    def folded(self, tips: Iterable[Any], join: Callable[[list[Any]], Any]) -> list[Any]:
        """A value for each node, from those of the tips."""
        values = list(tips)
        for kids in self.children:
            values.append(join([values[kid] for kid in kids]))
        return values

    def newick(self) -> str:
        """The topology, with each set of branches in the order of their first tips."""

        def join(parts: list[tuple[int, str]]) -> tuple[int, str]:
            return min(parts)[0], f"({','.join(text for _, text in sorted(parts))})"

        return self.folded(enumerate(map(quoted, self.tips)), join)[-1][1] + ";"

    def ranks(self) -> list[list[int]]:
        """The places in `children` of the mergers at each time, from the present back."""
        times = self.times[len(self.tips) :]
        return [list(tied) for _, tied in groupby(in_order(times), times.__getitem__)]

    def collapsed(self) -> GeneTree:
        """With mergers that a branch of length 0 joins made into one."""
        n, below = len(self.tips), dict[int, list[int]]()
        for node, kids in enumerate(self.children, n):
            tied = {kid for kid in kids if kid >= n and self.times[kid] == self.times[node]}
            below[node] = [x for kid in kids for x in (below.pop(kid) if kid in tied else [kid])]
        return GeneTree.of(dict(enumerate(self.tips)), below.__getitem__, len(self.times) - 1, self.times)

    def rootings(self) -> Iterator[tuple[GeneTree, str]]:
        """The unrooted tree, rooted in turn at each "node", on each "inner" branch and on each "outer" one."""
        n, root = len(self.tips), len(self.tips) + len(self.children) - 1
        links = [(kid, node) for node, kids in enumerate(self.children, n) for kid in kids]
        if len(self.children[-1]) == 2:
            links[-2:] = [(links[-2][0], links[-1][0])]
        around: dict[int, list[int]] = {}
        for a, b in links:
            around.setdefault(a, []).append(b)
            around.setdefault(b, []).append(a)

        def hung(first: list[int], top: int) -> GeneTree:
            below, order, seen = {top: first}, list(first), {top, *first}
            for node in order:
                below[node] = [x for x in around[node] if x not in seen]
                seen.update(below[node])
                order += below[node]
            return GeneTree.of(dict(enumerate(self.tips)), below.__getitem__, top)

        yield from ((hung(list(link), root + 1), "inner" if min(link) >= n else "outer") for link in links)
        yield from ((hung(others, node), "node") for node, others in around.items() if node >= n)


def of_groups(tips: Sequence[str], groups: Iterable[Collection[str]]) -> GeneTree | None:
    """The tree whose only clades are these groups; None if two of them overlap, and neither holds the other."""
    sets = sorted({frozenset(tips), *map(frozenset, groups)}, key=len)
    top: dict[str, Any] = {tip: tip for tip in tips}
    below: dict[frozenset[str], set[Any]] = {}
    for group in sets:
        below[group] = {top[tip] for tip in group}
        if not all(isinstance(part, str) or part <= group for part in below[group]):
            return None
        top |= dict.fromkeys(group, group)
    return GeneTree.of({tip: tip for tip in tips}, lambda x: sorted(below[x], key=_first_tip), sets[-1])


def _first_tip(part: str | frozenset[str]) -> str:
    return part if isinstance(part, str) else min(part)


def require_distinct(tips: Iterable[str]) -> None:
    for tip, count in Counter(tips).items():
        if not tip:
            raise InvalidValue("a tip has no name")
        if count > 1:
            raise InvalidValue(f"the tip {shown(tip)} is repeated; name the copies of a deme A as A_1, A_2 and so on")


def quoted(label: str) -> str:
    return "'" + label.replace("'", "''") + "'" if re.search(r"[\s(),:;'\[\]]", label) else label


def in_order(times: Sequence[Scalar]) -> list[int]:
    """The places of the times, earliest first. Equal ones keep their order."""

    def compare(i: int, j: int) -> int:
        if (gap := times[i] - times[j]) == 0 or is_negative(gap) or is_negative(-gap):
            return 0 if gap == 0 else -1 if is_negative(gap) else 1
        raise InvalidValue(
            f"it is not known which of the times {shown(to_sympy(times[i]))} and {shown(to_sympy(times[j]))} is "
            "later; write the later one as the earlier plus a positive symbol"
        )

    plain = all(isinstance(time, fmpq) for time in times)
    return sorted(range(len(times)), key=times.__getitem__ if plain else cmp_to_key(compare))
