"""Whole matrices applied to a vector. No entry is negative, so nothing cancels and radii stay with their balls."""

from collections.abc import Callable, Sequence

from flint import arb, arb_mat, fmpq

from ..._arithmetic.domains import Balls, nonzero
from ..._models.chains.chain import Row
from ..._support.progress import track
from ..equations.flow import Flow, Step
from ..equations.vectors import step, times_column


def dense(rows: Sequence[Row]) -> arb_mat:
    matrix = arb_mat(len(rows), len(rows))
    for i, row in enumerate(rows):
        for j, rate in row.items():
            matrix[i, j] = rate
    return matrix


def applied(matrix: arb_mat, vector: Row, backward: bool = False) -> Row:
    entries = [vector.get(i, 0) for i in range(matrix.nrows())]
    product = matrix * arb_mat(len(entries), 1, entries) if backward else arb_mat(1, len(entries), entries) * matrix
    return nonzero(enumerate(product.entries()))


def powered(square: Callable[[int], arb_mat], count: int, squarings: int, vector: Row, backward: bool = False) -> Row:
    """`count` steps by their binary digits. `square(k)` takes 2^k of them, and is asked for in rising order."""
    for digit in track(range(squarings), "matrix powers"):
        if count >> digit & 1:
            vector = applied(square(digit), vector, backward)
    for _ in track(range(count >> squarings), "generations"):
        vector = applied(square(squarings), vector, backward)
    return vector


class Squares:
    """M, M², M⁴, … Unless they are all to be kept, only the latest is."""

    def __init__(self, matrix: arb_mat, *, keep: bool) -> None:
        self._squares, self._keep = {0: matrix}, keep

    def __call__(self, k: int) -> arb_mat:
        for known in track(range(max(self._squares), k), "matrix powers"):
            square = self._squares[known] if self._keep else self._squares.pop(known)
            self._squares[known + 1] = square * square
        return self._squares[k]


class MatrixStep:
    """All of a steady epoch in one step, on its first `size` states. With `squarings` None, it goes generation by
    generation."""

    cancels = False

    def __init__(self, flow: Flow, size: int, precision: int, squarings: int | None, *, backward: bool) -> None:
        self._flow, self._size, self._precision = flow, size, precision
        self._squarings, self._backward = squarings, backward

    def step(self, values: Row, t: fmpq, most: fmpq) -> Step:
        with Balls(self._precision) as balls:
            rows = self._flow.rows(balls)[: self._size]
            if not self._flow.discrete:
                return Step(most, applied((dense(rows) * arb(most)).exp(), values, self._backward))
            if self._squarings is not None:
                squares = Squares(dense(rows), keep=False)
                return Step(most, powered(squares, int(most), self._squarings, values, self._backward))
            for _ in track(range(int(most)), "generations"):
                values = times_column(enumerate(rows), values, balls) if self._backward else step(values, rows)
            return Step(most, values)
