"""Amplitudes in constant time each, for one-step chains whose rates are quadratic in the state.

With r_j = j·h(j) and h linear, r_j − r_k = (j − k)·h(j + k). The paper's product formula then collapses,
and neighbours in a row differ by a short ratio. Kingman, Moran and their total lengths are of this kind.
"""

from collections.abc import Sequence

from flint import fmpq

from ..._arithmetic.domains import Domain, Value
from ..._models.chains.chain import Chain


class QuadraticRates:
    """The amplitudes for a start in the top state."""

    def __init__(self, chain: Chain, domain: Domain) -> None:
        self._top, self._domain = len(chain) - 1, domain
        self._slope, self._offset = chain.quadratic or (1, 1)  # With two states, any line will do.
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
