"""P(t + 1) = W·P(t), exactly and one generation at a time."""

import math

from flint import fmpq

from ..._arithmetic.domains import EXACT, Value
from ..._models.chains.chain import Chain, Row
from ..._support.progress import track
from ..equations.vectors import observe, step


class ExactSteps:
    """P(t) for a whole t. Fractions are scaled to integers, and the latest vector is kept to go on from."""

    def __init__(self, chain: Chain, start: Row) -> None:
        rows = chain.rows_with_diagonal(EXACT)
        self._step_scale = self._start_scale = 1
        if all(isinstance(value, fmpq) for row in [*rows, start] for value in row.values()):
            (self._step_scale, rows), (self._start_scale, [start]) = _integers(rows), _integers([start])
        self._rows, self._first = rows, (0, start)
        self._latest = self._first

    def expect(self, weights: Row, t: int) -> Value:
        latest = self._latest
        now, vector = latest if latest[0] <= t else self._first
        for _ in track(range(now, t), "steps"):
            vector = step(vector, self._rows)
        self._latest = t, vector
        return observe(weights, vector, EXACT) / (fmpq(self._step_scale) ** t * self._start_scale)


def _integers(rows: list[dict[int, fmpq]]) -> tuple[int, list[Row]]:
    scale = math.lcm(*{int(value.q) for row in rows for value in row.values()})
    return scale, [{j: (value * scale).p for j, value in row.items()} for row in rows]
