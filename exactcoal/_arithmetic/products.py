"""Products of matrices, left unmultiplied: exact results whose terms would be too many to list."""

from typing import Any

import sympy
from flint import arb, arb_mat
from sympy import ImmutableMatrix

from .evalf import evalf
from .special import Number, real


class MatrixExp(sympy.Basic):
    """The exponential of a square matrix, as a factor of a `MatrixProduct`."""

    def _sympystr(self, printer: Any) -> str:
        return f"MatrixExp({printer._print(self.args[0])})"

    def _latex(self, printer: Any) -> str:
        return rf"\exp {printer._print(self.args[0])}"


class MatrixProduct(sympy.Expr):
    """A row, times matrices and exponentials of matrices, times a column.

    It is a number like any other to `subs`, `diff` and `evalf`. `doit()` and `as_explicit()` multiply it out.
    """

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def factors(self) -> list[tuple[ImmutableMatrix, bool]]:
        """Each matrix, and whether it stands in an exponential."""
        return [(x.args[0], True) if isinstance(x, MatrixExp) else (x, False) for x in self.args]

    def entries(self) -> list[sympy.Expr]:
        """Those that are not zero, in the order that `from_entries` takes their values."""
        return [entry for matrix, _ in self.factors() for entry in matrix.todok().values()]

    def from_entries(self, *values: Number) -> arb:
        product, remaining = arb_mat([[1]]), iter(values)
        for matrix, raised in self.factors():
            factor = arb_mat(*matrix.shape)
            for at in matrix.todok():
                factor[at] = real(next(remaining))
            product *= factor.exp() if raised else factor
        return product[0, 0]

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        return evalf(self, bits)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        # Matrices [[M, M′], [0, M]] multiply and exponentiate as M does, and carry the derivative along.
        factors = []
        for matrix, raised in self.factors():
            doubled = matrix.row_join(matrix.diff(symbol)).col_join((0 * matrix).row_join(matrix))
            factors.append(MatrixExp(doubled) if raised else doubled)
        return self.func(factors[0][:1, :], *factors[1:-1], factors[-1][:, 1:])

    def as_explicit(self) -> sympy.Expr:
        """The solver, which alone makes these, gives this."""
        raise NotImplementedError

    def doit(self, **hints: Any) -> sympy.Expr:
        return self.as_explicit()

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = " ".join(map(printer._print, self.args))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
