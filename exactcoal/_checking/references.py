"""What a check compares with: a quantity of a solution, or a formula of the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import sympy

from .._arithmetic.expressions import to_sympy
from .._arithmetic.rounding import Rounding
from .._export.numbers import Function, lambdify, rounded_entry
from .._models.parameters import bounded
from .._results.access import has_lineages, plan_of
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._results.unsampled.pairs import Pairs
from .._support.errors import InvalidValue, shown
from .points import default_points, read_points


@dataclass(frozen=True)
class OfFormula(Quantity):
    """Its arguments are those of the function, and then an index for each axis."""

    function: Any = None

    @property
    def arguments(self) -> tuple[str, ...]:
        axes = len(self.function.shape)
        return (*self.function.arguments, *(["index"] if axes == 1 else (f"index {i}" for i in range(axes))))

    def rounded(self, point: Sequence[Any], rounding: Rounding) -> Any:
        count = len(self.function.arguments)
        return rounded_entry(self.function, tuple(point[count:]), tuple(point[:count]), rounding)


@dataclass(frozen=True)
class Reference:
    """A function of the arguments `names` is to give an array of this `shape`, or one number.

    `as_shares` says that the values of a spectrum are to be divided by their sum; None leaves it to them.
    """

    quantity: Quantity
    solution: Any
    names: tuple[str, ...]
    shape: tuple[int, ...] = ()
    rate: tuple = ()
    as_shares: bool | None = None

    @classmethod
    def read(cls, reference: Any, folded: bool | None, normalized: bool | None, mu: Any) -> "Reference":
        given = {"folded": folded, "normalized": normalized, "mu": mu}
        if isinstance(reference, partial) and not reference.args and reference.keywords.keys() <= given.keys():
            reference, given = reference.func, given | reference.keywords
        found = cls._plain(reference)
        forms = {"folded": given["folded"], "normalized": given["normalized"], "mutations": given["mu"] is not None}
        rate = () if given["mu"] is None else (to_sympy(bounded(given["mu"], "mu", zero=True)),)
        shares = False if given["normalized"] and not normalized else normalized
        return replace(found, quantity=found.quantity.taking(**forms), rate=rate, as_shares=shares)

    @classmethod
    def _plain(cls, reference: Any) -> "Reference":
        if isinstance(reference, list | np.ndarray | sympy.MatrixBase | sympy.NDimArray | sympy.Expr):
            exact = np.frompyfunc(lambda x: sympy.Rational(x) if isinstance(x, float) and np.isfinite(x) else x, 1, 1)
            reference = lambdify([], exact(reference) if isinstance(reference, np.ndarray) else reference)
        if isinstance(reference, Function):
            return cls(OfFormula(None, "the formula", function=reference), None, reference.arguments, reference.shape)
        if (
            isinstance(solution := getattr(reference, "__self__", None), Solution)
            and reference == solution.probabilities
        ):
            count = plan_of(solution).copies if has_lineages(solution) else len(solution.states)
            return cls(Quantity(None, "probability"), solution, ("t",), (count,))
        if isinstance(pairs := getattr(reference, "__self__", None), Pairs) and reference == pairs.times:
            return cls(*Quantity.bound(pairs.time), (), (len(pairs.demes),) * 2)
        quantity, solution = Quantity.bound(reference)
        return cls(quantity, solution, quantity.arguments)

    @property
    def subject(self) -> str:
        return (
            str(self.quantity)
            if self.solution is None
            else f"{self.quantity} for {describe(self.solution, self.quantity)}"
        )

    def points(self, given: Any) -> list[tuple]:
        if given is not None or not self.names:
            return [()] if given is None else read_points(given, self.names)
        if self.solution is None:
            raise InvalidValue(f"a formula has no default points; give them, each as ({', '.join(self.names)})")
        quantity = replace(self.quantity, forms=tuple(form for form in self.quantity.forms if form != "mutations"))
        return list(dict.fromkeys(point[-len(self.names) :] for point in default_points(quantity, self.solution)))

    def arguments(self, point: tuple, at: tuple[int, ...]) -> tuple:
        """Those of the quantity, for one entry of what the function gives at a point."""
        if self.solution is None or not at or self.quantity.unsampled:
            return (*self.rate, *point, *at)
        return (at[0] + 1 if has_lineages(self.solution) else self.solution.states[at[0]], *point)


def describe(solution: Solution, quantity: Quantity | None = None) -> str:
    return shown(solution.model, 150) + ("" if quantity and quantity.unsampled else f", n0={solution.n0}")
