"""The paper's recurrence for the amplitudes: the general route, which every shortcut must equal."""

from flint import fmpq

from ..._arithmetic.domains import EXACT, Value
from ..._models.chains.chain import Chain, Row
from ..._support.caching import cached_property
from ..._support.progress import track


class Recurrence:
    """A(n, k) = Σ_j W(j → n)·A(j, k) / (λ_k − λ_n) for k > n, and A(n, n) from P(n, 0).

    The eigenvalues must be distinct. Here, as everywhere in the solver, n and k number the chain's states.
    """

    def __init__(self, chain: Chain, start: Row) -> None:
        self._chain, self._start = chain, start

    @cached_property
    def _amplitudes(self) -> dict[tuple[int, int], Value]:
        chain, rows = self._chain, self._chain.rows(EXACT)
        A: dict[tuple[int, int], Value] = {}
        for n in track(range(len(chain) - 1, -1, -1), "amplitudes"):
            modes = range(n + 1, len(chain))
            for k in modes:
                sources = [j for j in range(n + 1, k + 1) if n in rows[j]]
                inflow = EXACT.dot((rows[j][n] for j in sources), (A[j, k] for j in sources))
                A[n, k] = inflow / (chain.leaving[n] - chain.leaving[k])
            A[n, n] = self._start.get(n, 0) - EXACT.dot((A[n, k] for k in modes), (fmpq(1) for _ in modes))
        return A

    def amplitude(self, n: int, k: int) -> Value:
        return self._amplitudes[n, k]
