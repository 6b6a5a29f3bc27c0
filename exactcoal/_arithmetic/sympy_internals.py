"""The one adapter for SymPy's private names, which is why its minor version is pinned.

Its public constructors evaluate, factor and reduce again what we have already put in its own form. For long results
that takes more time than solving did.
"""

from collections.abc import Sequence
from typing import Any

import sympy
from mpmath.libmp import from_man_exp
from sympy.polys.matrices import DomainMatrix


def float_of(parts: tuple[int, int], bits: int) -> sympy.Float:
    """From a mantissa and an exponent of two, rounded to this many bits."""
    return sympy.Float._new(from_man_exp(int(parts[0]), int(parts[1]), bits, "n"), bits, zero=False)


def parts_of(number: sympy.Float) -> tuple[tuple[int, int, int, int], int]:
    """mpmath's tuple of sign, mantissa, exponent and length; and the precision."""
    return number._mpf_, number._prec


def unevaluated(operation: type[sympy.Expr], parts: Sequence[sympy.Expr]) -> sympy.Expr:
    """A sum or a product of parts that commute, and are in SymPy's order already."""
    return operation._from_args(parts, True)


def matrix_of_rows(kind: Any, rows: dict[int, dict[int, sympy.Expr]], shape: tuple[int, int]) -> Any:
    return kind._fromrep(DomainMatrix(rows, shape, sympy.EXRAW))


def root_sum_of(kind: Any, polynomial: sympy.PurePoly, function: sympy.Lambda) -> Any:
    total = kind._new(polynomial, function)
    total._args = polynomial.as_expr(), function, polynomial.gen
    return total


def stored_arguments(expression: sympy.Basic) -> tuple:
    return expression._args


def reset_assumptions(expression: sympy.Basic) -> None:
    """SymPy copies them before writing only if they are those of the object's own class."""
    expression._assumptions = expression.default_assumptions
