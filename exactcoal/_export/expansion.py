"""Expanding a rational result in the reciprocal of a large parameter."""

from typing import Any

import sympy
from flint import fmpq

from .._arithmetic.domains import EXACT
from .._arithmetic.expressions import combine, to_sympy
from .._arithmetic.functions import RationalFunction, Scalar, factored
from .._arithmetic.long_numbers import to_matrix
from .._arithmetic.reading import read_integer, read_scalar
from .._results.vectors import Vector
from .._support.errors import InvalidType, InvalidValue, shown

_HIGHEST_ORDER = 2000


def expansion(result: Any, symbol: sympy.Symbol, order: int = 1) -> Any:
    """A rational result for large `symbol`, through the term in 1/symbol**order, with no remainder term.

    Lists and matrices are expanded entry by entry. Other symbols stay in the coefficients.

    >>> import exactcoal as ec, sympy
    >>> N = sympy.Symbol("N", positive=True)
    >>> ec.expansion(ec.solve(ec.WrightFisher(N), 3).tmrca.mean(), N, order=1)
    4*N/3 - 1/9 - 2/(27*N)
    """
    if not isinstance(symbol, sympy.Symbol):
        raise InvalidType(f"symbol must be a SymPy symbol, not {shown(symbol)}")
    order = read_integer(order, "order", -_HIGHEST_ORDER, _HIGHEST_ORDER)
    if isinstance(result, sympy.MatrixBase):
        return to_matrix({at: expansion(x, symbol, order) for at, x in result.todok().items()}, result.shape)
    if isinstance(result, list | tuple):
        return Vector(expansion(entry, symbol, order) for entry in result)
    value = factored(read_scalar(result, "result"))
    if isinstance(value, RationalFunction) and symbol not in value.symbols and symbol.name in map(str, value.symbols):
        raise InvalidValue(f"result has another symbol named {symbol}, with other assumptions; pass that one")
    above, below = _falling_coefficients(value, symbol)
    leading = len(above) - len(below)
    series: list[Scalar] = []
    for i in range(leading + order + 1):
        known = EXACT.dot(below[1 : i + 1], series[: -len(below) : -1] if len(below) > 1 else [])
        series.append(((above[i] if i < len(above) else fmpq(0)) - known) / below[0])
    return to_sympy(combine((symbol ** (leading - i), coefficient) for i, coefficient in enumerate(series)))


def _falling_coefficients(value: Scalar, symbol: sympy.Symbol) -> list[list[Scalar]]:
    if not isinstance(value, RationalFunction):
        return [[value], [fmpq(1)]]
    return [value.coefficients(part, symbol)[::-1] for part in value.fraction()]
