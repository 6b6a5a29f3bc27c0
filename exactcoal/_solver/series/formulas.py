"""The series in ε of any formula that we return, from its leaves up."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import sympy
from flint import fmpq
from sympy import Expr, S

from ..._arithmetic.domains import Value
from ..._arithmetic.expressions import Combination, Power, to_sympy
from ..._arithmetic.functions import NotRational, rational_function
from ..._arithmetic.long_numbers import plain
from ..._arithmetic.products import MatrixProduct
from ..._arithmetic.root_sums import RootSum
from ..._support.errors import shown
from .constants import EPSILON, LOG, Assumptions, NoSeries, constant
from .laurent import UNKNOWN, ZERO, Laurent, polynomial_of
from .root_sums import root_sum_series
from .scales import Algebra, Series

_BY_GAMMAS = (sympy.factorial, sympy.binomial, sympy.RisingFactorial, sympy.FallingFactorial)


class Expander(Algebra):
    """The series of each part is found once."""

    def __init__(self, most: int, known: Assumptions) -> None:
        super().__init__(most, known)
        self._found: dict[Expr, Series] = {}

    def series(self, node: Expr) -> Series:
        if (node := plain(node)) not in self._found:
            self._found[node] = self._series(node)
        return self._found[node]

    def _series(self, node: Expr) -> Series:
        if EPSILON not in node.free_symbols:
            return self.of(constant(node))
        with suppress(NotRational):
            return self.of(rational_function(node))
        if node.is_Add:
            return self.add(*map(self.series, node.args))
        if node.is_Mul:  # Exponents may cancel, where each alone would be too large for a series.
            modes, others = sympy.sift(node.args, lambda x: isinstance(x, sympy.exp) and x.has(EPSILON), binary=True)
            joined = [self.exp(self.series(sympy.expand_mul(sympy.Add(*(x.exp for x in modes)))))] if modes else []
            return self.multiply(*joined, *map(self.series, others))
        if node.is_Pow or isinstance(node, Power):
            return self._raised(*node.args)
        if isinstance(node, sympy.exp):
            return self.exp(self.series(node.args[0]))
        if isinstance(node, sympy.log):
            return self.log(self.series(node.args[0]))
        if isinstance(node, sympy.Abs):
            return self.series(node.args[0] * self.eventual_sign(node.args[0]))
        if isinstance(node, sympy.RootSum):
            outside, inside = node.fun.expr.as_independent(*node.fun.variables, as_Add=False)
            total = (
                type(node).of(node.poly, sympy.Lambda(node.fun.variables, inside))
                if isinstance(node, RootSum)
                else node
            )
            return self.multiply(root_sum_series(total, self), self.series(outside if total is not node else S.One))
        if isinstance(node, MatrixProduct):
            return self.series(node.doit())
        if isinstance(node, sympy.KroneckerDelta):
            return {} if self.series(node.args[0] - node.args[1]) else self.of(fmpq(1))
        if isinstance(node, sympy.Sum):
            return self._sum(node)
        if isinstance(node, _BY_GAMMAS):
            return self._by_gammas(node)
        if isinstance(node, sympy.Ei) or (isinstance(node, sympy.expint) and node.args[0] == 1):
            return self._exponential_integral(node)
        if isinstance(node, sympy.harmonic | sympy.gamma) and not sympy.Tuple(*node.args[1:]).free_symbols:
            return self._at_large(node) if self._is_large(node.args[0]) else self._regular(node)
        raise NoSeries(f"it holds {type(node).__name__}, for which we have no series")

    def eventual_sign(self, node: Expr) -> int:
        return self.sign(self.dominant(series)[1].terms[0]) if (series := self.series(node)) else 0

    def _is_large(self, node: Expr) -> bool:
        series = self.series(node)
        return self.growing(series) or self.split(series)[0].low < 0

    def _raised(self, base: Expr, exponent: Expr) -> Series:
        if EPSILON not in exponent.free_symbols:
            return self.power(self.series(base), exponent)
        if self.eventual_sign(base) > 0:
            return self.exp(self.multiply(self.series(exponent), self.log(self.series(base))))
        return dict.fromkeys(self._raised(-base, exponent), UNKNOWN)  # Its sign alternates.

    def _regular(self, node: Expr) -> Series:
        """Taylor's series of a function of its first argument, or of the second for E₁."""
        at, x = int(isinstance(node, sympy.expint)), sympy.Dummy(positive=True)
        first, delta = self.split(self.series(node.args[at]))
        function = node.func(*node.args[:at], x, *node.args[at + 1 :])

        def coefficient(j: int) -> Value:
            value = function.diff(x, j).subs(x, to_sympy(first.at(0))) / sympy.factorial(j)
            if value.has(sympy.zoo, sympy.nan, sympy.oo, LOG):
                raise NoSeries(f"it holds {type(node).__name__} at a pole")
            return constant(value)

        return self.applied(partial(polynomial_of, coefficient), delta)

    def _in_powers(self, coefficient: Callable[[int], Expr], small: Expr) -> Series:
        return self.applied(partial(polynomial_of, lambda j: constant(coefficient(j))), self.series(small))

    def _exponential_integral(self, node: Expr) -> Series:
        """E₁(z) = −Ei(−z), so one series serves both."""
        turn = 1 if isinstance(node, sympy.Ei) else -1
        z = turn * node.args[-1]
        if self._is_large(z):
            factors = self.series(turn * sympy.exp(z) / z), self._in_powers(sympy.factorial, 1 / z)
            return self.multiply(*factors)
        if self.split(self.series(z))[0].terms:
            return self._regular(node)
        rest = self._in_powers(lambda j: turn / (j * sympy.factorial(j)) if j else turn * sympy.EulerGamma, z)
        return self.add(self.series(turn * sympy.log(z * self.eventual_sign(z))), rest)

    def _at_large(self, node: Expr) -> Series:
        """By the series of Stirling, and of Euler and Maclaurin."""
        z, order = (*node.args, S.One)[:2]
        if self.eventual_sign(z) < 0 or not (order.is_Integer and order > 0):
            raise NoSeries(f"it holds {shown(node.func)} of a large negative number, or of another order")
        if isinstance(node, sympy.gamma):
            rest = self._in_powers(lambda j: sympy.bernoulli(j + 1) / (j * (j + 1)) if j else S.Zero, 1 / z)
            logarithm = self.multiply(self.series(z - S.Half), self.log(self.series(z)))
            return self.exp(self.add(logarithm, self.series(sympy.log(2 * sympy.pi) / 2 - z), rest))

        def coefficient(j: int) -> Expr:
            if not j:
                return sympy.zeta(order) if order > 1 else S.EulerGamma
            k = j - order + 1
            return S.Zero if k < 0 else -((-1) ** k) * sympy.bernoulli(k) * sympy.rf(order, k - 1) / sympy.factorial(k)

        return self.add(self._in_powers(coefficient, 1 / z), self.series(sympy.log(z) * int(order == 1)))

    def _by_gammas(self, node: Expr) -> Series:
        x, k = (*node.args, S.Zero)[:2]
        if k.is_Integer and 0 < k < 200:
            return self.series(sympy.expand_func(node))
        quotients = {
            sympy.factorial: ([x + 1], []),
            sympy.binomial: ([x + 1], [k + 1, x - k + 1]),
            sympy.RisingFactorial: ([x + k], [x]),
            sympy.FallingFactorial: ([x + 1], [x - k + 1]),
        }
        above, below = quotients[node.func]
        return self.series(sympy.Mul(*map(sympy.gamma, above)) / sympy.Mul(*map(sympy.gamma, below)))

    def _sum(self, node: sympy.Sum) -> Series:
        """Term by term. With more and more terms, that is sound where a factor exp(−c·k²) damps them all."""
        *inner, (k, low, high) = node.limits
        summand = sympy.Sum(node.function, *inner) if inner else node.function
        if low == 1 and EPSILON not in high.free_symbols:  # The first mode may be one that does not decay.
            return self.series(summand.subs(k, 1) + sympy.Sum(summand, (k, 2, high)))
        self.known.least[k] = low
        if high.has(EPSILON) and self._is_large(high) and self._is_damped(summand, k):
            high = S.Infinity
        if sympy.Tuple(low, high).has(EPSILON) or (high is S.Infinity and not self._is_damped(summand, k)):
            raise NoSeries("it holds a sum with more and more terms, which nothing damps")
        series = self.series(summand)
        if self.growing(series):
            raise NoSeries("it holds a sum whose terms grow")
        bounded = series.get(S.Zero, ZERO)
        terms = [x if x == 0 else Combination.of(sympy.Sum(to_sympy(x), (k, low, high))) for x in bounded.terms]
        return self.add({S.Zero: Laurent(bounded.low, terms, bounded.whole)}, self.negligible(1) if any(series) else {})

    def _is_damped(self, summand: Expr, k: Expr) -> bool:
        exponent = sympy.Add(*(x.exp for x in sympy.Mul.make_args(summand) if isinstance(x, sympy.exp)))
        if (curvature := exponent.diff(k, 2)) == 0 or curvature.has(k):
            return False
        return self.eventual_sign(curvature) < 0 and self._is_large(curvature / EPSILON)
