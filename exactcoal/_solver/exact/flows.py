"""A steady flow, exactly: applied to a vector, or as a factor of a product that is left unmultiplied."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import prod

import sympy
from flint import fmpq

from ..._arithmetic.domains import EXACT, nonzero
from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._arithmetic.long_numbers import to_matrix
from ..._arithmetic.products import MatrixExp
from ..._models.chain import Chain, Row, converted
from ..._models.size import Size
from ..kernels.flow import Flow, off_diagonal
from ..kernels.vectors import transposed
from .closed_forms import ClosedForms

_MOST_TERMS = 2000
_ALWAYS_MULTIPLIED = 3


def too_many_terms(modes: Sequence[int]) -> bool:
    """Multiplied out, a result has a term for each choice of one mode in every epoch."""
    return len(modes) > _ALWAYS_MULTIPLIED and prod(modes[:64]) > _MOST_TERMS


def carried(
    flow: Flow, duration: Scalar, vector: Row, wanted: Collection[int], problem: Size, *, backward: bool
) -> Row:
    """The `wanted` entries of the vector at the other end of an epoch."""
    rows, last = flow.rows(EXACT), len(flow) - 1

    def turned(entries: Row) -> Row:
        return {last - j: x for j, x in entries.items()} if backward else entries

    if backward:  # Transposed and numbered from the other end, it is a forward flow again.
        rows = [turned(column) for column in reversed(transposed(rows, len(rows)))]
    jumps = [nonzero(row.items()) for row in off_diagonal(rows)]
    leaving = [int(flow.discrete) - row.get(i, fmpq(0)) for i, row in enumerate(rows)]
    chain = Chain(flow.discrete, range(len(rows)), leaving, jumps, partial(converted, jumps), levels=[0] * len(rows))
    forms = ClosedForms(chain, turned(vector), False, replace(problem, states=len(chain), jumps=chain.jump_count))
    return turned(forms.vector(duration, turned(dict.fromkeys(wanted))))


def matrix_of(rows: Iterable[Row] | Mapping[int, Row], shape: tuple[int, int]) -> sympy.ImmutableMatrix:
    listed = rows.items() if isinstance(rows, Mapping) else enumerate(rows)
    return to_matrix({(i, j): to_sympy(x) for i, row in listed for j, x in row.items()}, shape)


def exponential_of(rows: Sequence[Row], duration: Scalar | sympy.Expr) -> MatrixExp:
    time = to_sympy(duration)
    return MatrixExp(matrix_of(({j: to_sympy(x) * time for j, x in row.items()} for row in rows), (len(rows),) * 2))
