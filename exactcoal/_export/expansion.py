"""Expanding a result in the reciprocal of a large parameter."""

import itertools
import math
from collections import defaultdict
from contextlib import suppress
from typing import Any

import sympy
from flint import fmpq

from .._arithmetic import polynomials
from .._arithmetic.domains import EXACT
from .._arithmetic.expressions import combine, to_sympy
from .._arithmetic.functions import RationalFunction, Scalar, factored
from .._arithmetic.long_numbers import printable, to_matrix
from .._arithmetic.reading import read_integer, read_number, read_scalar
from .._results.vectors import Vector
from .._support.errors import InvalidType, InvalidValue, shown

_HIGHEST_ORDER = 2000


def expansion(result: Any, symbol: sympy.Symbol, order: int = 1) -> Any:
    """A result for large `symbol`, through the term in 1/symbol**order, with no remainder term.

    It may be rational, or hold modes that have a limit, as Wright–Fisher's do at the time N·τ.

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
    expression = to_sympy(read_number(result, "result"))
    if symbol not in expression.free_symbols and symbol.name in map(str, expression.free_symbols):
        raise InvalidValue(f"result has another symbol named {symbol}, with other assumptions; pass that one")
    terms: dict[tuple[sympy.Expr, int], Scalar] = defaultdict(fmpq)
    for modes, weight in _by_modes(expression).items():
        leading, series = _series(weight, symbol, order)
        limit, exponent = _exponent(modes, symbol, len(series) - 1)
        # If f = exp(Σ a_j·x^j), then i·f_i = Σ j·a_j·f_(i − j).
        factor: list[Scalar] = [fmpq(1)]
        for i in range(1, len(series) if any(a != 0 for a in exponent) else 0):
            factor.append(EXACT.dot((a * j for j, a in enumerate(exponent[:i], 1)), factor[::-1]) / i)
        product = polynomials.multiply(series, factor)[: len(series)] if series else []
        for i, coefficient in enumerate(product):
            terms[limit, leading - i] += coefficient
    large = RationalFunction.variable(symbol)
    return printable(sympy.Add(*(to_sympy(combine([(mode, x * large**power)])) for (mode, power), x in terms.items())))


def _by_modes(expression: sympy.Expr) -> dict[sympy.Expr, Scalar]:
    """Multiplied out into products of functions, each with its rational weight."""
    with suppress(InvalidValue):
        return {sympy.S.One: read_scalar(expression, "result")}
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        parts = [_by_modes(expression.base).items()] * int(expression.exp)
    elif expression.is_Add or expression.is_Mul:
        parts = [_by_modes(part).items() for part in expression.args]
    else:
        return {expression: fmpq(1)}
    found: dict[sympy.Expr, Scalar] = {}
    for choice in ([pair] for part in parts for pair in part) if expression.is_Add else itertools.product(*parts):
        modes = sympy.Mul(*(mode for mode, _ in choice))
        found[modes] = found.get(modes, 0) + math.prod(weight for _, weight in choice)
    return found


def _series(value: Scalar, symbol: sympy.Symbol, order: int) -> tuple[int, list[Scalar]]:
    """The leading power, and the coefficients from that one down."""
    above, below = _falling_coefficients(factored(value), symbol)
    leading = len(above) - len(below)
    series: list[Scalar] = []
    for i in range(leading + order + 1):
        known = EXACT.dot(below[1 : i + 1], series[: -len(below) : -1] if len(below) > 1 else [])
        series.append(((above[i] if i < len(above) else fmpq(0)) - known) / below[0])
    return leading, series


def _exponent(modes: sympy.Expr, symbol: sympy.Symbol, order: int) -> tuple[sympy.Expr, list[Scalar]]:
    """The limit of a product of modes, and the coefficients of 1/symbol, 1/symbol², … in its logarithm."""
    limit, varying = modes.as_independent(symbol, as_Add=False)
    logarithm: dict[int, Scalar] = defaultdict(fmpq)
    refusal = InvalidValue(
        f"result holds {shown(varying)}, which has no expansion in 1/{symbol}; it may be rational in {symbol}, "
        f"or hold modes with a limit, as at the time {symbol}*tau"
    )
    for base, power in (mode.as_base_exp() for mode in sympy.Mul.make_args(varying) if mode != 1):
        try:
            leading, exponent = _series(read_scalar(power, ""), symbol, max(order, 0))
            if base is sympy.E:
                logs = [fmpq(1)]
            else:
                degree, series = _series(read_scalar(base, ""), symbol, max(order, 0) + max(leading, 0))
                if degree or series[0] - 1 != 0:
                    raise refusal
                logs = [fmpq(0)]  # From base·log′ = base′.
                for i in range(1, len(series)):
                    logs.append(series[i] - EXACT.dot((logs[j] * j for j in range(1, i)), series[i - 1 : 0 : -1]) / i)
        except InvalidValue:
            raise refusal from None
        for (i, a), (j, b) in itertools.product(enumerate(exponent, -leading), enumerate(logs)):
            logarithm[i + j] += a * b
    if any(i < 0 and a != 0 for i, a in logarithm.items()):
        raise refusal
    return limit * sympy.exp(to_sympy(logarithm[0])), [logarithm[i] for i in range(1, order + 1)]


def _falling_coefficients(value: Scalar, symbol: sympy.Symbol) -> list[list[Scalar]]:
    if not isinstance(value, RationalFunction):
        return [[value], [fmpq(1)]]
    return [value.coefficients(part, symbol)[::-1] for part in value.fraction()]
