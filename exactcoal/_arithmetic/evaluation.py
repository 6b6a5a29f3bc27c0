"""SymPy expressions as functions on the numbers of `special`, at the current precision.

The tree is turned into nested closures: no text is made or run. A part that depends on fewer variables than
the whole around it keeps its values, so what is the same at every point or term is computed once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from .._support.errors import InvalidValue, TooCostly, shown
from .long_numbers import plain
from .special import CONSTANTS, FUNCTIONS, Number, Undecided, ball, floor, is_exact, polynomial, real, tidy
from .tails import by_exponent, tail_bound

Values: TypeAlias = list[Number]
"""One for each variable, bound ones included."""
Compiled: TypeAlias = Callable[[Values], Number]
Scope: TypeAlias = dict[sympy.Basic, int]

_MOST_KEPT = 200_000
_MOST_TERMS = 10**8


class Formula:
    """`tick` is called now and then in long sums, and may raise."""

    def __init__(self, expression: sympy.Basic, variables: Iterable[sympy.Basic] = ()) -> None:
        scope = {variable: i for i, variable in enumerate(variables)}
        self.tick: Callable[[], None] = lambda: None
        self._given = self._slots = len(scope)
        self._roots: set[int] = set()
        self._built: dict[tuple, tuple[Compiled, frozenset[int]]] = {}
        self._function = self._build(expression, scope)[0]

    def __call__(self, *point: Number) -> Number:
        """A ball that is not finite means that this precision is too low to tell."""
        try:
            return self._function([*point, *[None] * (self._slots - self._given)])
        except Undecided:
            return arb.nan()

    def _build(self, node: Any, scope: Scope) -> tuple[Compiled, frozenset[int]]:
        """The function of a node, and the variables that it depends on."""
        node = plain(node)
        if node in scope:
            slot = scope[node]
            return (lambda values: values[slot]), frozenset([slot])
        if node.is_Rational or node.is_Float:
            exact = sympy.Rational(node)
            number = exact.p if exact.q == 1 else fmpq(exact.p, exact.q)
            return (lambda _: number), frozenset()
        key = node, id(scope)
        if key not in self._built:
            self._built[key] = self._compound(node, scope)
            self._built[key, "scope"] = scope  # type: ignore[assignment]  # Keeps its id from being used again.
        return self._built[key]

    def _compound(self, node: Any, scope: Scope) -> tuple[Compiled, frozenset[int]]:
        if node in CONSTANTS:
            return (lambda _: CONSTANTS[node]()), frozenset()
        if isinstance(node, sympy.Sum | sympy.Product):
            return self._series(node, scope)
        if isinstance(node, sympy.RootSum):
            return self._root_sum(node, scope)
        if isinstance(node, sympy.Piecewise):
            parts, used = self._all([x for pair in node.args for x in pair], scope)
            return (lambda values: _chosen(parts, values)), used
        if isinstance(node, sympy.Derivative | sympy.Subs) and (done := node.doit(deep=False)) != node:
            return self._build(done, scope)
        if node.is_Add and len(node.args) > 4 and (found := _as_polynomial(node)):
            return self._applied(polynomial(found[1]), [self._build(found[0], scope)])
        if hasattr(node, "from_entries"):
            return self._applied(node.from_entries, [self._build(entry, scope) for entry in node.entries()])
        function = next((FUNCTIONS[kind] for kind in type(node).__mro__ if kind in FUNCTIONS), None)
        if function is None:
            if node.is_Symbol or isinstance(node, sympy.Indexed):
                other = " with those assumptions" if str(node) in map(str, scope) else ""
                raise InvalidValue(f"the formula holds the symbol {node}, which is not among the arguments{other}")
            raise InvalidValue(f"the formula holds {type(node).__name__}, which cannot be evaluated: {shown(node)}")
        built = [self._build(part, scope) for part in node.args]
        if node.is_Add or node.is_Mul:  # Those that lack a variable go together, so that they are kept together.
            last, groups = (
                max((i for _, used in built for i in used if i < self._given), default=None),
                defaultdict(list),
            )
            for at, part in enumerate(built):
                groups[at if last in part[1] else None].append(part)
            built = [group[0] if len(group) == 1 else self._applied(function, group) for group in groups.values()]
        return self._applied(function, built) if len(built) > 1 or not (node.is_Add or node.is_Mul) else built[0]

    def _applied(
        self, function: Callable, built: list[tuple[Compiled, frozenset[int]]]
    ) -> tuple[Compiled, frozenset[int]]:
        parts, used = self._joined(built)
        if len(parts) == 1:
            return (lambda values, only=parts[0]: function(only(values))), used
        if len(parts) == 2:
            first, second = parts
            return (lambda values: function(first(values), second(values))), used
        return (lambda values: function(*[part(values) for part in parts])), used

    def _all(self, nodes: Iterable[Any], scope: Scope) -> tuple[list[Compiled], frozenset[int]]:
        return self._joined([self._build(node, scope) for node in nodes])

    def _joined(self, built: list[tuple[Compiled, frozenset[int]]]) -> tuple[list[Compiled], frozenset[int]]:
        used = frozenset[int]().union(*(own for _, own in built))
        return [self._kept(part, own) if own < used else part for part, own in built], used

    def _kept(self, function: Compiled, used: frozenset[int]) -> Compiled:
        if used & self._roots or "_build" in function.__qualname__:
            return function
        slots, known = sorted(used), dict[tuple, Number]()

        def kept(values: Values) -> Number:
            key = ctx.prec, *[x if type(x := values[slot]) is int else (x.p, x.q) for slot in slots]
            if (value := known.get(key)) is None:
                if len(known) > _MOST_KEPT:
                    known.clear()
                value = known[key] = function(values)
            return value

        return kept

    def _bound(self, variable: sympy.Basic, scope: Scope) -> tuple[int, Scope]:
        self._slots += 1
        return self._slots - 1, scope | {variable: self._slots - 1}

    def _series(self, node: Any, scope: Scope) -> tuple[Compiled, frozenset[int]]:
        *inner, (index, low, high) = node.limits
        summand = node.func(node.function, *inner) if inner else node.function
        if high is sympy.oo and node.func is sympy.Sum and len(groups := by_exponent(summand, index)) > 1:
            sums = (sympy.Sum(factor * sympy.exp(x), (index, low, high)) for x, factor in groups.items())
            return self._applied(FUNCTIONS[sympy.Add], [self._build(part, scope) for part in sums])
        slot, within = self._bound(index, scope)
        (term, own), adding = self._build(summand, within), isinstance(node, sympy.Sum)
        infinite = high is sympy.oo
        (start, stop), used = self._all([low, low if infinite else high], scope)
        tail = tail_bound(node, lambda part: self._build(part, within)[0], slot) if infinite else None

        def series(values: Values) -> Number:
            first, last = _whole(start(values)), _whole(stop(values))
            if abs(last - first) > _MOST_TERMS:
                raise TooCostly(
                    f"a sum or product of {shown(abs(last - first))} terms is over the limit of {_MOST_TERMS:,}"
                )
            turned = last < first - 1  # SymPy's convention, after Karr.
            at, total = last + 1 if turned else first, int(not adding)
            while infinite or at <= (first - 1 if turned else last):
                values[slot] = at
                value = term(values)
                if tail and (rest := tail(values, value, total)) is not None:
                    return total + rest
                total, at = tidy(total + value if adding else total * value), at + 1
                if not at % 64:
                    self.tick()
            return total if not turned else -total if adding else FUNCTIONS[sympy.Pow](total, -1)

        return series, used | (own - {slot})

    def _root_sum(self, node: Any, scope: Scope) -> tuple[Compiled, frozenset[int]]:
        parts, used = self._all(node.poly.all_coeffs()[::-1], scope)
        roots = self._kept(lambda values: _roots([part(values) for part in parts]), used)
        slot, within = self._bound(node.fun.variables[0], scope)
        self._roots.add(slot)
        term, own = self._build(node.fun.expr, within)

        def total(values: Values) -> Number:
            result = arb(0)
            for values[slot], times in roots(values):  # noqa: B020
                self.tick()
                result += term(values) * times
            return result

        return total, used | (own - {slot})


def _as_polynomial(total: sympy.Expr) -> tuple[sympy.Expr, list[fmpq]] | None:
    """The symbol and the coefficients, if it is a dense one with rational coefficients."""
    terms = [(c, *rest.as_base_exp()) for c, rest in (term.as_coeff_Mul(rational=True) for term in total.args)]
    bases = {base for _, base, _ in terms} - {sympy.S.One}
    if len(bases) > 1 or not all(x.is_Integer and 0 < x <= 4 * len(terms) for *_, x in terms):
        return None
    coefficients = [fmpq(0)] * (4 * len(terms) + 1)
    for c, base, power in terms:
        coefficients[0 if base == 1 else power] += fmpq(c.p, c.q)
    return (base, coefficients) if bases and (base := bases.pop()).is_Symbol else None


def _whole(x: Number) -> int:
    if type(x) is not int and floor(x) != -floor(-x):
        raise InvalidValue(f"a bound of a sum or product must be a whole number, not {shown(x)}")
    return floor(x)


def _chosen(parts: list[Compiled], values: Values) -> Number:
    for value, condition in zip(parts[::2], parts[1::2], strict=True):
        if condition(values):
            return value(values)
    raise InvalidValue("none of the formula's pieces holds here")


def _roots(coefficients: list[Number]) -> list[tuple[Number, int]]:
    """With their multiplicities."""
    if all(map(is_exact, coefficients)):
        if coefficients[-1] == 0:
            raise InvalidValue("a polynomial of the formula loses its leading term here, which is a pole")
        return [
            (root.real if root.imag.is_zero() else root, times)
            for root, times in fmpq_poly(coefficients).complex_roots()
        ]
    polynomial = acb_poly([acb(ball(c)) for c in coefficients])
    try:
        return [
            (root, 1)
            for root in polynomial.roots(tol=polynomial.root_bound() * arb((1, -ctx.prec // 2)), maxprec=4 * ctx.prec)
        ]
    except ValueError:
        raise Undecided from None


_constant = lru_cache(maxsize=4096)(Formula)


def enclose(expression: sympy.Expr) -> arb:
    """A ball around a real constant."""
    return ball(real(_constant(expression)()))
