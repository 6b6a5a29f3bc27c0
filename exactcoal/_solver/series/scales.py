"""Sums of Laurent series, each times its own exponential exp(scale), and the elementary functions of those.

A scale is the part of an exponent that is unbounded: negative powers of ε, and a multiple of log ε. So a fast mode is
carried as what it is, and is dropped only once the sign of its scale shows that it decays.
"""

from functools import partial, reduce
from typing import TypeAlias

import sympy
from flint import fmpq
from sympy import Expr, S

from ..._arithmetic.domains import Value
from ..._arithmetic.expressions import Combination, add_up, as_combination, exponential, terms_in, to_sympy
from ..._arithmetic.functions import RationalFunction, factored, fraction_in, symbols_of
from ..._support.budget import afford
from ..._support.errors import shown
from .constants import EPSILON, LOG, Assumptions, NoSeries, constant, reciprocal, tidy
from .laurent import UNKNOWN, ZERO, Function, Laurent, TooShort, exp_of, log_of, power_of

Series: TypeAlias = dict[Expr, Laurent]
"""By scale. The scale 0 is the plain series."""

_EPSILON, _LOG = map(RationalFunction.variable, (EPSILON, LOG))


class Ramified(Exception):
    """The series is in a root of ε, of this order."""


class Algebra:
    """Series of up to `most` terms."""

    def __init__(self, most: int, known: Assumptions) -> None:
        self.most, self.known = most, known
        self._scales: dict[Expr, Value] = {S.Zero: fmpq(0)}

    def of(self, value: Value) -> Series:
        """Of a value in which only the weights hold ε."""
        parts = (
            Laurent.of_scalar(weight, self.most).times(Laurent(0, [Combination.of(term)], True), self.most)
            if term is not S.One
            else Laurent.of_scalar(weight, self.most)
            for term, weight in terms_in(value)
        )
        return self.add(*({S.Zero: part} for part in parts))

    def scaled(self, scale: Value, laurent: Laurent) -> Series:
        """A whole multiple of log ε is a power."""
        if isinstance(power := self._power_in(scale), fmpq) and power != 0:
            scale, laurent = scale - _LOG * power.floor(), laurent.shifted(int(power.floor()))
        self._scales[key := to_sympy(scale)] = scale
        return {key: laurent}

    def negligible(self, order: int) -> Series:
        """exp(−c/ε^order), for some c > 0."""
        return self.scaled(-RationalFunction.variable(sympy.Dummy("c", positive=True)) / _EPSILON**order, UNKNOWN)

    def _power_in(self, scale: Value) -> Value:
        """The a of its term a·log ε."""
        if scale == 0:
            return scale
        plain = Algebra(2000, self.known).of(scale)[S.Zero].at(0)
        return add_up(Combination.of(term) * factored(weight / _LOG) for term, weight in terms_in(plain))

    def add(self, *parts: Series) -> Series:
        total: Series = {}
        for part in parts:
            for scale, laurent in part.items():
                total[scale] = total.get(scale, ZERO).plus(laurent, self.most)
        return {scale: laurent for scale, laurent in total.items() if not laurent.is_zero}

    def multiply(self, *parts: Series) -> Series:
        def product(left: Series, right: Series) -> Series:
            afford()
            pairs = ((a, b, x.times(y, self.most)) for a, x in left.items() for b, y in right.items())
            return self.add(
                *(
                    {a or b: x} if not (a and b) else self.scaled(self._scales[a] + self._scales[b], x)
                    for a, b, x in pairs
                )
            )

        return reduce(product, parts)

    def growth(self, scale: Value, low: int | None = None) -> int:
        """Whether exp(scale) grows or decays faster than any power; with `low`, whether ε^low times it does at all."""
        exponent = Algebra(2000, self.known).of(scale)[S.Zero].leading()
        if exponent.low < 0:
            return self.sign(exponent.terms[0])
        if isinstance(power := self._power_in(scale), fmpq):
            raise Ramified(int(power.q))
        if low is None:
            raise NoSeries(f"it holds the power {shown(to_sympy(power))}, which is not a number")
        return -self.sign(power + low)

    def sign(self, value: Value) -> int:
        """Of a coefficient, once log ε is large."""
        if isinstance(value, RationalFunction) and LOG in symbols_of(value):
            top, bottom = fraction_in(value, LOG)
            return self.known.sign(top[-1] / bottom[-1]) * (-1) ** (len(top) + len(bottom))
        return self.known.sign(value)

    def growing(self, series: Series, *, at_all: bool = False) -> bool:
        """Whether any scale but the plain one does."""
        return any(self.growth(self._scales[key], x.low if at_all else None) > 0 for key, x in series.items() if key)

    def dominant(self, series: Series) -> tuple[Value, Laurent]:
        """The scale that outgrows the others, with its series from the first term on."""
        series = {key: x for key, laurent in series.items() if not (x := laurent.leading()).is_zero}
        if not series:
            raise NoSeries("it divides by 0")
        best = reduce(lambda a, b: a if self.growth(self._scales[a] - self._scales[b]) > 0 else b, series)
        if not series[best].terms:
            raise TooShort
        return self._scales[best], series[best]

    def applied(self, function: Function, delta: Series) -> Series:
        """To a series that tends to 0. Scales that decay show only where the plain series ends."""
        if self.growing(delta):
            raise NoSeries("a function is taken of something that grows exponentially")
        if S.Zero in delta:
            plain = delta[S.Zero]
            if (count := int(min(plain.end, self.most + plain.low))) < 1:
                raise TooShort
            return {S.Zero: Laurent.of(0, function([plain.at(i) for i in range(count)]), False, self.most)}
        first, slope = function([fmpq(0), fmpq(1)])
        rest = {key: Laurent(x.low, []) for key, x in self.multiply(delta, delta).items()}
        return self.add(self.of(first), self.multiply(self.of(slope), delta), rest)

    def split(self, series: Series) -> tuple[Laurent, Series]:
        """The terms of the plain series up to the constant, and all the rest."""
        plain = series.get(S.Zero, ZERO)
        plain.at(0)
        count = max(0, 1 - plain.low)
        rest = Laurent.of(plain.low + count, plain.terms[count:], plain.whole, self.most)
        return Laurent(plain.low, plain.terms[:count], True).leading(), self.add(series | {S.Zero: rest})

    def exp(self, series: Series) -> Series:
        if self.growing(series):
            if self.sign(self.dominant(series)[1].terms[0]) > 0:
                raise NoSeries("it holds the exponential of an exponential")
            return self.negligible(1000)
        first, delta = self.split(series)
        plain = to_sympy(first.at(0))
        if (power := sympy.diff(plain, LOG)).has(LOG):
            raise NoSeries("it holds the exponential of a power of a logarithm")
        poles = (first.at(i) * _EPSILON**i for i in range(first.low, 0))
        front = Laurent(0, [constant(exponential(sympy.expand(plain.xreplace({LOG: S.Zero}))))], True)
        return self.multiply(self.scaled(add_up([*poles, constant(power) * _LOG]), front), self.applied(exp_of, delta))

    def _normalised(self, series: Series) -> tuple[Value, int, Value, Series]:
        """The scale, the power and the coefficient of the first term; and the series over that term, less 1."""
        scale, first = self.dominant(series)
        key, inverse = to_sympy(scale), self.scaled(-scale, Laurent(-first.low, [reciprocal(first.terms[0])], True))
        rest = self.add(series | {key: Laurent.of(first.low + 1, first.terms[1:], first.whole, self.most)})
        return scale, first.low, first.terms[0], self.multiply(rest, inverse)

    def log(self, series: Series) -> Series:
        scale, low, first, delta = self._normalised(series)
        if self.sign(first) < 0 or to_sympy(first).has(LOG):
            raise NoSeries("it holds the logarithm of a logarithm, or of a negative number")
        plain = constant(sympy.expand_log(sympy.log(to_sympy(first)), factor=True))
        return self.add(self.of(scale + _LOG * low + plain), self.applied(log_of, delta))

    def power(self, series: Series, exponent: Expr) -> Series:
        """To a power that lacks ε."""
        if exponent.is_Integer and 0 < exponent < 64:
            return self.multiply(*[series] * int(exponent))
        (scale, low, first, delta), times = self._normalised(series), constant(exponent)
        if exponent.is_Integer:
            front = (first if exponent > 0 else reciprocal(first)) ** abs(int(exponent))
        else:
            front = as_combination(to_sympy(first) ** exponent)
        leading = self.scaled((scale + _LOG * low) * times, Laurent(0, [tidy(front)], True))
        return self.multiply(leading, self.applied(partial(power_of, times), delta))
