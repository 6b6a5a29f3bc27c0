"""Results that print at any length.

Python refuses to write integers past a digit limit, and that limit is the user's to set. So an expression
that holds a long number gets a subclass of its own class, equal to it and hashing like it, whose printing
swaps each long number for a symbol named by its digits. FLINT writes the digits.
"""

from collections.abc import Callable
from functools import cache, wraps
from types import MemberDescriptorType
from typing import Any

import sympy
from flint import fmpz

from .sympy_internals import matrix_of_rows, reset_assumptions, unevaluated

LONG_BITS = 2000
"""Below 640 digits, the lowest limit that Python can be given."""
_OPERATORS = [f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv") for side in ("", "r")]
_CLOSED_UNDER = (*_OPERATORS, "__pow__", "__neg__", "__abs__", "subs")
"""What users most often do with a result, whose outcome should print too."""


def digits_of(number: int) -> str:
    """An integer in decimal, whatever its length."""
    return str(fmpz(number))


def rational(p: int, q: int) -> sympy.Rational:
    """p/q, already in lowest terms."""
    return printable(sympy.Rational.from_coprime_ints(p, q))


def printable(expression: sympy.Expr) -> sympy.Expr:
    """The same expression, safe to print."""
    if isinstance(expression, _Long) or not _long_numbers(expression):
        return expression
    return _recast(expression, _long_class(expression.__class__))


def plain(value: Any) -> Any:
    """Undo `printable`, for a printer that handles long numbers itself."""
    return value._plain() if isinstance(value, _Long) else value


def to_matrix(entries: dict[tuple[int, int], sympy.Expr], shape: tuple[int, int]) -> sympy.ImmutableMatrix:
    """A matrix that holds these very entries; SymPy's constructor would convert and reduce each."""
    rows: dict[int, dict[int, sympy.Expr]] = {}
    for (row, column), entry in entries.items():
        if entry is not sympy.S.Zero:
            rows.setdefault(row, {})[column] = entry
    long = any(isinstance(entry, _Long) for entry in entries.values())
    return matrix_of_rows(ImmutableDenseMatrix if long else sympy.ImmutableMatrix, rows, shape)


class ImmutableDenseMatrix(sympy.ImmutableDenseMatrix):
    """Keeps its long entries printable through pickling and copying."""

    def __reduce_ex__(self, protocol: Any) -> tuple:
        return to_matrix, ({at: printable(entry) for at, entry in self.todok().items()}, self.shape)


def _long_numbers(expression: sympy.Basic) -> set[sympy.Rational]:
    found, seen, pending = set(), set(), [expression]
    while pending:
        node = pending.pop()
        if node.is_Rational:
            if node.p.bit_length() > LONG_BITS or node.q.bit_length() > LONG_BITS:
                found.add(node)
        elif id(node) not in seen:
            seen.add(id(node))
            pending.extend(node.args)
    return found


class _Digits(sympy.Symbol):
    """Stands in for a long positive integer while it is printed."""

    def _verbatim(self, printer: Any) -> str:
        return self.name

    _sympystr = _latex = _sympyrepr = _verbatim

    def sort_key(self, order: Any = None) -> tuple:
        return sympy.S.One.sort_key(order)


def _spelled(expression: sympy.Basic) -> sympy.Basic:
    def spell(integer: int) -> sympy.Expr:
        return _Digits(digits_of(integer)) if integer > 1 else sympy.S.One

    if expression.is_Rational:
        if not _long_numbers(expression):
            return expression
        return (1 if expression.p > 0 else -1) * spell(abs(expression.p)) / spell(expression.q)
    if not _long_numbers(expression):
        return expression
    if isinstance(expression, sympy.RootSum):
        return sympy.Function("RootSum")(*map(_spelled, expression.args[:2]))
    parts = [_spelled(part) for part in expression.args]
    if expression.is_Mul:
        return unevaluated(sympy.Mul, [factor for part in parts for factor in sympy.Mul.make_args(part)])
    if expression.is_Add or expression.is_Pow:
        return expression.func(*parts, evaluate=False)
    return expression.func(*parts)


class _Long:
    """A SymPy number or container that prints integers of any length."""

    __slots__ = ()
    _plain_class: type

    @property
    def func(self) -> type:
        return self._plain_class

    def _plain(self) -> Any:
        return _recast(self, self._plain_class)

    def _print(self, printer: Any, **options: Any) -> Any:
        spelled = _spelled(self._plain())
        if "exp" in options:
            return rf"\left({printer._print(spelled)}\right)^{{{options['exp']}}}"
        return printer._print(spelled)

    _sympystr = _latex = _pretty = _sympyrepr = _print

    def __eq__(self, other: object) -> bool:
        return self._plain() == plain(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._plain())

    def __format__(self, spec: str) -> str:
        return format(self._plain(), spec) if spec else str(self)

    def __reduce_ex__(self, protocol: Any) -> tuple:
        bare = self._plain()
        if bare.is_Rational:
            return rational, (bare.p, bare.q)
        if bare.is_Add or bare.is_Mul or bare.is_Pow:
            return _rebuilt, (bare.func, bare.args)
        return printable, (bare,)


def _rebuilt(operation: Any, parts: tuple) -> sympy.Expr:
    return printable(operation(*parts, evaluate=False))


@cache
def _long_class(base: type) -> type:
    methods = {name: _staying_printable(getattr(base, name)) for name in _CLOSED_UNDER}
    # SymPy orders and dispatches by class name, so the subclass keeps it.
    return type(base.__name__, (_Long, base), {"__slots__": (), "_plain_class": base, **methods})


def _staying_printable(method: Callable) -> Callable:
    @wraps(method)
    def wrapped(self: _Long, *arguments: Any, **options: Any) -> Any:
        result = method(self._plain(), *map(plain, arguments), **options)
        return printable(result) if isinstance(result, sympy.Expr) and not result.is_Matrix else result

    return wrapped


@cache
def _slots(cls: type) -> list[str]:
    return [name for name in dir(cls) if isinstance(getattr(cls, name, None), MemberDescriptorType)]


def _recast(expression: Any, cls: type) -> Any:
    twin: Any = object.__new__(cls)
    for slot in [*_slots(cls), *getattr(expression, "__dict__", ())]:
        if hasattr(expression, slot):
            setattr(twin, slot, getattr(expression, slot))
    reset_assumptions(twin)
    return twin
