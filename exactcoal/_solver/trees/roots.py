"""Topologies in a population that lasts for ever, where every order of mergers is as likely as any other.

There, u lineages have a given binary topology with the chance 2^(u−1)/u! · ∏ 1/(s − 1), over its mergers with s
lineages below them. A soft polytomy sums its factor over its resolutions.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import comb, factorial, prod

from flint import fmpq, fmpq_poly, fmpz

from ..._support import costs
from ..._support.budget import Budget


def of_sample(lineages: int) -> fmpq:
    return fmpq(fmpz(2) ** (lineages - 1), fmpz.fac_ui(lineages))


def of_merger(clades: Sequence[int], singles: int, budget: Budget) -> fmpq:
    """Its children are clades of these sizes, and so many single lineages."""
    if len(clades) + singles == 2:
        return fmpq(1, sum(clades) + singles - 1)
    if not clades:
        return 1 / of_sample(singles)
    kinds, terms = Counter(clades), 1 << singles.bit_length()
    splits = costs.size(prod(comb(count + 2, 2) for count in kinds.values()))
    work = f"resolving a polytomy of {len(clades) + singles:,} branches"
    budget.check(work, costs.steps(5 * splits * terms) + costs.products(splits * terms, 10 * terms))
    return _resolutions(tuple(sorted(kinds.items())), terms)[singles] * factorial(singles)


@lru_cache(maxsize=4096)
def _resolutions(kinds: tuple[tuple[int, int], ...], terms: int) -> fmpq_poly:
    """For so many clades of each size, the exponential generating function in the number of single lineages.

    The last merger splits the clades, or has only single lineages on one side. Those have the function x/(1 − x/2).
    """
    found: dict[tuple[int, ...], fmpq_poly] = {}
    for taken in list(product(*(range(count + 1) for _, count in kinds)))[1:]:
        splits = fmpq_poly()
        for part in list(product(*(range(count + 1) for count in taken)))[1:-1]:
            rest = tuple(a - b for a, b in zip(taken, part, strict=True))
            splits += found[part] * found[rest] * prod(map(comb, taken, part))
        size = sum(count * clade for count, (clade, _) in zip(taken, kinds, strict=True))
        series, beside = [fmpq(1) if sum(taken) == 1 else splits[0] / (2 * size - 2)], fmpq(0)
        for singles in range(1, terms):
            beside = series[-1] + beside / 2
            series.append((beside + splits[singles] / 2) / (size + singles - 1))
        found[taken] = fmpq_poly(series)
    return found[taken]
