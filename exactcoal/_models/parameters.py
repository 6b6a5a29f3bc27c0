"""Range checks for parameters. A symbol passes unless its assumptions rule it out."""

from typing import Any

from flint import fmpq

from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._arithmetic.reading import read_scalar
from .._support.errors import InvalidValue, shown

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


def bounded(value: Any, name: str, *, zero: bool = False, most: int | None = None) -> Scalar:
    """A positive parameter; with `zero`, zero is allowed too."""
    scalar = read_scalar(value, name)
    if is_negative(scalar, or_zero=not zero) or (most is not None and is_negative(most - scalar)):
        wanted = ("at least 0" if zero else "positive") + ("" if most is None else f" and at most {most}")
        raise InvalidValue(f"{name} must be {wanted}, not {shown(to_sympy(scalar))}")
    return scalar


def count(value: Any, name: str) -> Scalar:
    """A positive whole number, or a symbol for one."""
    scalar = bounded(value, name)
    if isinstance(scalar, fmpq) and scalar.q != 1:
        raise InvalidValue(f"{name} counts individuals, so it must be a whole number, not {shown(value)}")
    return scalar
