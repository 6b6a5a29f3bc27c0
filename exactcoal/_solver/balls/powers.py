"""P(t) in balls by repeated squaring: slow to set up, but it serves any chain at any time."""

import math

from flint import arb, arb_mat, fmpq

from ..._arithmetic.domains import Balls
from ..._models.chain import Chain, Row
from ..._support import costs
from ..._support.progress import track
from ..kernels.observables import Observable
from ..kernels.vectors import observe
from .walk import Walk, as_row_matrix, as_vector, dense, pace


class Powers:
    """Whole steps by the binary digits of their number; in continuous time `walk` covers what is left."""

    def __init__(self, chain: Chain, balls: Balls, walk: Walk) -> None:
        self._chain, self._balls, self._walk = chain, balls, walk
        self._pace = pace(chain)
        matrix = dense(chain.rows_with_diagonal(balls))
        self._squares: list[arb_mat] = [matrix if chain.discrete else (matrix / arb(self._pace)).exp()]
        self._latest: tuple[fmpq, Row] | None = None

    def enclose(self, observable: Observable, t: fmpq, wanted: Balls) -> arb:
        if self._latest is None or self._latest[0] != t:
            self._latest = t, self._vector(t)
        return observe(observable.weights(self._chain, self._balls), self._latest[1], self._balls)

    def _vector(self, t: fmpq) -> Row:
        steps = int((t * self._pace).floor())
        for _ in track(range(len(self._squares), steps.bit_length()), "matrix powers"):
            self._squares.append(self._squares[-1] * self._squares[-1])
        vector = as_row_matrix(self._walk.vector(t - steps / self._pace), len(self._chain))
        for digit, square in enumerate(self._squares):
            if steps >> digit & 1:
                vector *= square
        return as_vector(vector)


def powers_cost(states: int, squarings: int, precision: int, discrete: bool) -> costs.Cost:
    products = squarings + (0 if discrete else 2 * math.sqrt(precision))
    return (costs.inner_products(states**3, precision) + costs.steps(10)) * products + costs.steps(states**2 + 500)
