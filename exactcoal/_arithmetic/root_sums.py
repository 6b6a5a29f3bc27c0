"""Sums over the roots of a polynomial whose coefficients hold parameters."""

from typing import Any, NoReturn

import sympy

from .._support.errors import InvalidType
from . import polynomials
from .evalf import evalf
from .expressions import to_sympy
from .functions import as_scalar, fraction_in
from .reading import read_number
from .sympy_internals import root_sum_of, stored_arguments


class RootSum(sympy.RootSum):
    """SymPy's own factors and rescales whenever it is rebuilt, finds roots in floats, and holds them still
    when it differentiates. This one keeps its form, encloses its roots, and moves them."""

    __slots__ = ()

    def __new__(cls, polynomial: sympy.Expr, function: sympy.Lambda, root: sympy.Symbol) -> Any:
        poly, summand = sympy.PurePoly(polynomial, root), function(root)
        if poly.degree() > 0 and summand.is_rational_function(root):
            return _trace(summand, polynomial, root)
        return cls.of(poly, function)

    @classmethod
    def of(cls, poly: sympy.PurePoly, function: sympy.Lambda) -> "RootSum":
        return root_sum_of(cls, poly, function)

    @property
    def args(self) -> tuple:
        return stored_arguments(self)

    def _hashable_content(self) -> tuple:
        return self.args[:2]

    def _eval_subs(self, old: sympy.Expr, new: sympy.Expr) -> sympy.Expr | None:
        if old == self.poly.gen:
            return self
        # The terms cancel, so a float must not round them. It is read as typed, as everywhere in the exact view.
        return self.subs(old, to_sympy(read_number(new, "the value"))) if new.has(sympy.Float) else None

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        return evalf(self, bits)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        """If q(x, m) = 0, then dx/dm = −q_m/q_x."""
        q, root = self.expr, self.poly.gen
        summand = self.fun(root)
        moved = summand.diff(symbol) - summand.diff(root) * q.diff(symbol) / q.diff(root)
        return self.func(q, sympy.Lambda(root, moved), root)

    def _eval_nseries(self, symbol: sympy.Symbol, *_: Any, **__: Any) -> NoReturn:
        """SymPy would hold the roots still. It takes a `ValueError` for leave to try another such way."""
        raise InvalidType("SymPy cannot expand a sum over roots that move; use exactcoal's limit or expansion")

    _eval_as_leading_term = _eval_is_meromorphic = _eval_nseries

    def doit(self, **hints: Any) -> sympy.Expr:
        return super().doit(**hints) if self.poly.degree() < 3 or hints.get("roots") else self


def _trace(summand: sympy.Expr, polynomial: sympy.Expr, root: sympy.Symbol) -> sympy.Expr:
    """Σ g(x) over the roots of q is the coefficient of x^(degree − 1) in g·q′ modulo q, for monic q."""
    (above, below), (q, _) = (fraction_in(as_scalar(x), root) for x in (summand, polynomial))
    q = [x / q[-1] for x in q]
    try:
        reciprocal = polynomials.inverse(polynomials.divide(below, q)[1], q)
    except ZeroDivisionError:
        return sympy.nan
    weight = polynomials.multiply_modulo(polynomials.multiply(above, polynomials.taylor(q, 1)), reciprocal, q)
    return to_sympy(weight[-1]) if len(weight) == len(q) - 1 else sympy.S.Zero
