"""The exact integrals of a density on [0, 1]."""

from itertools import pairwise
from typing import Any

import sympy

from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._arithmetic.reading import read_number, read_scalar
from .._support.errors import ExactcoalError, InvalidValue, shown
from .parameters import is_negative

_X = sympy.Dummy("x", dummy_index=2, positive=True)
_GRID = [sympy.Rational(i, 64) for i in range(1, 64)] + [
    sympy.Rational(1, 10**9),
    1 - sympy.Rational(1, 10**9),
]


class Density:
    """A density of Λ, from an expression or from a function that returns one."""

    def __init__(self, density: Any) -> None:
        self._expression, self.variable = _read(density)
        self.given = self._expression.xreplace({_X: self.variable})
        """In the symbol that was taken for x."""
        self.formula = sympy.Lambda(_X, self._expression)
        self._check_sign()
        self._rows: dict[int, list[Scalar]] = {1: []}

    def integrals(self, n: int) -> list[Scalar]:
        """∫ x^(b−2) (1−x)^(n−b) density dx, for b = 2 … n."""
        for size in range(len(self._rows) + 1, n + 1):
            row = [self._moment(size - 2)]
            for above in reversed(self._rows[size - 1]):
                row.append(above - row[-1])
            if any(map(is_negative, row)):
                raise InvalidValue(f"density {self._shown()} is negative on part of [0, 1]")
            self._rows[size] = row[::-1]
        return self._rows[n]

    def _shown(self) -> str:
        return shown(self.given)

    def _check_sign(self) -> None:
        points = list(_GRID)
        if self._expression.free_symbols == {_X} and self._expression.is_polynomial(_X):
            # A polynomial keeps its sign between its roots, so these points settle the question.
            polynomial = sympy.Poly(self._expression, _X)
            if polynomial.domain.is_QQ or polynomial.domain.is_ZZ:
                isolated = polynomial.intervals(inf=0, sup=1, eps=sympy.Rational(1, 10**30))
                ends = sorted({sympy.S.Zero, sympy.S.One, *(end for pair, _ in isolated for end in pair)})
                points += [(a + b) / 2 for a, b in pairwise(ends)]
        for point in points:
            if self._expression.xreplace({_X: point}).is_negative:
                raise InvalidValue(f"density {self._shown()} is negative at x = {point}")

    def _moment(self, power: int) -> Scalar:
        integral = _beta_integral(self._expression * _X**power)
        if integral is None:
            integral = sympy.simplify(sympy.integrate(self._expression * _X**power, (_X, 0, 1)))
        try:
            return read_scalar(integral, "integral")
        except ExactcoalError:
            found = "has no closed form" if integral.has(sympy.Integral) else f"is {shown(integral)}"
            raise InvalidValue(
                f"the integral of x**{power} times density {self._shown()} over [0, 1] {found}. Exact rates "
                "need finite rational integrals: normalise the density, or use a polynomial one or atoms"
            ) from None


def _read(density: Any) -> tuple[sympy.Expr, sympy.Symbol]:
    """The density in `_X`, and the symbol to show for that."""
    plain = sympy.Symbol("x")
    if isinstance(density, sympy.Lambda) or (callable(density) and not isinstance(density, sympy.Basic)):
        try:
            value = density(_X)
        except Exception as error:
            raise InvalidValue(
                "density must return a SymPy expression when it is given a symbol, so that its integrals "
                f"are exact; it raised {type(error).__name__}: {error}"
            ) from error
        expression = to_sympy(read_number(value, "density"))
        return expression, _X if "x" in map(str, expression.free_symbols) else plain
    expression = to_sympy(read_number(density, "density"))
    symbols = expression.free_symbols
    if not symbols:
        return expression, plain
    variables = symbols if len(symbols) == 1 else {symbol for symbol in symbols if symbol.name == "x"}
    if len(variables) != 1:
        raise InvalidValue(f"density {shown(expression)} has several symbols; name its variable x")
    (variable,) = variables
    return expression.xreplace({variable: _X}), variable


def _beta_integral(integrand: sympy.Expr) -> sympy.Expr | None:
    """The integral of a sum of terms c·x^a·(1−x)^b, which SymPy's general method is slow to find."""
    rest = sympy.Dummy(positive=True)
    total = sympy.S.Zero
    replaced = integrand.replace(
        lambda e: e.is_Pow and e.base == 1 - _X and not e.exp.is_Integer, lambda e: rest**e.exp
    )
    for term in sympy.Add.make_args(sympy.expand(replaced, power_exp=False)):
        constant, varying = sympy.powsimp(term).as_independent(_X, rest, as_Add=False)
        powers = {base: power for base, power in varying.as_powers_dict().items() if base != 1}
        a, b = powers.pop(_X, sympy.S.Zero) + 1, powers.pop(rest, sympy.S.Zero) + 1
        if powers or (a + b).has(_X, rest) or a.is_nonpositive or b.is_nonpositive:
            return None
        total += constant * sympy.gamma(a) * sympy.gamma(b) / sympy.gamma(a + b)
    return total if total.is_Rational else sympy.simplify(sympy.gammasimp(total.rewrite(sympy.gamma)))
