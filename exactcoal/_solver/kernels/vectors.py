"""Sparse vectors, in any domain."""

from collections.abc import Mapping, Sequence

from ..._arithmetic.domains import Domain, Value
from ..._models.chain import Row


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


def transposed(rows: Sequence[Row], width: int) -> list[Row]:
    columns: list[Row] = [{} for _ in range(width)]
    for i, row in enumerate(rows):
        for j, entry in row.items():
            columns[j][i] = entry
    return columns
