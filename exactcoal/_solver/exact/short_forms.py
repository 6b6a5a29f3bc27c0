"""Sums over the roots of a polynomial q, as they are computed with and as they are written.

For algebra, a weight at a root x is reduced modulo q, so that equal weights look equal. That multiplies its
denominators out, and brings the discriminant into every coefficient. For users we find those denominators again:
q′(x), and the polynomials of the other modes. Each is taken if the numerator over it is shorter.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce

import sympy
from flint import fmpq
from sympy import Add, Expr, Mul, S

from ..._arithmetic import polynomials
from ..._arithmetic.expressions import Combination, Unwritten, split_root, times, to_sympy
from ..._arithmetic.functions import (
    RationalFunction,
    Scalar,
    add_all,
    as_scalar,
    coefficients_in,
    factored,
    fraction_in,
    symbols_of,
)
from ..._arithmetic.long_numbers import plain as plain_number
from ..._arithmetic.polynomials import Polynomial, multiply_modulo
from ..._arithmetic.root_sums import RootSum
from .residues import ROOT

_X = RationalFunction.variable(ROOT)
_SHORT = 300
"""Characters of a weight that is left in one piece, and about those of a root that is written in radicals."""
_HOPELESS = 300_000


class OverRoots(Unwritten):
    """Σ xⁱ·shape(x) over the roots of the monic, irreducible `modulus`."""

    __slots__ = ("modulus",)
    is_number = False
    modulus: Polynomial

    @classmethod
    def of(cls, modulus: Polynomial, i: int, shape: Expr) -> "OverRoots":
        total = cls(sympy.Tuple(*map(to_sympy, modulus)), sympy.Integer(i), shape)
        total.modulus = modulus
        return total

    def written(self, value: Combination) -> Expr:
        plain, sums = {}, defaultdict[tuple[Expr, Expr, Expr], dict[int, Scalar]](dict)
        moduli: dict[Expr, Polynomial] = {}
        for term, weight in value.terms.items():
            if not (found := [x for x in Mul.make_args(term) if isinstance(x.as_base_exp()[0], OverRoots)]):
                plain[term] = weight
                continue
            total = found[0].as_base_exp()[0]
            key, i, shape = total.args
            moduli[key], sums[key, shape, term / total][int(i)] = total.modulus, weight
        parts = [to_sympy(Combination(plain))] if plain else []
        for (key, shape, rest), weights in sums.items():
            weight = [weights.get(i, fmpq(0)) for i in range(len(key) - 1)]
            poles = [x for other, x in moduli.items() if other != key] + _rates(plain, shape)
            parts += _written(moduli[key], weight, shape, to_sympy(Combination({rest: fmpq(1)})), poles)
        return Add(*map(plain_number, parts))


def _rates(terms: Iterable[Expr], shape: Expr) -> list[Polynomial]:
    """x − λ for λ = 0, and for the modes of these terms that run for as long as this one."""
    found = {S.Zero: None}
    if isinstance(shape, sympy.exp):
        rates = (
            x.exp / shape.exp.diff(ROOT) for term in terms for x in Mul.make_args(term) if isinstance(x, sympy.exp)
        )
        found |= dict.fromkeys(sorted((x for x in rates if x.is_rational_function()), key=sympy.default_sort_key)[:12])
    return [[-as_scalar(rate), fmpq(1)] for rate in found]


def _written(modulus: Polynomial, weight: Polynomial, shape: Expr, rest: Expr, poles: list[Polynomial]) -> list[Expr]:
    radicals = []
    if len(modulus) == 3 and _length(_at_root(weight)) <= 10 * _SHORT:
        radicals = [_in_radicals(modulus, weight, shape, rest, sign) for sign in (1, -1)]
        if _characters(*radicals) <= 1.5 * _SHORT:
            return radicals
    primitive = _parts(_at_root(modulus))[1]
    polynomial = sympy.PurePoly([to_sympy(x) for x in reversed(coefficients_in(primitive, ROOT))], ROOT)
    scale, summand = _summand(modulus, weight, poles)
    total = times(scale, RootSum.of(polynomial, sympy.Lambda(ROOT, Mul(*summand, shape))), rest)
    return radicals if radicals and _characters(*radicals) <= 1.5 * _characters(total) else [total]


def _characters(*parts: Expr) -> int:
    """About how long they are in print."""
    nodes = (node for part in parts for node in sympy.preorder_traversal(part))
    return sum(2 + (max(abs(x.p), x.q).bit_length() // 3 if x.is_Rational else 0) for x in nodes)


def _in_radicals(modulus: Polynomial, weight: Polynomial, shape: Expr, rest: Expr, sign: int) -> Expr:
    middle = -modulus[1] / 2
    outside, radical = split_root(middle**2 - modulus[0])
    scale, root = _with_radical(middle, outside * sign, radical)
    mode = shape.xreplace({ROOT: times(scale, root)})
    if isinstance(shape, sympy.exp):
        mode = sympy.exp(times(scale, root, shape.exp.diff(ROOT)))
    return times(*_with_radical(weight[0] + weight[1] * middle, weight[1] * outside * sign, radical), mode, rest)


def _with_radical(a: Scalar, b: Scalar, radical: Expr) -> tuple[Scalar, Expr]:
    """a + b·radical, as a scalar times a sum without fractions."""
    if a == 0 or b == 0:
        return (a, S.One) if b == 0 else (b, radical)
    square = as_scalar(radical**2)
    forms = []
    for first, second, outer in ((a, b, S.One), (b * square, a, 1 / radical))[: 1 if radical.is_number else 2]:
        top, bottom = _cleared(second / first)
        scale, inner = first / bottom, to_sympy(bottom) + times(top, radical)
        turned = inner.could_extract_minus_sign() and to_sympy(scale).is_negative
        forms.append((-scale, outer * -inner) if turned else (scale, outer * inner))
    return min(forms, key=lambda form: _characters(times(*form)))


def _cleared(value: Scalar) -> tuple[Scalar, Scalar]:
    """Its numerator and denominator, with whole coefficients."""
    if not isinstance(value := factored(value), RationalFunction):
        return fmpq(value.p), fmpq(value.q)
    return tuple(value.coefficients(part, S.NaN)[0] for part in value.fraction())


def _summand(modulus: Polynomial, weight: Polynomial, poles: list[Polynomial]) -> tuple[Scalar, list[Expr]]:
    """A scalar for the front of the sum, and the factors within it."""
    if _length(_at_root(weight)) > _HOPELESS:
        return fmpq(1), [to_sympy(_at_root(weight))]
    slope = polynomials.taylor(modulus, 1)
    top = multiply_modulo(weight, slope, modulus)
    whole = _quotient(top, poles, modulus)
    scale, inner = _parts(whole / _at_root(slope))
    if _length(whole) <= _SHORT:
        return scale, [to_sympy(inner)]
    # Symbols of other epochs have denominators of their own, so each of their partial fractions is shortened alone.
    pieces, known = [(fmpq(1), _at_root(top))], {ROOT, *(x for c in modulus for x in symbols_of(c))}
    for symbol in (x for x in symbols_of(pieces[0][1]) if x not in known):
        pieces = [(outer * x, y) for outer, piece in pieces for x, y in _partial_fractions(piece, symbol)]
    shared: dict[Expr, list[Scalar]] = defaultdict(list)
    front, below = _parts(1 / _at_root(slope))
    for outer, piece in pieces:
        factor, own = _parts(_quotient(coefficients_in(piece, ROOT), poles, modulus))
        shared[to_sympy(own)].append(outer * factor * front)
    total = Add(*(_gathered(scalars, own) for own, scalars in shared.items()))
    return (
        (fmpq(1), [total, to_sympy(below)])
        if _characters(total) < _characters(to_sympy(whole))
        else (scale, [to_sympy(inner)])
    )


def _gathered(scalars: list[Scalar], factor: Expr) -> Expr:
    together = factored(add_all(scalars))
    return (
        times(together, factor)
        if _length(together) <= sum(map(_length, scalars))
        else Add(*map(to_sympy, scalars)) * factor
    )


def _quotient(top: Polynomial, poles: list[Polynomial], modulus: Polynomial) -> Scalar:
    """The same at every root, over whichever poles shorten it."""
    best = factored(_at_root(top))
    for pole in poles:
        trial, below = top, best / _at_root(top) if best != 0 else best
        for _ in range(100):
            trial, below = multiply_modulo(trial, pole, modulus), below / _at_root(pole)
            if _length(shorter := factored(_at_root(trial)) * below) >= _length(best):
                break
            top, best = trial, shorter
    return best


def _partial_fractions(value: Scalar, symbol: Expr) -> list[tuple[Scalar, Scalar]]:
    """Pairs of a power of the symbol or of a factor of the denominator, and its coefficient."""
    if symbol not in symbols_of(value):
        return [(fmpq(1), value)]
    top, bottom = fraction_in(value, symbol)
    quotient, rest = polynomials.divide(top, bottom)
    variable = RationalFunction.variable(symbol)
    pieces = [(variable**k, x) for k, x in enumerate(quotient)]
    for factor, power in value.powers.items():
        if power < 0 and len(base := value.coefficients(factor.polynomial, symbol)) > 1:
            raised = reduce(polynomials.multiply, [base] * -power)
            others = polynomials.divide(polynomials.divide(bottom, raised)[0], raised)[1]
            part = multiply_modulo(rest, polynomials.inverse(others, raised), raised)
            for k in range(power, 0):
                part, digit = polynomials.divide(part, base)
                pieces += [(polynomials.value_at(base, variable) ** k * variable**j, x) for j, x in enumerate(digit)]
    return [(outer, x) for outer, x in pieces if x != 0]


def _at_root(polynomial: Polynomial) -> Scalar:
    return polynomials.value_at(polynomial, _X)


def _parts(value: Scalar) -> tuple[Scalar, Scalar]:
    """The factors that lack the root, and those that have it."""
    if not isinstance(value := factored(value), RationalFunction):
        return value, fmpq(1)
    own = {f: power for f, power in value.powers.items() if len(value.coefficients(f.polynomial, ROOT)) > 1}
    inner = RationalFunction(value.symbols, fmpq(1), value.rest, own) ** 1
    return value / inner, inner


def _length(value: Scalar) -> int:
    return value.written_length() if isinstance(value, RationalFunction) else value.height_bits() // 3
