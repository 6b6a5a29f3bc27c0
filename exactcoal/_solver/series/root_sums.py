"""The series of a sum over the roots of a polynomial q, without any series of the roots.

Σ g(x)·φ(x) is the sum of the residues of φ·h/q, with h = g·q′ modulo q. On a contour around the roots that stay
bounded, h/q can be expanded in ε, and each coefficient then has residues of its own. Roots that grow without bound
are rates of decay, so they add what is exponentially small.
"""

import sympy
from sympy import Expr, S

from ..._arithmetic import polynomials
from ..._arithmetic.domains import Value
from ..._arithmetic.expressions import add_up, combine, to_sympy
from ..._arithmetic.functions import RationalFunction, Scalar, as_scalar, fraction_in, symbols_of
from ..._arithmetic.polynomials import Polynomial
from ..._arithmetic.root_sums import RootSum
from ..._support.errors import shown
from ..exact.residues import ROOT, Mode, modes_of
from ..exact.short_forms import OverRoots
from .constants import EPSILON, NoSeries, constant, tidy
from .laurent import Laurent
from .scales import Algebra, Series

_X = RationalFunction.variable(ROOT)


def root_sum_series(total: sympy.RootSum, algebra: Algebra) -> Series:
    summand = as_scalar(total.fun(ROOT))
    modulus = [as_scalar(x) for x in reversed(total.poly.all_coeffs())]
    functions = {x for value in (summand, *modulus) for x in symbols_of(value) if x.has(ROOT, EPSILON)} - {
        ROOT,
        EPSILON,
    }
    shape = next(iter(functions), S.One)
    top, bottom = fraction_in(summand / as_scalar(shape) * _at(polynomials.taylor(modulus, 1)), ROOT)
    time = shape.exp.diff(ROOT) if isinstance(shape, sympy.exp) and shape.exp.subs(ROOT, 0) == 0 else None
    if len(functions) > 1 or any(shape in symbols_of(x) for x in top + bottom) or (time is None and shape.has(EPSILON)):
        raise NoSeries(f"it holds a sum over roots of {shown(total.fun.expr)}")
    reduced = polynomials.divide(bottom, modulus)[1]
    weight = polynomials.multiply_modulo(top, polynomials.inverse(reduced, modulus), modulus)
    if time is not None and time.has(EPSILON):  # The roots are taken in units of the time.
        unit, time, shape = 1 / as_scalar(time), S.One, sympy.exp(ROOT)
        if any(x.has(EPSILON) and x != EPSILON for x in symbols_of(unit)):
            raise NoSeries(f"it holds a sum over roots of {shown(total.fun.expr)}")
        weight, modulus = ([x * unit ** (i + more) for i, x in enumerate(p)] for p, more in ((weight, 1), (modulus, 0)))
    firsts = [Laurent.of_scalar(x, 1) for x in modulus]
    least = min(x.low for x in firsts if x.terms)
    bounded = max(i for i, x in enumerate(firsts) if x.terms and x.low == least)
    parts = []
    if bounded < len(modulus) - 1:
        signs = {algebra.sign(x.terms[0]) if x.terms else 0 for x in firsts[bounded:]}
        if not (isinstance(total, RootSum) and time and len(signs) == 1 and algebra.sign(as_scalar(time)) > 0):
            raise NoSeries("it holds modes that do not decay")
        parts.append(algebra.negligible(1))
    if bounded:
        expanded = Laurent.of_scalar(_at(weight) / _at(modulus), algebra.most)
        terms = [tidy(add_up(_term(mode, shape) for mode in modes_of(x, ROOT))) for x in expanded.terms]
        parts.append({S.Zero: Laurent.of(expanded.low, terms, expanded.whole, algebra.most)})
    return algebra.add(*parts)


def _at(polynomial: Polynomial) -> Scalar:
    return polynomials.value_at(polynomial, _X)


def _term(mode: Mode, shape: Expr) -> Value:
    derivative = shape.diff(ROOT, mode.power) / sympy.factorial(mode.power)
    if len(mode.factor) == 2:
        return constant(derivative.subs(ROOT, to_sympy(-mode.factor[0]))) * mode.weight[0]
    outside, inside = derivative.as_independent(ROOT, as_Add=False)
    return combine((OverRoots.of(mode.factor, i, inside), x) for i, x in enumerate(mode.weight)) * constant(outside)
