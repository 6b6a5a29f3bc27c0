"""The distribution that users hold: SciPy's method names, in either view."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import sympy

from .._arithmetic.expressions import to_sympy
from .._arithmetic.reading import read_number
from .._solver.laws.laws import Law, read_order
from .._support.errors import InvalidType, InvalidValue, as_attribute_error, shown
from .display import Shown, distribution_latex
from .quantiles import quantile
from .variables import Variable
from .views import NumericView

Solved = TypeVar("Solved", bound=Shown)
_SCIPY_NAMES = {
    "var": "variance()",
    "std": "standard_deviation()",
    "sf": "ccdf(x)",
    "logsf": "logccdf(x)",
    "ppf": "numeric().icdf(p)",
    "median": "numeric().icdf(0.5)",
    "rvs": "simulate(model, n0)",
}


def require_same(solution: Shown, given: Distribution, name: str) -> None:
    if (given.solution.model, given.solution.n0) != (solution.model, solution.n0):
        raise InvalidValue(f"{name} belongs to another solution, {shown(given.solution, 120)}")


def _constant(value: Any) -> sympy.Expr:
    if isinstance(value, Distribution):
        raise InvalidType("a distribution can be multiplied or divided by a constant alone, not by another")
    return to_sympy(read_number(value, "the constant"))


class Distribution(Generic[Solved]):
    """The law of one quantity of a solution. Get one from a solution, such as `sol.tmrca`.

    In the exact view, arguments may be symbols and results are SymPy objects. In the numeric view,
    arguments may be arrays and results are correctly rounded.

    The `mutations`, `segregating_sites` and `pairwise_differences` of one solution combine with `+` and `-`, and with
    `*` and `/` by a constant. What comes of that has a mean, a variance and covariances.
    """

    solution: Solved
    """The solution that this distribution belongs to."""
    discrete: bool
    """Whether the quantity takes whole values, and so has a `pmf` in place of a `pdf`."""

    def __init__(
        self, solution: Solved, variable: Variable, discrete: bool, law: Callable[..., Law], **given: Any
    ) -> None:
        self.solution, self.discrete = solution, discrete
        self._variable, self._law, self._given, self._view = variable, law, given, solution._view

    def _each(self, function: Callable[[Law], Callable[..., Any]], **arguments: Any) -> Any:
        """`function(law)` at the arguments. The law's own argument, as in lineages(t), broadcasts with them."""
        if not self._given:
            return self._view.each(function(self._law()), arguments)
        return self._view.each(lambda t, *rest: function(self._law(t))(*rest), self._given | arguments)

    def _value(self, method: Callable[[Law], Callable], *fixed: Any, relative: bool = False, **arguments: Any) -> Any:
        return self._each(lambda law: self._view.function(partial(method(law), *fixed), relative=relative), **arguments)

    def _require(self, *, discrete: bool, name: str) -> None:
        if self.discrete != discrete:
            kind, instead = (
                ("discrete", name.replace("pdf", "pmf"))
                if self.discrete
                else ("continuous", name.replace("pmf", "pdf"))
            )
            raise InvalidValue(f"{self._variable} is {kind} here, so it has no {name}; use {instead}")

    def pdf(self, x: Any) -> Any:
        """The density of a continuous quantity."""
        self._require(discrete=False, name="pdf")
        return self._value(lambda law: law.density, x=x)

    def pmf(self, x: Any) -> Any:
        """P(X = x), for a discrete quantity."""
        self._require(discrete=True, name="pmf")
        return self._value(lambda law: law.density, x=x)

    def cdf(self, x: Any) -> Any:
        """P(X ≤ x)."""
        return self._value(lambda law: law.below, x=x)

    def ccdf(self, x: Any) -> Any:
        """P(X > x)."""
        return self._value(lambda law: law.above, x=x)

    def logpdf(self, x: Any) -> Any:
        """The natural logarithm of `pdf`, also where that underflows."""
        self._require(discrete=False, name="logpdf")
        return self._value(lambda law: law.log_density, relative=True, x=x)

    def logpmf(self, x: Any) -> Any:
        """The natural logarithm of `pmf`, also where that underflows."""
        self._require(discrete=True, name="logpmf")
        return self._value(lambda law: law.log_density, relative=True, x=x)

    def logcdf(self, x: Any) -> Any:
        """The natural logarithm of `cdf`, also where that underflows."""
        return self._value(lambda law: law.log_below, relative=True, x=x)

    def logccdf(self, x: Any) -> Any:
        """The natural logarithm of `ccdf`, also where that underflows."""
        return self._value(lambda law: law.log_above, relative=True, x=x)

    def hazard(self, x: Any) -> Any:
        """pdf/ccdf, or for a discrete quantity P(X = x)/P(X ≥ x). It is right in the far tail too.

        For the `tmrca` of a pair, its inverse is the size that PSMC would infer.
        """
        return self._value(lambda law: law.hazard, relative=True, x=x)

    def icdf(self, p: Any) -> Any:
        """The least x with cdf(x) ≥ p, in the numeric view. It is an exact integer for a discrete quantity."""
        view = self._view
        if not isinstance(view, NumericView):
            raise InvalidValue("icdf has no closed form; use numeric().icdf(p)")
        return self._each(lambda law: partial(quantile, law, view=view), p=p)

    def mean(self) -> Any:
        """E[X]."""
        return self._value(lambda law: law.raw, 1)

    def variance(self) -> Any:
        """E[(X − mean)²]."""
        return self._value(lambda law: law.central, 2)

    def standard_deviation(self) -> Any:
        """The square root of the variance."""
        return self._value(lambda law: law.deviation, relative=True)

    def moment(self, order: Any = 1, kind: str = "raw") -> Any:
        """A `"raw"`, `"central"` or `"standardized"` moment."""
        if kind not in ("raw", "central", "standardized"):
            raise InvalidValue(f"kind must be 'raw', 'central' or 'standardized', not {shown(kind)}")
        power = read_order(order, "order", 0, self.solution._budget)
        if kind == "standardized":
            return self._value(lambda law: law.standardized, power, relative=True)
        return self._value(lambda law: law.raw if kind == "raw" else law.central, power)

    def cumulant(self, order: Any) -> Any:
        """The cumulant of an order from 1 up."""
        return self._value(lambda law: law.cumulant, read_order(order, "order", 1, self.solution._budget))

    def transform(self, s: Any) -> Any:
        """E[exp(−sX)] for a continuous quantity, E[s^(−X)] for a discrete one."""
        return self._each(lambda law: partial(self._view.transform, law.transform), s=s)

    def numeric(self, digits: int | None = None) -> Distribution:
        """This distribution in the numeric view."""
        return self._variable.of(self.solution.numeric(digits))

    def _combined(self, factor: sympy.Expr, other: Any = 0, sign: int = 1) -> Distribution:
        """factor·self + sign·other."""
        terms, constant = self._variable.as_sum()
        if isinstance(other, Distribution):
            require_same(self.solution, other, "the other term")
            more, added = other._variable.as_sum()
        else:
            more, added = (), _constant(other)
        listed = (*((factor * a, x) for a, x in terms), *((sign * a, x) for a, x in more))
        return Variable("combination", (listed, factor * constant + sign * added)).of(self.solution)

    __array_ufunc__ = None

    def __add__(self, other: Any) -> Distribution:
        return self._combined(sympy.S.One, other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Distribution:
        return self._combined(sympy.S.One, other, -1)

    def __rsub__(self, other: Any) -> Distribution:
        return self._combined(sympy.S.NegativeOne, other)

    def __neg__(self) -> Distribution:
        return self._combined(sympy.S.NegativeOne)

    def __mul__(self, factor: Any) -> Distribution:
        return self._combined(_constant(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Distribution:
        if (number := _constant(divisor)) == 0:
            raise InvalidValue("the divisor must not be 0")
        return self._combined(1 / number)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            hint = f"; use {_SCIPY_NAMES[name]}" if name in _SCIPY_NAMES else ""
            raise as_attribute_error(InvalidType(f"a distribution has no attribute {name!r}{hint}"))

    def __reduce__(self) -> tuple:
        return self._variable.of, (self.solution,)

    def __repr__(self) -> str:
        return f"{self.solution!r}.{self._variable}"

    def _repr_latex_(self) -> str:
        return distribution_latex(self.solution, self._variable)
