"""SymPy expressions in balls, at the current precision. The tree is walked; no text is made or run."""

import math
from collections.abc import Callable

import sympy
from flint import arb, fmpq

from .._support.errors import InvalidValue, shown
from .expressions import Power

_FUNCTIONS: dict[type, Callable[..., arb]] = {
    sympy.exp: arb.exp,
    sympy.log: arb.log,
    sympy.Ei: arb.ei,
    sympy.expint: lambda order, x: x.expint(order),
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: pow,
    Power: pow,
}
_CONSTANTS = {sympy.pi: arb.pi, sympy.E: arb.const_e}


def enclose(expression: sympy.Expr) -> arb:
    """A ball around a real constant."""
    if expression.is_Number:
        number = sympy.Rational(expression)
        return arb(fmpq(number.p, number.q))
    if expression in _CONSTANTS:
        return _CONSTANTS[expression]()
    if expression.func not in _FUNCTIONS:
        raise InvalidValue(f"cannot evaluate {shown(expression)}")
    return _FUNCTIONS[expression.func](*map(enclose, expression.args))
