"""Kingman and Moran with a symbol for n0, where every sum has a closed form or a plain index."""

from __future__ import annotations

from math import comb, factorial
from typing import Any

import sympy
from flint import fmpq
from sympy import Expr

from .._arithmetic.domains import Domain, Value
from .._arithmetic.expressions import Combination, to_sympy
from .._arithmetic.functions import Scalar
from .._arithmetic.reading import read_integer, read_number, read_scalar
from .._models.access import pair_rate
from .._solver.histories.endings import diverges
from .._solver.histories.process import Process
from .._support.errors import InvalidValue, shown
from .distribution import Distribution
from .laws import Law, is_negative
from .recipe import Recipe
from .solution import Solution


class AnySample(Solution):
    """The solution for every n0 at once. Formulas hold for each whole n0 that is at least n."""

    @property
    def _process(self) -> Process:
        raise InvalidValue(
            f"this needs a whole number for n0, not the symbol {self.n0}. With a symbol there are amplitude(n, k), "
            "probability(n, t), transform(n, s), tmrca, time_to(n), total_length and lineages(t)"
        )

    def _index(self, value: Any, name: str) -> Expr:
        number = read_number(value, name)
        return (
            number if isinstance(number, Expr) and number.free_symbols else sympy.Integer(read_integer(value, name, 1))
        )

    def _dummy(self, name: str, *beside: Any) -> sympy.Symbol:
        """An index of summation that is none of the user's symbols."""
        taken = {s.name for part in (self.model, self.n0, *map(to_sympy, beside)) for s in part.free_symbols}
        names = (name + "'" * primes for primes in range(len(taken) + 1))
        return sympy.Symbol(next(free for free in names if free not in taken), integer=True, positive=True)

    def _rate(self, k: Expr) -> Expr:
        return to_sympy(pair_rate(self.model) / 2) * k * (k - 1)

    def _sampling(self, k: Expr) -> Expr:
        """All that the amplitudes of mode k know of n0."""
        return (2 * k - 1) * sympy.ff(self.n0, k) / sympy.rf(self.n0, k)

    def _amplitude(self, n: Expr, k: Expr) -> Expr:
        if (k - n).is_negative:
            return sympy.S.Zero
        return (-1) ** (k - n) * self._sampling(k) * sympy.rf(n, k - 1) / sympy.factorial(n) / sympy.factorial(k - n)

    def _modes(self, weight: Any, first: Expr, t: Any) -> Expr:
        k = self._dummy("k", first, t)
        return sympy.Sum(weight(k) * sympy.exp(-self._rate(k) * to_sympy(t)), (k, first, self.n0))

    def _time(self, t: Any) -> Expr:
        time = read_number(t, "t")
        if is_negative(time):
            raise InvalidValue(f"t must not be negative, but is {shown(t)}")
        return to_sympy(time)

    def amplitude(self, n: Any, k: Any) -> Expr:
        return self._amplitude(self._index(n, "n"), self._index(k, "k"))

    def probability(self, n: Any, t: Any) -> Expr:
        n = self._index(n, "n")
        return self._modes(lambda k: self._amplitude(n, k), n, self._time(t))

    def transform(self, n: Any, s: Any) -> Expr:
        n, s = self._index(n, "n"), to_sympy(read_number(s, "s"))
        self._require_convergence(s, self._rate(n))
        return self._waits(n, s, by_length=False) / (s + self._rate(n))

    def _require_convergence(self, s: Expr, slowest: Expr) -> None:
        if s.is_number and (sympy.re(s) + slowest).is_nonpositive:
            raise diverges(s)

    def _waits(self, n: Expr, s: Expr, *, by_length: bool) -> Expr:
        """The transform of the sum of the waits at n+1 … n0 lineages."""
        k = self._dummy("k", n, s)
        rate = self._rate(k) / (k if by_length else 1)
        self._require_convergence(s, rate.subs(k, n + 1))
        return sympy.Product(rate / (s + rate), (k, n + 1, self.n0))

    def _passage(self, n: Any) -> Law:
        return _Passage(self, self._index(n, "n"))

    @property
    def total_length(self) -> Distribution:
        return self._distribution(Recipe("total_length"), _TotalLength(self))

    def lineages(self, t: Any) -> Distribution:
        return self._distribution(Recipe("lineages", (t,)), _Lineages(self, self._time(t)))


class _SumOfWaits(Law):
    """A sum of independent exponential waits, whose cumulants add."""

    discrete = False

    def __init__(self, solution: AnySample) -> None:
        self._solution = solution
        self._unit: Scalar = 2 / pair_rate(solution.model)

    def _reciprocals(self, order: int) -> Value:
        """The sum over the waits of (mean wait / unit)**order."""
        raise NotImplementedError

    def cumulant(self, order: int, domain: Domain) -> Value:
        return self._reciprocals(order) * self._unit**order * factorial(order - 1)

    def _moment(self, order: int, domain: Domain, *, centred: bool) -> Value:
        cumulants = [fmpq(0) if centred and j == 1 else self.cumulant(j, domain) for j in range(1, order + 1)]
        moments = [fmpq(1)]
        for n in range(order):
            moments.append(domain.dot((comb(n, j) * cumulants[j] for j in range(n + 1)), moments[::-1]))
        return moments[-1]

    def raw(self, order: int, domain: Domain) -> Value:
        return self._moment(order, domain, centred=False)

    def central(self, order: int, domain: Domain) -> Value:
        return self._moment(order, domain, centred=True)

    def _below(self, x: Any, domain: Domain) -> Value:
        return fmpq(1) if isinstance(x, float) else Combination.of(self._cdf(to_sympy(x)))

    def _cdf(self, x: Expr) -> Expr:
        raise NotImplementedError


def _harmonic(n: Expr, order: int) -> Value:
    return Combination.of(sympy.harmonic(n, order) if order > 1 else sympy.harmonic(n))


class _Passage(_SumOfWaits):
    def __init__(self, solution: AnySample, level: Expr) -> None:
        super().__init__(solution)
        self._level = level

    def _reciprocals(self, order: int) -> Value:
        # Partial fractions of 1/(k(k−1))^order, each summed over level < k ≤ n0.
        total, top, level = fmpq(0), self._solution.n0, self._level
        for j in range(1, order + 1):
            lower = _harmonic(top - 1, j) - _harmonic(level - 1, j)
            upper = lower + read_scalar(top, "n0") ** -j - read_scalar(level, "n") ** -j
            total = total + (lower + upper * (-1) ** j) * ((-1) ** (order - j) * comb(2 * order - j - 1, order - 1))
        return total

    def _flux(self, k: Expr) -> Expr:
        return self._solution._rate(self._level + 1) * self._solution._amplitude(self._level + 1, k)

    def _density(self, x: Any, domain: Domain) -> Value:
        return Combination.of(self._solution._modes(self._flux, self._level + 1, x))

    def _cdf(self, x: Expr) -> Expr:
        return 1 - self._solution._modes(lambda k: self._flux(k) / self._solution._rate(k), self._level + 1, x)

    def transform(self, s: Scalar, domain: Domain) -> Value:
        return Combination.of(self._solution._waits(self._level, to_sympy(s), by_length=False))


class _TotalLength(_SumOfWaits):
    """It is distributed as the longest of n0 − 1 equal exponential waits."""

    def _reciprocals(self, order: int) -> Value:
        return _harmonic(self._solution.n0 - 1, order)

    def _cdf(self, x: Expr) -> Expr:
        return (1 - sympy.exp(-x / to_sympy(self._unit))) ** (self._solution.n0 - 1)

    def _density(self, x: Any, domain: Domain) -> Value:
        waiting, others = sympy.exp(-to_sympy(x) / to_sympy(self._unit)), self._solution.n0 - 2
        density, at_zero = (others + 1) * waiting * (1 - waiting) ** others, sympy.KroneckerDelta(others, 0)
        # At x = 0 and n0 = 1 the formula would be 0/0.
        return Combination.of(sympy.Piecewise((at_zero, sympy.Eq(to_sympy(x), 0)), (density, True))) / self._unit

    def transform(self, s: Scalar, domain: Domain) -> Value:
        return Combination.of(self._solution._waits(sympy.S.One, to_sympy(s), by_length=True))


class _Lineages(Law):
    def __init__(self, solution: AnySample, t: Expr) -> None:
        self._solution, self._t = solution, t

    def _expect(self, function: Any, *beside: Any) -> Value:
        n = self._solution._dummy("n", self._t, *beside)
        return Combination.of(
            sympy.Sum(function(n) * self._solution.probability(n, self._t), (n, 1, self._solution.n0))
        )

    def _density(self, x: Any, domain: Domain) -> Value:
        return fmpq(0) if x == 0 else Combination.of(self._solution.probability(x, self._t))

    def _below(self, x: Any, domain: Domain) -> Value:
        if x == 0 or isinstance(x, float):
            return fmpq(int(x != 0))
        return _Passage(self._solution, to_sympy(x)).below(self._t, domain)

    def raw(self, order: int, domain: Domain) -> Value:
        if order == 1:
            return Combination.of(self._solution._modes(self._solution._sampling, sympy.S.One, self._t))
        return self._expect(lambda n: n**order) if order else fmpq(1)

    def transform(self, s: Scalar, domain: Domain) -> Value:
        return self._expect(lambda n: to_sympy(s) ** -n, s)
