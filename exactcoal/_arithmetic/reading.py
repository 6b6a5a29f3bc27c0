"""Reading what users pass for a number. The one place that knows other libraries' number types."""

import math
import numbers
import re
import sys
from decimal import Decimal
from typing import Any

import gmpy2
import numpy as np
import sympy
from flint import fmpq, fmpz
from mpmath.libmp import from_str, to_str

from .._support.errors import InvalidType, InvalidValue, shown
from .expressions import to_sympy
from .functions import NotRational, Scalar, as_scalar, rational_function
from .sympy_internals import float_of, parts_of

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eE]([+-]?\d+))?", re.ASCII)
_LARGEST_EXPONENT = 100_000
_NOT_FINITE = (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo)


def read_number(value: Any, name: str) -> fmpq | sympy.Expr:
    """A finite value as an `fmpq` if it is rational, else as an expression. Floats are read as typed."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        return _read_expression(value, name)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return read_number(value[()], name)
    if isinstance(value, fmpz | numbers.Rational) and not isinstance(value, bool):
        return fmpq(int(value.numerator), int(value.denominator))
    if isinstance(value, gmpy2.mpfr) and value.precision == 53 and value.is_finite():
        value = _as_typed(float_of(value.as_mantissa_exp(), 53))
    if isinstance(value, str | numbers.Real | Decimal) and not isinstance(value, bool):
        return _read_text(str(value), name)
    raise InvalidType(f"{name} must be one number or a SymPy expression, not the {type(value).__name__} {shown(value)}")


def _as_typed(number: sympy.Float) -> str:
    """For 53 bits, the shortest decimal that gives this float. Its exponent may be beyond a double's."""
    binary, bits = parts_of(number)
    if bits != 53:
        return str(number)
    if number.is_zero or sys.float_info.min <= abs(float(number)) < math.inf:
        return str(float(number))
    texts = (to_str(binary, digits) for digits in (15, 16, 17))
    return next((text for text in texts if from_str(text, 53, "n") == binary), str(number))


def _read_text(text: str, name: str) -> fmpq:
    parts = [_DECIMAL.fullmatch(part.strip().replace("_", "")) for part in text.split("/", 1)]
    values = []
    for part in parts:
        if part is None:
            raise InvalidValue(f"{name} must be a finite number such as 3, 0.1 or 3/2, not {shown(text)}")
        sign, whole, decimals, exponent = part.groups("0")
        if len(exponent) > 8 or abs(int(exponent)) > _LARGEST_EXPONENT:
            raise InvalidValue(f"{name} = {shown(text)}: the exponent must be within ±{_LARGEST_EXPONENT:,}")
        digits = fmpz(sign.replace("+", "") + whole + decimals)
        values.append(digits * fmpq(10) ** (int(exponent) - len(decimals)))
    if len(values) == 2 and values[1] == 0:
        raise InvalidValue(f"{name} = {shown(text)} divides by zero")
    return values[0] / values[1] if len(values) == 2 else values[0]


def _read_expression(value: sympy.Expr, name: str) -> fmpq | sympy.Expr:
    if not value.is_Rational:
        if value.has(*_NOT_FINITE):
            raise InvalidValue(f"{name} must be finite, not {shown(value)}")
        typed = {x: _as_typed(x) for x in value.atoms(sympy.Float)}
        value = value.xreplace({x: to_sympy(_read_text(text, name)) for x, text in typed.items()})
    return fmpq(value.p, value.q) if value.is_Rational else value


def read_scalar(value: Any, name: str) -> Scalar:
    """A rational number, or a rational function of symbols."""
    number = read_number(value, name)
    if isinstance(number, fmpq):
        return number
    try:
        return rational_function(number)
    except ZeroDivisionError:
        raise InvalidValue(f"{name} = {shown(value)} divides by zero") from None
    except NotRational as error:
        raise InvalidValue(
            f"{name} must be rational, or a ratio of polynomials in symbols, but holds "
            f"{shown(error.args[0])}; put a symbol in its place and substitute in the result"
        ) from None


def read_parameter(value: Any, name: str) -> Scalar:
    """Any real expression. A part that is not rational, such as exp(−g·T), counts as one more variable."""
    number = read_number(value, name)
    if isinstance(number, fmpq):
        return number
    if number.is_extended_real is False or number.has(sympy.I):
        raise InvalidValue(f"{name} must be real, not {shown(value)}")
    try:
        return as_scalar(number)
    except ZeroDivisionError:
        raise InvalidValue(f"{name} = {shown(value)} divides by zero") from None


def read_integer(value: Any, name: str, least: int, most: int | None = None) -> int:
    """A whole number in a range."""
    number = read_number(value, name)
    if isinstance(number, fmpq) and number.q == 1 and number >= least and (most is None or number <= most):
        return int(number.p)
    bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InvalidValue(f"{name} must be a whole number {bounds}, not {shown(value)}")


def read_point(value: Any, name: str, *, as_typed: bool) -> fmpq | sympy.Expr | float:
    """An argument such as a time. Infinities and NaN come back as floats.

    Unless `as_typed`, a binary float stands for its exact value.
    """
    if isinstance(value, gmpy2.mpfr | sympy.Float) and -math.inf < value < math.inf:
        read_number(value, name)  # Refuses an exponent that is too long to write out.
    if isinstance(value, float | np.floating | gmpy2.mpfr):
        if not -math.inf < value < math.inf:
            return float(value)
        if not as_typed:
            numerator, denominator = value.as_integer_ratio()
            return fmpq(int(numerator), int(denominator))
    elif isinstance(value, sympy.Float) and not as_typed:
        value = sympy.Rational(value)
    elif isinstance(value, sympy.Expr) and value in _NOT_FINITE[:3]:
        return float(value)
    return read_number(value, name)


def exactly(value: Any) -> Any:
    """A number as an `fmpq`, or as a float if it is not finite."""
    number = read_point(value, "the result", as_typed=False)
    return number if isinstance(number, fmpq | float) else exactly(float(number))


def read_sequence(value: Any, name: str, example: str) -> list:
    """A list, tuple, array or other ordered collection, as a list."""
    if isinstance(value, sympy.MatrixBase):
        return list(value) if 1 in value.shape else value.tolist()
    if not isinstance(value, str | bytes | dict | set):
        try:
            return list(value)
        except TypeError:
            pass
    raise InvalidType(f"{name} must be a list such as {example}, not {shown(value)}")
