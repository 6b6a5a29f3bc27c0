"""P(t) in balls by repeated squaring: slow to set up, but it serves any chain at any time."""

from flint import arb, fmpq

from ..._arithmetic.domains import Balls
from ..._models.chains.chain import Chain, Row
from ..equations.observables import Observable
from ..equations.vectors import observe
from .squaring import Squares, dense, powered
from .walk import Walk


class Powers:
    """Whole steps by the binary digits of their number; in continuous time `walk` covers what is left."""

    def __init__(self, chain: Chain, balls: Balls, walk: Walk) -> None:
        self._chain, self._balls, self._walk = chain, balls, walk
        matrix = dense(chain.rows_with_diagonal(balls))
        self._squares = Squares(matrix if chain.discrete else (matrix / arb(chain.pace)).exp(), keep=True)
        self._latest: tuple[fmpq, Row] | None = None

    def enclose(self, observable: Observable, t: fmpq, wanted: Balls) -> arb:
        if self._latest is None or self._latest[0] != t:
            steps = int((t * self._chain.pace).floor())
            rest = self._walk.vector(t - steps / self._chain.pace)
            self._latest = t, powered(self._squares, steps, steps.bit_length(), rest)
        return observe(observable.weights(self._chain, self._balls), self._latest[1], self._balls)
