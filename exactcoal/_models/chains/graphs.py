"""What the jumps alone say about a chain: where they lead, and which states lead to each other."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import accumulate, chain
from math import gcd

import numpy as np

Targets = Sequence[Collection[int]]


def reached(starts: Iterable[int], targets: Targets | Mapping[int, Collection[int]]) -> set[int]:
    """The starts, and all that they lead to."""
    found = set(starts)
    pending = list(found)
    while pending:
        fresh = [j for j in targets[pending.pop()] if j not in found]
        found.update(fresh)
        pending += fresh
    return found


def blocks_of(targets: Targets) -> list[range]:
    """The shortest runs of states such that no jump leads to a later run."""
    blocks, start, end = [], 0, 0
    for i, row in enumerate(targets):
        end = max(end, i, max(row[-1:] if isinstance(row, range) else row, default=0))
        if end == i:
            blocks.append(range(start, i + 1))
            start = i + 1
    return blocks


def solving_order(targets: Targets, levels: Sequence[int]) -> list[int] | None:
    """An order of the states that makes the blocks small, or None if the present one will do."""
    shared = (
        i for i, level in enumerate(levels) if level in levels[max(i - 1, 0) : i] or level in levels[i + 1 : i + 2]
    )
    within = {(i, j) for i in shared for j in targets[i] if levels[j] == levels[i]}
    if all(j < i for i, j in within) or all((j, i) in within for i, j in within):
        return None
    from scipy.sparse import csgraph, csr_array  # Slow to import, and most chains never get here.

    edges = np.fromiter(chain.from_iterable(targets), np.int32), np.array([0, *accumulate(map(len, targets))], np.int32)
    graph = csr_array((np.ones(len(edges[0])), *edges), shape=(len(targets),) * 2)
    labels = csgraph.connected_components(graph, connection="strong")[1].tolist()
    later: dict[int, set[int]] = {label: set() for label in labels}
    for i, j in sorted(within):
        if labels[i] != labels[j]:
            later[labels[i]].add(labels[j])
    rank = {label: at for at, label in enumerate(TopologicalSorter(later).static_order())}
    return sorted(range(len(targets)), key=lambda i: (levels[i], rank[labels[i]]))


def period(start: int, targets: Targets) -> int:
    """The greatest common divisor of the lengths of the cycles, where all that `start` leads to leads back."""
    depths, queue, divisor = {start: 0}, [start], 0
    for i in queue:
        for j in targets[i]:
            if j not in depths:
                depths[j] = depths[i] + 1
                queue.append(j)
            divisor = gcd(divisor, depths[i] + 1 - depths[j])
    return divisor


def bands(targets: Targets, block: range) -> int:
    """About how many operations it takes to eliminate within a block."""
    return sum((i - min((j for j in targets[i] if block.start <= j < i), default=i)) ** 2 for i in block)
