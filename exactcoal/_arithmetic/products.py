"""Products of matrices, left unmultiplied: exact results whose terms would be too many to list."""

from typing import Any

import mpmath
import sympy
from flint import arb, arb_mat
from sympy import ImmutableMatrix

from .domains import Balls
from .evaluation import enclose
from .rounding import Digits, settle


class MatrixExp(sympy.Basic):
    """The exponential of a square matrix, as a factor of a `MatrixProduct`."""

    def _sympystr(self, printer: Any) -> str:
        return f"MatrixExp({printer._print(self.args[0])})"

    def _latex(self, printer: Any) -> str:
        return rf"\exp {printer._print(self.args[0])}"


class MatrixProduct(sympy.Expr):
    """A row, times matrices and exponentials of matrices, times a column.

    It is a number like any other to `subs`, `diff` and `evalf`. `as_explicit()` multiplies it out.
    """

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _factors(self) -> list[tuple[ImmutableMatrix, bool]]:
        """Each matrix, and whether it stands in an exponential."""
        return [(x.args[0], True) if isinstance(x, MatrixExp) else (x, False) for x in self.args]

    def enclosed(self, entry: Any = enclose) -> arb:
        product = arb_mat([[1]])
        for matrix, raised in self._factors():
            factor = arb_mat(*matrix.shape)
            for at, value in matrix.todok().items():
                factor[at] = entry(value)
            product *= factor.exp() if raised else factor
        return product[0, 0]

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        if self.free_symbols:
            return None
        digits = Digits(mpmath.libmp.prec_to_dps(bits) + 3)
        return settle(lambda domain: self.enclosed() if isinstance(domain, Balls) else self, digits)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        # Matrices [[M, M′], [0, M]] multiply and exponentiate as M does, and carry the derivative along.
        factors = []
        for matrix, raised in self._factors():
            doubled = matrix.row_join(matrix.diff(symbol)).col_join((0 * matrix).row_join(matrix))
            factors.append(MatrixExp(doubled) if raised else doubled)
        return MatrixProduct(factors[0][:1, :], *factors[1:-1], factors[-1][:, 1:])

    def as_explicit(self) -> sympy.Expr:
        product = sympy.eye(1)
        for matrix, raised in self._factors():
            product *= matrix.exp() if raised else matrix
        return product[0]

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = " ".join(map(printer._print, self.args))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
