"""Sparse vectors, in any domain."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, cast

from flint import arb

from ..._arithmetic.domains import Domain, Value, nonzero
from ..._models.chains.chain import Row


class Enclosure(NamedTuple):
    """The true vector is within `error`, in norm, of one that lies in `values`. An exact vector has no error.

    The norm is the sum for a row, which goes forward, and the maximum for a column, which goes backward.
    """

    values: Row
    error: arb = 0

    def centred(self, *, backward: bool) -> "Enclosure":
        """With exact midpoints. They are never negative, as the truth is not."""
        balls: dict[int, arb] = self.values
        middles = nonzero((i, x.mid()) for i, x in balls.items() if not x.mid() < 0)
        return Enclosure(middles, (self.error + norm([x.rad() for x in balls.values()], backward)).upper())

    def dot(self, weights: Row, domain: Domain) -> Value:
        """A row times these weights, or a column times weights that pick one state."""
        value, balls = observe(weights, self.values, domain), cast(dict[int, arb], weights)
        if self.error == 0 or not weights:
            return value
        return value + arb(0, self.error * max(weight.abs_upper() for weight in balls.values()))


def norm(values: Iterable[arb], backward: bool) -> arb:
    """Of a vector with no negative entry."""
    return max(values, default=arb(0)) if backward else sum(values, arb(0)).upper()


def step(vector: Row, rows: Sequence[Row] | Mapping[int, Row]) -> Row:
    """The vector times the matrix that has these rows."""
    result: Row = {}
    for i, mass in vector.items():
        for j, rate in rows[i].items():
            result[j] = result[j] + mass * rate if j in result else mass * rate
    return result


def observe(weights: Row, vector: Row, domain: Domain) -> Value:
    shared = weights.keys() & vector.keys()
    return domain.dot((weights[i] for i in shared), (vector[i] for i in shared))


def times_column(rows: Iterable[tuple[int, Row]], column: Row, domain: Domain) -> Row:
    return nonzero((i, observe(row, column, domain)) for i, row in rows)


def transposed(rows: Sequence[Row], width: int) -> list[Row]:
    columns: list[Row] = [{} for _ in range(width)]
    for i, row in enumerate(rows):
        for j, entry in row.items():
            columns[j][i] = entry
    return columns
