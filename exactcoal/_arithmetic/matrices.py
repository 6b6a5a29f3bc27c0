"""Dense matrices as lists of rows, in any domain."""

from typing import TypeAlias

from flint import arb_mat, fmpq, fmpq_mat

from .domains import Domain, Value

Matrix: TypeAlias = list[list[Value]]


def transpose(matrix: Matrix) -> Matrix:
    return list(map(list, zip(*matrix, strict=True)))


def multiplied(left: Matrix, right: Matrix, domain: Domain) -> Matrix:
    if domain.precision:
        return (arb_mat(left) * arb_mat(right)).tolist()
    if all(type(x) is fmpq for row in left + right for x in row):
        return (fmpq_mat(left) * fmpq_mat(right)).tolist()
    columns = transpose(right)
    return [[domain.dot(row, column) for column in columns] for row in left]
