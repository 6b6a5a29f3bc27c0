"""Amplitudes in constant time each, for one-step chains whose rates are quadratic in the state.

With r_j = j·h(j) and h linear, r_j − r_k = (j − k)·h(j + k). The paper's product formula then collapses,
and neighbours in a row differ by a short ratio. Kingman, Moran and their total lengths are of this kind.
"""

from collections.abc import Sequence
from itertools import pairwise

from flint import fmpq

from ..._arithmetic.domains import Domain, Value
from ..._arithmetic.functions import factored
from ..._models.chain import Chain


def quadratic_offset(chain: Chain) -> tuple[int, int] | None:
    """Whole (slope, offset) with h(m) proportional to slope·m + offset > 0, if the chain is of this kind."""
    if not chain.one_step or len(chain) < 3 or chain.leaving[1] == 0:
        return None
    rates = chain.leaving
    curvature = rates[2] - 2 * rates[1]
    steps = (b - a for a, b in pairwise(rates))
    if not all(b - a - curvature == 0 for a, b in pairwise(steps)):
        return None
    ratio = factored(curvature / rates[1] / 2)
    if not isinstance(ratio, fmpq) or ratio < 0:
        return None
    return int(ratio.p), int(ratio.q - ratio.p)


class QuadraticRates:
    """The amplitudes for a start in the top state."""

    def __init__(self, chain: Chain, domain: Domain, line: tuple[int, int]) -> None:
        self._top, self._domain = len(chain) - 1, domain
        self._slope, self._offset = line
        self._rows: dict[int, dict[int, Value]] = {0: {0: domain.convert(1)}}

    def _h(self, m: int) -> int:
        return self._slope * m + self._offset

    def prepare(self, modes: Sequence[int]) -> None:
        """Nothing is shared between modes."""

    def amplitude(self, n: int, k: int) -> Value:
        h, top = self._h, self._top
        for below in range(len(self._rows) - 1, n):
            # The recurrence, read backwards, gives each diagonal entry from the one beside the last.
            diagonal = self.amplitude(below, below + 1) * -h(2 * below + 1) / ((below + 1) * h(below + 1))
            self._rows.setdefault(below + 1, {below + 1: diagonal})
        row = self._rows[n]
        for j in range(n + len(row) - 1, k):
            above, below = (j - top) * h(2 * j + 2), (j + 1 - n) * h(top + j + 1)
            row[j + 1] = row[j] * (fmpq(above * h(n + j), below * h(2 * j)) if j > n else fmpq(above, below))
        return row[k]
