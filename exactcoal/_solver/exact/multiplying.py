"""A product of matrices, multiplied out by the same residues as any closed form."""

import sympy
from flint import fmpq

from ..._arithmetic import products
from ..._arithmetic.domains import Value, nonzero
from ..._arithmetic.expressions import as_combination, combine, merged, to_sympy
from ..._arithmetic.functions import as_scalar
from ..._models.chains.chain import Chain, Row
from ..._models.chains.spaces import StateSpace
from ..._support.budget import Budget
from ..equations.clock import Continuous
from ..equations.flow import off_diagonal
from ..equations.vectors import step
from .residues import Residues
from .terms import terms_of


class MatrixProduct(products.MatrixProduct):
    """One that knows how to multiply itself out."""

    def as_explicit(self) -> sympy.Expr:
        return Budget().limiting_algebra(lambda: to_sympy(self._multiplied()))

    def _multiplied(self) -> Value:
        vector: Row = {0: fmpq(1)}
        for matrix, raised in self.factors():
            rows: list[Row] = [{} for _ in range(matrix.rows)]
            for (i, j), entry in matrix.todok().items():
                rows[i][j] = as_scalar(entry) if raised else as_combination(entry)
            vector = _times_exponential(vector, rows) if raised and vector else nonzero(step(vector, rows).items())
        return vector.get(0, fmpq(0))


def _times_exponential(vector: Row, rows: list[Row]) -> Row:
    space = StateSpace(vector, off_diagonal(rows).__getitem__, None, lambda _: 0)
    leaving = [-rows[state].get(state, fmpq(0)) for state in space.states]
    chain = Chain(False, space.states, leaving, space.rows, lambda _: space.rows, levels=space.levels)
    residues = Residues(chain, {chain.index[state]: x for state, x in vector.items()})
    modes = ((state, residues.modes({i: fmpq(1)})) for i, state in enumerate(space.states))
    pairs = (
        (state, (pair for mode in own for pair in terms_of(mode, Continuous(), sympy.S.One))) for state, own in modes
    )
    return nonzero((state, merged(combine(own))) for state, own in pairs)
