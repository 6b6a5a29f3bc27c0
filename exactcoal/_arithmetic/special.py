"""Functions on numbers that are exact as long as that is cheap, and balls from then on.

A number is an int, an `fmpq`, an `arb` or an `acb`. Exact ones turn into balls once they are several times as
long as the working precision. So with enough precision, whatever is rational comes out exactly.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import sympy
from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz

from .._support.errors import InvalidValue, TooCostly
from .expressions import Power

Number: TypeAlias = Any

_EXACT = (int, fmpq)
_MOST_BITS = 2**26
_MOST_ADDED = 10_000


class Undecided(Exception):
    """A comparison or a whole number that this precision cannot settle."""


def is_exact(x: Number) -> bool:
    return type(x) in _EXACT


def tidy(x: Number) -> Number:
    if type(x) is fmpq:
        return arb(x) if x.height_bits() > 8 * ctx.prec else int(x.p) if x.q == 1 else x
    return arb(x) if type(x) is int and x.bit_length() > 8 * ctx.prec else x


def ball(x: Number) -> arb | acb:
    return arb(x) if type(x) in _EXACT else x


def real(x: Number) -> Number:
    """The real part of a number that cannot be told from a real one."""
    if type(x) is not acb:
        return x
    if x.imag > 0 or x.imag < 0:
        raise InvalidValue(f"the formula is not real here, but about {x.str(6, radius=False)}")
    return x.real + arb(0, x.imag.abs_upper()) if x.is_finite() else arb.nan()


def rational(x: arb) -> fmpq:
    """An exact ball as a fraction. GMP would abort on one whose exponent is too long."""
    if not x.is_finite() or abs(x.man_exp()[1]) > _MOST_BITS:
        raise TooCostly("a rate or a time here is beyond 10**±20,000,000, too extreme to compute with")
    return x.fmpq()


def sign(x: Number) -> int:
    x = real(x)
    if not (x > 0 or x < 0 or x == 0):
        raise Undecided
    return int(x > 0) - int(x < 0)


def floor(x: Number) -> int:
    if is_exact(x):
        return int(fmpq(x).floor())
    x = real(x)
    if not abs(x) < arb((1, ctx.prec)) or (whole := x.floor().unique_fmpz()) is None:
        raise Undecided
    return int(whole)


class Pole(InvalidValue):
    """A division by exactly 0."""


def pole() -> Pole:
    return Pole("the formula has a pole here, or divides zero by zero")


def power(base: Number, exponent: Number) -> Number:
    if type(exponent) is int:
        if is_exact(base):
            if base == 0 and exponent < 0:
                raise pole()
            if base in (0, 1, -1):
                return int(base) ** (exponent % 2 + 2 if exponent else 0)
            if (number := fmpq(base)).height_bits() * abs(exponent) <= 8 * ctx.prec:
                return tidy(number**exponent)
            base = arb(base)
        if exponent >= 0 and base.contains(0):  # Arb would give NaN.
            bound = arb(0, base.abs_upper() ** exponent) if exponent and not base.is_zero() else arb(int(not exponent))
            return bound if type(base) is arb else acb(bound, bound)
        return base**exponent
    if is_exact(base) and base in (0, 1):
        if base == 0 and sign(exponent) <= 0:
            raise pole()
        return base
    if is_exact(base) and type(exponent) is fmpq and base > 0 and exponent.q < 100:
        number, degree = fmpq(base), int(exponent.q)
        if (root := fmpq(number.p.root(degree), number.q.root(degree))) ** degree == number:
            return power(root, int(exponent.p))
    base = ball(base)
    return (base if type(base) is acb or (base > 0 and type(exponent) is not acb) else acb(base)) ** ball(exponent)


def polynomial(coefficients: list[fmpq]) -> Callable[[Number], Number]:
    """Horner's rule inside FLINT."""
    exact, rounded = fmpq_poly(coefficients), cache(lambda _: arb_poly(coefficients))

    def at(x: Number) -> Number:
        if is_exact(x) and fmpq(x).height_bits() * exact.degree() <= 8 * ctx.prec:
            return tidy(exact(x))
        return rounded(ctx.prec)(ball(x))

    return at


def exp(x: Number) -> Number:
    return 1 if is_exact(x) and x == 0 else ball(x).exp()


def log(x: Number) -> Number:
    if is_exact(x) and x in (0, 1):
        return 0 if x == 1 else arb.neg_inf()
    x = ball(x)
    return (acb(x) if type(x) is arb and x < 0 else x).log()


def gamma(x: Number) -> Number:
    if type(x) is int and x <= 0:
        raise pole()
    return tidy(math.factorial(x - 1)) if type(x) is int and x < ctx.prec else ball(x).gamma()


def rising(x: Number, count: Number) -> Number:
    if type(count) is not int:
        return gamma(x + count) * ball(x).rgamma()
    if count < 0:
        return power(rising(x + count, -count), -1)
    if type(x) is int and x <= 0 < x + count:
        return 0
    if is_exact(x) and count * (fmpq(x).height_bits() + count.bit_length()) <= 8 * ctx.prec:
        return tidy(math.prod(x + j for j in range(count)))
    return ball(x).rising(count)


def binomial(n: Number, k: Number) -> Number:
    if type(k) is int and (k < 0 or (type(n) is int and 0 <= n < k)):
        return 0
    if type(k) is int and type(n) is int and n >= 0:
        k = min(k, n - k)
    return tidy(rising(n - k + 1, k) * power(gamma(k + 1), -1))


def harmonic(n: Number, order: Number = 1) -> Number:
    if type(n) is int and n < 0:
        raise pole()
    if type(n) is type(order) is int and n * max(1, abs(order)) <= min(ctx.prec, _MOST_ADDED):
        return tidy(sum((fmpq(j) ** -order for j in range(1, n + 1)), fmpq(0)))
    if order == 1:
        return ball(n + 1).digamma() + arb.const_euler()
    return ball(order).zeta() - ball(order).zeta(ball(n + 1))


def expint(order: Number, x: Number) -> Number:
    if is_exact(x) and x == 0:
        return power(order - 1, -1)
    x = ball(x)
    if order == 1 and type(x) is arb and x > 0:
        return scaled_e1(x) * (-x).exp()
    return (x if type(x) is acb or x > 0 else acb(x)).expint(order)


def _ei(x: Number) -> Number:
    x = ball(x)
    return -scaled_e1(-x) * x.exp() if type(x) is arb and not x.contains(0) else x.ei()


def _method(name: str, at_zero: int | None = None) -> Callable[[Number], Number]:
    return lambda x: at_zero if at_zero is not None and is_exact(x) and x == 0 else getattr(ball(x), name)()


def _extreme(which: int) -> Callable[..., Number]:
    def extreme(*numbers: Number) -> Number:
        if all(map(is_exact, numbers)):
            return (max if which > 0 else min)(numbers)
        best, *others = (ball(real(x)) for x in numbers)
        for other in others:
            best = best.max(other) if which > 0 else best.min(other)
        return best

    return extreme


class Stirling1(sympy.Function):
    """The number of permutations of n things with k cycles. SymPy's own takes no symbols."""

    is_nonnegative = is_integer = True

    @classmethod
    def eval(cls, n: sympy.Expr, k: sympy.Expr) -> sympy.Expr | None:
        if n.is_Integer and k.is_Integer and min(n, k) >= 0:
            return sympy.Integer(_cycles(int(n), int(k)))
        return None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = r"\genfrac{[}{]}{0pt}{}" + "".join(f"{{{printer._print(part)}}}" for part in self.args)
        return text if exp is None else f"{text}^{{{exp}}}"


def _cycles(n: Number, k: Number) -> int:
    if type(n) is not int or type(k) is not int or not 0 <= n <= _MOST_ADDED:
        raise InvalidValue(f"a Stirling number needs whole numbers, the first from 0 to {_MOST_ADDED:,}")
    return abs(int(fmpz.stirling_s1(n, k))) if 0 <= k <= n else 0


FUNCTIONS: dict[Any, Callable[..., Number]] = {
    sympy.Add: lambda *terms: tidy(sum(terms)),
    sympy.Mul: lambda *factors: tidy(math.prod(factors)),
    sympy.Pow: power,
    Power: power,
    sympy.exp: exp,
    sympy.log: log,
    sympy.Ei: _ei,
    sympy.expint: expint,
    sympy.gamma: gamma,
    sympy.factorial: lambda n: gamma(n + 1),
    sympy.RisingFactorial: rising,
    sympy.FallingFactorial: lambda x, count: rising(x - count + 1, count),
    sympy.binomial: binomial,
    sympy.beta: lambda a, b: tidy(gamma(a) * gamma(b) * power(gamma(a + b), -1)),
    sympy.harmonic: harmonic,
    Stirling1: lambda n, k: tidy(_cycles(n, k)),
    sympy.polygamma: lambda order, x: acb(x).polygamma(ball(order)),
    sympy.zeta: lambda s, a=1: ball(s).zeta(ball(a)),
    sympy.uppergamma: lambda s, x: ball(x).gamma_upper(ball(s)),
    sympy.lowergamma: lambda s, x: ball(x).gamma_lower(ball(s)),
    sympy.loggamma: _method("lgamma"),
    sympy.floor: floor,
    sympy.ceiling: lambda x: -floor(-x),
    sympy.Mod: lambda x, y: tidy(x - y * floor(x * power(y, -1))),
    sympy.Abs: abs,
    sympy.sign: sign,
    sympy.Max: _extreme(1),
    sympy.Min: _extreme(-1),
    sympy.re: lambda x: x.real if type(x) is acb else x,
    sympy.im: lambda x: x.imag if type(x) is acb else 0,
    sympy.Heaviside: lambda x, half: (half, 1, 0)[sign(x)],
    sympy.KroneckerDelta: lambda a, b: int(sign(a - b) == 0),
    sympy.Eq: lambda a, b: sign(a - b) == 0,
    sympy.Ne: lambda a, b: sign(a - b) != 0,
    sympy.Lt: lambda a, b: sign(a - b) < 0,
    sympy.Le: lambda a, b: sign(a - b) <= 0,
    sympy.Gt: lambda a, b: sign(a - b) > 0,
    sympy.Ge: lambda a, b: sign(a - b) >= 0,
    sympy.And: lambda *truths: all(truths),
    sympy.Or: lambda *truths: any(truths),
    sympy.Not: lambda truth: not truth,
    **{getattr(sympy, name): _method(name, 0) for name in ("sin", "tan", "sinh", "tanh", "atan", "erf")},
    **{getattr(sympy, name): _method(name, 1) for name in ("cos", "cosh", "erfc")},
}
CONSTANTS: dict[Any, Callable[[], Number]] = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.I: lambda: acb(0, 1),
    sympy.oo: arb.pos_inf,
    -sympy.oo: arb.neg_inf,
    sympy.true: lambda: True,
    sympy.false: lambda: False,
}


def scaled_e1(x: arb) -> arb:
    """G = eˣ·E₁(x), which for x < 0 is −eˣ·Ei(−x).

    Below x ≈ precision, Arb sums a series that cancels by up to 3x bits, and would blow up the radius of x
    as much. So the midpoint is taken with that many more. From G′ = G − 1/x, moving it by r changes G by at
    most (|G| + 1/|x|)·(eʳ − 1).
    """
    middle, precision = x.mid(), ctx.prec
    if x > 2 and (depth := int(precision**2 / 30 / float(middle)) + precision // 8) < precision:
        # G = 1/t_0, where t_n = x + 2n + 1 − (n + 1)²/t_(n+1) lies between x + n and x + 2n + 1.
        tail = (middle + depth).union(middle + 2 * depth + 1)
        for n in range(depth, 0, -1):
            tail = middle + (2 * n - 1) - n * n / tail
        return 1 / tail + arb(0, (x.rad() / x.lower() ** 2).upper())
    try:
        ctx.prec = precision + 16 + (3 * int(float(abs(middle))) if abs(middle) < precision else 0)
        value = middle.exp() * (middle.expint(1) if middle > 0 else -(-middle).ei())
    finally:
        ctx.prec = precision
    # For x > 0 the slope is below 1/x², which also serves a radius that is not small.
    moved = x.rad() / x.lower() ** 2 if x > 1 else (abs(value) + 1 / x.abs_lower()) * x.rad().expm1()
    return value + arb(0, moved.upper())
