"""Moments and transforms by first-step analysis: one linear solve an order, and no amplitudes."""

from bisect import bisect_right
from collections.abc import Sequence

from .._arithmetic.domains import Domain, Value
from .._models.chain import Chain
from .._support.progress import track
from .clock import clock_of
from .linear import System


class FirstStep:
    """E[T^p L^q] from every state, with T and L the time and the branch length until `level` lineages.

    With `shifts`, each outcome is also discounted; order (0, 0) is then the transform. Without them,
    `level` must be reached with certainty.
    """

    def __init__(self, chain: Chain, domain: Domain, level: int, shifts: Sequence[Value] | None = None) -> None:
        self._chain, self._domain, self._shifts = chain, domain, shifts
        self._clock = clock_of(chain.discrete)
        self.first = bisect_right(chain.levels, level)
        self.system = System(chain, domain, self.first, shifts)
        self._moments: dict[tuple[int, int], list[Value]] = {}
        self._sources: dict[tuple[int, int], list[Value]] = {}

    def moments(self, p: int, q: int) -> list[Value]:
        if (p, q) not in self._moments:
            orders = [(a, b) for a in range(p + 1) for b in range(q + 1) if (a, b) not in self._moments]
            for order in track(orders, "moments"):
                self._moments[order] = self._solve(*order)
        return self._moments[p, q]

    def _solve(self, p: int, q: int) -> list[Value]:
        domain, levels = self._domain, self._chain.levels
        side = [domain.convert(int(p == q == 0))] * self.first
        if p == q == 0:
            side += [domain.convert(int(self._shifts is None))] * (len(levels) - self.first)
            return side if self._shifts is None else self.system.solve(side)
        lower = [(self._source(a, b), weight, q - b) for a, b, weight in self._clock.lower_moments(p, q)]
        for i in range(self.first, len(levels)):
            weights = (domain.convert(weight * levels[i] ** power) for _, weight, power in lower)
            side.append(domain.dot(weights, (source[i] for source, *_ in lower)))
        moments = self.system.solve(side)
        if self._chain.discrete:
            self._sources[p, q] = [after - rest for after, rest in zip(self._undiscounted(moments), side, strict=True)]
        return moments

    def _source(self, a: int, b: int) -> list[Value]:
        """The moments as seen just after the first step; in continuous time that step takes no time."""
        if self._chain.discrete and a == b == 0:
            return self._undiscounted(self._moments[0, 0])
        return (self._sources if self._chain.discrete else self._moments)[a, b]

    def _undiscounted(self, moments: list[Value]) -> list[Value]:
        if self._shifts is None:
            return moments
        return [moment * (1 + shift) for moment, shift in zip(moments, self._shifts, strict=True)]
