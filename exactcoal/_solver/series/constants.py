"""The coefficients of a series: exact values in the other symbols, their reciprocals and their signs."""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from math import prod

import sympy
from flint import fmpq
from sympy import Expr, Mul, S

from ..._arithmetic.domains import Balls, Value
from ..._arithmetic.evaluation import Formula, enclose
from ..._arithmetic.expressions import Combination, add_up, as_combination, combine, merged, terms_in, to_sympy
from ..._arithmetic.functions import RationalFunction, Scalar, as_scalar, factored, symbols_of
from ..._arithmetic.special import ball
from ..._support.errors import InvalidValue, shown

EPSILON = sympy.Dummy("epsilon", positive=True)
"""What tends to 0 from above."""
LOG = sympy.Dummy("L", negative=True)
"""Its logarithm, which coefficients may hold."""


class NoSeries(InvalidValue):
    """A formula has no series of our kind, or one that its symbols do not settle."""


def constant(expression: Expr) -> Value:
    return tidy(as_combination(expression))


def tidy(value: Value) -> Value:
    """In one form, as far as that is quick, so that what is 0 looks it."""
    if not isinstance(value, Combination):
        return value
    return add_up(_tidy_term(term) * weight for term, weight in terms_in(merged(value)))


@lru_cache(maxsize=2**14)
def _tidy_term(term: Expr) -> Value:
    """Rational factors and logarithms become weights, and a square root stands to the first power."""
    weight, functions = fmpq(1), []
    for factor in Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if exponent.is_Rational and exponent.q <= 2 and _is_scalar(base):
            weight *= as_scalar(base) ** int(exponent // 1)
            functions += [sympy.sqrt(base)] * (exponent.q == 2)
        else:
            functions.append(factor)
    return combine([(Mul(*functions), weight)])


def _is_scalar(expression: Expr) -> bool:
    variables = symbols_of(as_scalar(expression))
    return all((x.is_Atom and x is not S.Exp1) or isinstance(x, sympy.log | sympy.Indexed) for x in variables)


def reciprocal(value: Value) -> Value:
    if not isinstance(value, Combination):
        return 1 / value
    if len(value.terms) == 1:
        ((term, weight),) = value.terms.items()
        return constant(1 / term) / weight
    if parts := _with_radical(value):
        plain, weight, radical = parts
        return combine([(S.One, plain), (radical, -weight)]) / (plain**2 - weight**2 * as_scalar(radical**2))
    return Combination.of(1 / to_sympy(value))


def _with_radical(value: Combination) -> tuple[Scalar, Scalar, Expr] | None:
    """a, b and the radical, if it is a + b·radical."""
    radical, *others = value.terms.keys() - {S.One}
    if others or S.One not in value.terms or not (radical.is_Pow and radical.exp is S.Half):
        return None
    return value.terms[S.One], value.terms[radical], radical


def is_zero(value: Value) -> bool:
    """A sum of functions may hide a 0. A ball at one point shows that it does not."""
    if not isinstance(value, Combination):
        return bool(value == 0)
    expression = to_sympy(value)
    symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
    point = [
        7 + 4 * i if x.is_integer else fmpq(101 + 37 * i, -97 if x.is_negative else 97) for i, x in enumerate(symbols)
    ]
    with suppress(InvalidValue):
        if Balls(512).run(lambda _: not ball(Formula(expression, symbols)(*point)).contains(0)):
            return False
    if sympy.simplify(expression) != 0:
        raise NoSeries(f"it cannot be told whether {shown(expression)} is 0")
    return True


class Assumptions:
    """What is known beside the symbols' own assumptions: `positive` expressions, and the `least` of each index."""

    def __init__(self, positive: Iterable[Expr] = ()) -> None:
        self.positive, self.least = list(map(as_scalar, positive)), dict[Expr, Expr]()

    def sign(self, value: Value) -> int:
        """Of a value that is not 0."""
        if (found := self._sign(value)) is None:
            raise NoSeries(
                f"that depends on the sign of {shown(to_sympy(value), 150)}; declare symbols with positive=True, and "
                "write a later time as an earlier one plus a positive symbol"
            )
        return found

    def _sign(self, value: Value) -> int | None:
        if not isinstance(value, Combination):
            return self._of_scalar(factored(value))
        signs = {self._of_term(term, weight) for term, weight in value.terms.items()}
        if len(signs) == 1 and None not in signs:
            return signs.pop()
        if None not in signs and (parts := _with_radical(value)):
            plain, weight, radical = parts
            return _product([self._sign(plain), self._sign(plain**2 - weight**2 * as_scalar(radical**2))])
        return self._of_expression(to_sympy(value))

    def _of_term(self, term: Expr, weight: Scalar) -> int | None:
        return _product([self._sign(weight), *map(self._of_expression, Mul.make_args(term))])

    def _of_scalar(self, value: Scalar) -> int | None:
        if not isinstance(value, RationalFunction):
            return 1 if value > 0 else -1
        signs: list[int | None] = [1 if value.constant > 0 else -1]
        for factor in (factor for factor, power in value.powers.items() if power % 2):
            own = RationalFunction(value.symbols, fmpq(1), value.rest, {factor: 1})
            known = (ratio for x in self.positive if type(ratio := factored(own / x)) is fmpq)
            signs.append(self._of_expression(to_sympy(own)) or next((self._sign(x) for x in known), None))
        return _product(signs)

    def _of_expression(self, expression: Expr) -> int | None:
        if isinstance(expression, sympy.log):
            return self._sign(constant(expression.args[0] - 1))
        if expression.is_number:
            return Balls(512).run(lambda _: 1 if (x := enclose(expression)) > 0 else -1 if x < 0 else None)
        if indices := expression.free_symbols & self.least.keys():
            shifted = {k: self.least[k] + sympy.Dummy(integer=True, nonnegative=True) for k in indices}
            expression = sympy.expand(expression.xreplace(shifted))
        positive = (
            expression.is_positive or expression.func is sympy.exp or (expression.is_Pow and expression.exp is S.Half)
        )
        return 1 if positive else -1 if expression.is_negative else None


def _product(signs: list[int | None]) -> int | None:
    return None if None in signs else prod(filter(None, signs))
