"""The two views. A quantity is a function of a domain; a view reads its arguments and presents its value."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import sympy
from flint import fmpq

from .._arithmetic.domains import Domain, Exact, Value, needs_numbers
from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import RationalFunction, as_scalar
from .._arithmetic.long_numbers import printable, to_matrix
from .._arithmetic.reading import read_integer, read_point, read_scalar
from .._arithmetic.rounding import Digits, Doubles, Rounding, settle, settle_each, settler
from .._support import costs
from .._support.budget import DEFAULT_SECONDS, Budget
from .._support.errors import InvalidValue, shown
from .._support.progress import track
from .vectors import Vector

Quantity: TypeAlias = Callable[[Domain], Value]


class ExactView:
    """SymPy objects with no float in them."""

    is_numeric = False
    digits = None

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    def under(self, budget: Budget) -> "ExactView":
        return ExactView(budget)

    def read(self, value: Any, name: str) -> Any:
        point = read_point(value, name, as_typed=True)
        if isinstance(point, float) and math.isnan(point):
            raise InvalidValue(f"{name} must be a number, not NaN")
        if isinstance(point, sympy.Expr) and point.is_number and name != "s" and not point.is_real:
            raise InvalidValue(f"{name} must be real, not {shown(value)}")
        return point

    def value(self, quantity: Quantity, *, relative: bool = False) -> sympy.Expr:
        domain = Exact()
        return self.budget.limiting_algebra(lambda: domain.result(quantity(domain)))

    def function(self, quantity: Callable[..., Value], *, relative: bool = False) -> Callable[..., sympy.Expr]:
        """`value` as a function of a point, for `quantity(*point, domain)`."""
        return lambda *point: self.value(partial(quantity, *point))

    def values(self, quantity: Callable[[Any, Domain], Value], points: Sequence[Any]) -> list:
        return [self.value(partial(quantity, point)) for point in points]

    def constant(self, value: Any) -> sympy.Expr:
        return to_sympy(value)

    def each(self, result: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        """`result` of the arguments, once they are read."""
        for name, value in arguments.items():
            if isinstance(value, list | range) or np.ndim(value) > 0:
                raise InvalidValue(f"the exact view takes one {name} at a time; for arrays use numeric()")
        return result(*(self.read(value, name) for name, value in arguments.items()))

    def transform(self, quantity: Callable[[Any, Domain], Value], s: Any) -> sympy.Expr:
        """A function that is rational in s, at any expression s."""
        try:
            scalar = read_scalar(s, "s")
        except InvalidValue:
            if not isinstance(s, sympy.Expr):
                raise
            if s.is_number:
                _at_s(self, quantity, as_scalar(to_sympy(s)))  # Only a number can show that it diverges.
            stand_in = sympy.Dummy("s")
            return printable(self.value(partial(quantity, RationalFunction.variable(stand_in))).subs(stand_in, s))
        return _at_s(self, quantity, scalar)

    def stack(self, results: Sequence[Any]) -> Any:
        return Vector(results)

    def table(self, results: dict[tuple[int, int], Any], side: int) -> Any:
        """A square matrix, which is 0 elsewhere."""
        return to_matrix(results, (side, side))

    def array(self, results: list[Any], shape: Sequence[int]) -> Any:
        return sympy.ImmutableDenseNDimArray(results, tuple(shape))


class NumericView:
    """Correctly rounded numbers, in arrays that broadcast."""

    is_numeric = True

    def __init__(self, digits: Any, budget: Budget, rounding: Rounding | None = None) -> None:
        self.digits, self.budget = None if digits is None else read_integer(digits, "digits", 1), budget
        if self.digits is not None:
            cost = costs.products(2000, costs.size(self.digits) * 3.4) + costs.stored(30, costs.size(self.digits) * 3.4)
            budget.check(f"digits = {shown(digits)}", cost, "ask for fewer digits")
        self._rounding: Rounding = rounding or (Doubles() if self.digits is None else Digits(self.digits))
        self._dtype = float if self.digits is None else object

    def under(self, budget: Budget) -> "NumericView":
        """Rounding keeps the budget that it was given: a short one is for the estimates alone."""
        return self

    def read(self, value: Any, name: str) -> Any:
        if type(value) is float and -math.inf < value < math.inf:
            return fmpq(*value.as_integer_ratio())
        point = read_point(value, name, as_typed=False)
        if isinstance(point, sympy.Expr):
            if point.free_symbols:
                raise needs_numbers(point.free_symbols)
            raise InvalidValue(f"numeric() needs a rational {name} or a float, not {shown(value)}")
        return point

    def value(self, quantity: Quantity, *, relative: bool = False) -> Any:
        return settle(quantity, self._rounding, self.budget, relative=relative)

    def function(self, quantity: Callable[..., Value], **options: Any) -> Callable[..., Any]:
        return settler(quantity, self._rounding, self.budget, **options)

    def values(self, quantity: Callable[[Any, Domain], Value], points: Sequence[Any]) -> list:
        return settle_each(quantity, points, self._rounding, self.budget)

    def constant(self, value: Any) -> Any:
        return self.value(lambda domain: domain.convert(value))

    def each(self, result: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        """`result` at every point of the broadcast arguments. NaN gives NaN."""
        if all(type(value) in (int, float, fmpq) and value == value for value in arguments.values()):
            return result(*(self.read(value, name) for name, value in arguments.items()))
        names = list(arguments)
        try:
            arrays = np.broadcast_arrays(*map(_as_array, arguments.values()))
        except ValueError as error:
            raise InvalidValue(f"{' and '.join(names)} must be arrays that broadcast: {error}") from None
        columns = [[self.read(x, name) for x in a.ravel().tolist()] for name, a in zip(names, arrays, strict=True)]
        points = list(zip(*columns, strict=True))
        missing = math.nan if self.digits is None else sympy.nan
        unknown = {i for column in columns for i, x in enumerate(column) if type(x) is float and math.isnan(x)}
        results = [missing] * len(points)
        for i in track(_easing_order(arrays), "points"):
            if i not in unknown:
                results[i] = result(*points[i])
        return self._array(results).reshape(arrays[0].shape) if arrays[0].ndim else results[0]

    def _array(self, results: list[Any]) -> np.ndarray:
        whole = [x for x in results if type(x) is int]
        if whole and len(whole) == len(results) and max(whole) < 2**63:
            return np.array(results, dtype=np.int64)
        return np.array(results, dtype=object if whole and max(whole) > 2**53 else self._dtype)

    def transform(self, quantity: Callable[[Any, Domain], Value], s: Any) -> Any:
        return _at_s(self, quantity, read_scalar(s, "s"))

    def stack(self, results: Sequence[Any]) -> np.ndarray:
        return np.array(results, dtype=self._dtype)

    def table(self, results: dict[tuple[int, int], Any], side: int) -> np.ndarray:
        matrix = np.full((side, side), self._rounding.of_rational(fmpq(0)), dtype=self._dtype)
        for at, result in results.items():
            matrix[at] = result
        return matrix

    def array(self, results: list[Any], shape: Sequence[int]) -> np.ndarray:
        return self.stack(results).reshape(shape)


View: TypeAlias = ExactView | NumericView


def call_ending(view: View) -> str:
    """What follows the other arguments in a call that gives this view."""
    seconds = view.budget.seconds
    budget = "" if seconds == DEFAULT_SECONDS else f", budget={seconds:g}"
    return f"{budget})" + (f".numeric({view.digits or ''})" if view.is_numeric else "")


def _at_s(view: View, quantity: Callable[[Any, Domain], Value], s: Any) -> Any:
    try:
        return view.value(partial(quantity, s))
    except ZeroDivisionError:
        raise InvalidValue(f"the transform has a pole at s = {shown(to_sympy(s))}; use another s") from None


def _as_array(value: Any) -> np.ndarray:
    # Left to itself, NumPy would round a long integer that stands beside a float.
    return np.asarray(value, dtype=None if hasattr(value, "dtype") else object)


def _easing_order(arrays: Sequence[np.ndarray]) -> Sequence[int]:
    """Ascending points. Early times cancel most, and what they compute serves the later ones."""
    try:
        return np.lexsort([array.ravel().astype(float) for array in reversed(arrays)]).tolist()
    except (TypeError, ValueError, OverflowError):
        return range(arrays[0].size)
