"""Which lineages merge, where the models' jumps say only how many."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from math import comb, factorial, prod
from operator import mul
from typing import TypeAlias

from flint import fmpq, fmpz

from ..._arithmetic.functions import Scalar

Pattern: TypeAlias = tuple[int, ...]
"""The sizes of the groups that merge at once, largest first. Each is at least 2."""


def patterns(lineages: int, lost: int, groups: int, largest: int | None = None) -> Iterator[Pattern]:
    """Those of at most this many groups and lineages that leave `lost` fewer."""
    if not lost:
        yield ()
    for size in range(min(lost + 1, lineages, largest or lineages), 1, -1):
        if groups * (size - 1) >= lost:
            yield from ((size, *rest) for rest in patterns(lineages - size, lost - size + 1, groups - 1, size))


def symmetries(pattern: Pattern) -> int:
    return prod(map(factorial, Counter(pattern).values()))


def choices(lineages: int, pattern: Pattern) -> int:
    """The ways to pick its groups."""
    return factorial(lineages) // (
        factorial(lineages - sum(pattern)) * prod(map(factorial, pattern)) * symmetries(pattern)
    )


def falling(x: Scalar, count: int) -> Scalar:
    return prod((x - j for j in range(count)), start=fmpq(1))


@cache
def _beside(lineages: int, taken: int) -> list[int]:
    """The ways to put them into `taken` given boxes and exactly k unnamed new ones, by k."""
    ways = [1]
    for _ in range(lineages):
        ways = [(taken + k) * same + new for k, (same, new) in enumerate(zip([*ways, 0], [0, *ways], strict=True))]
    return ways


def into_boxes(first: int, second: int, boxes: Scalar) -> dict[tuple[int, int, bool], Scalar]:
    """Two kinds of lineages fall uniformly into boxes. The chance of each (boxes with the first kind, boxes
    with the second alone, whether any holds both)."""
    chances, most = {}, int(boxes) if isinstance(boxes, int | fmpq) else first + second
    shares = list(
        accumulate(
            (boxes - k for k in range(min(most, first + second))), mul, initial=fmpq(1) / boxes ** (first + second)
        )
    )
    for held in range(first > 0, min(first, most) + 1):
        ways = fmpz.stirling_s2(first, held)
        for new, (total, apart) in enumerate(
            zip(_beside(second, held)[: most - held + 1], _beside(second, 0), strict=False)
        ):
            for mixed, count in ((False, apart), (True, total - apart)):
                if count:
                    chances[held, new, mixed] = shares[held + new] * (ways * count)
    return chances


def takings(counts: tuple[int, ...], total: int) -> Iterator[tuple[tuple[int, ...], int]]:
    """Each way to take `total` from classes of these sizes, and how many choices of individuals give it."""
    if not total:
        yield (0,) * len(counts), 1
    elif counts:
        for here in range(max(0, total - sum(counts[1:])), min(counts[0], total) + 1):
            for rest, ways in takings(counts[1:], total - here):
                yield (here, *rest), ways * comb(counts[0], here)
