"""`evalf` for the SymPy classes of our own."""

import sympy
from flint import acb, arb

from .domains import Balls
from .evaluation import Formula
from .special import ball
from .sympy_internals import float_of

_MOST_LOST = 2**14


def evalf(expression: sympy.Expr, bits: int) -> sympy.Expr | None:
    """A float that is right to this many bits; None if there are symbols, or if it cannot be told from 0."""
    if expression.free_symbols:
        return None
    formula, precision = Formula(expression), bits + 64

    def attempt(_: Balls) -> sympy.Expr | None:
        value = acb(ball(formula()))
        if not value.is_zero() and value.rel_accuracy_bits() < bits + 4:
            return None
        return _float(value.real, bits) + sympy.I * _float(value.imag, bits)

    while (result := Balls(precision).run(attempt)) is None and precision < 2 * bits + _MOST_LOST:
        precision *= 2
    return result


def _float(part: arb, bits: int) -> sympy.Expr:
    if part.contains(0):
        return sympy.S.Zero
    return float_of(part.mid().man_exp(), bits)
