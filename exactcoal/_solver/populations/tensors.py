"""Arrays with an axis for each of some edges of the graph of populations, in any domain."""

import itertools
from collections.abc import Iterable, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ..._arithmetic.domains import Domain, Value
from ..._models.chains.chain import Row
from ..._models.layouts.populations import Edge


class Tensor(NamedTuple):
    """Values for every combination of the states of these edges."""

    values: np.ndarray
    edges: tuple[Edge, ...]

    def matrix(self, edges: Sequence[Edge]) -> np.ndarray:
        """With a row for each combination of these edges, and a column for each of the others."""
        moved = np.moveaxis(self.values, [self.edges.index(edge) for edge in edges], range(len(edges)))
        return moved.reshape(prod(map(len, edges)), -1)

    def replaced(self, old: Sequence[Edge], new: Sequence[Edge], matrix: np.ndarray) -> "Tensor":
        """The inverse of `matrix(old)`, for a matrix whose rows now stand for the `new` edges."""
        edges = (*new, *(edge for edge in self.edges if edge not in old))
        return Tensor(matrix.reshape([len(edge) for edge in edges]), edges)

    def times(self, other: "Tensor") -> "Tensor":
        return Tensor(np.multiply.outer(self.values, other.values), self.edges + other.edges)


def array_of(values: Iterable[Value], *shape: int) -> np.ndarray:
    return np.fromiter(values, dtype=object, count=prod(shape)).reshape(shape)


def zeros(domain: Domain, *shape: int) -> np.ndarray:
    return np.full(shape, domain.convert(0), dtype=object)


def dense_array(rows: Sequence[Row], width: int, domain: Domain) -> np.ndarray:
    zero = domain.convert(0)
    return array_of((row.get(j, zero) for row in rows for j in range(width)), len(rows), width)


def matrix_product(left: np.ndarray, right: np.ndarray, domain: Domain) -> np.ndarray:
    if not (left.size and right.size):
        return zeros(domain, len(left), right.shape[1])
    entries = itertools.chain.from_iterable(domain.product(left.tolist(), right.tolist()))
    return array_of(domain.merged(list(entries)), len(left), right.shape[1])


def sparse_product(rows: Sequence[Row], right: np.ndarray, domain: Domain) -> np.ndarray:
    """For rows of exact chances."""
    result = zeros(domain, len(rows), right.shape[1])
    for into, row in zip(result, rows, strict=True):
        if list(row.values()) == [1]:
            into[:] = right[next(iter(row))]
        elif row:
            weights = array_of(map(domain.convert, row.values()), 1, len(row))
            into[:] = matrix_product(weights, right[list(row)], domain)[0]
    return result
