"""Range checks for parameters. A symbol passes unless its assumptions rule it out."""

from typing import Any

import sympy
from flint import fmpq

from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._arithmetic.reading import read_parameter
from .._support.errors import InvalidType, InvalidValue, shown

_CHECKED_TERMS = 12
"""SymPy's sign test is slow for longer polynomials, and seldom has an answer."""


def is_negative(value: Scalar, *, or_zero: bool = False) -> bool:
    """Whether the value is known to be negative."""
    if isinstance(value, fmpq):
        return bool(value <= 0 if or_zero else value < 0)
    if len(value.rest) > _CHECKED_TERMS or len(value.powers) > _CHECKED_TERMS:
        return False
    expression = to_sympy(value)
    return bool(expression.is_nonpositive if or_zero else expression.is_negative)


def time_in_rate(name: str, symbol: object) -> InvalidValue:
    return InvalidValue(
        f"{name} holds the time {symbol}, but rates are constant within an epoch. For a size that changes use "
        "LinearGrowth(size, slope) or ExponentialGrowth(size, rate), and for other changes Epochs; "
        f"if {symbol} is a constant, give it another name"
    )


def refuse_time(value: Any, name: str) -> None:
    """A symbol named t would be taken for a constant, and give a wrong formula in silence."""
    if isinstance(value, sympy.Expr) and any(getattr(symbol, "name", "") == "t" for symbol in value.free_symbols):
        raise time_in_rate(f"{name} = {shown(value)}", "t")


def read_time(value: Any, name: str) -> Scalar:
    return _within(read_parameter(value, name), name, True, None)


def bounded(value: Any, name: str, *, zero: bool = False, most: int | None = None) -> Scalar:
    """A positive parameter; with `zero`, zero is allowed too."""
    if hasattr(value, "free_symbols") and hasattr(value, "size") and not isinstance(value, sympy.Basic):
        raise InvalidType(
            f"{name} cannot be {shown(value)} here: growth is for the N of Kingman and the Λ and Ξ models, "
            "and for the sizes of demes. Use one of those, or Epochs of constant size"
        )
    refuse_time(value, name)
    return _within(read_parameter(value, name), name, zero, most)


def _within(scalar: Scalar, name: str, zero: bool, most: int | None) -> Scalar:
    if is_negative(scalar, or_zero=not zero) or (most is not None and is_negative(most - scalar)):
        wanted = ("at least 0" if zero else "positive") + ("" if most is None else f" and at most {most}")
        raise InvalidValue(f"{name} must be {wanted}, not {shown(to_sympy(scalar))}")
    return scalar


def count(value: Any, name: str) -> Scalar:
    """A positive whole number, or a symbol for one."""
    scalar = bounded(value, name)
    if scalar.q != 1 if isinstance(scalar, fmpq) else not to_sympy(scalar).free_symbols:
        raise InvalidValue(f"{name} counts individuals, so it must be a whole number, not {shown(value)}")
    return scalar
