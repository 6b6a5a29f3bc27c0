"""A quantity by name, such as `tmrca.cdf`, apart from any one solution. Tables and checks are of these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._arithmetic.reading import read_integer
from .._models.samples import sample_size
from .._support.errors import InvalidType, InvalidValue, shown
from .distribution import Distribution
from .recipe import Recipe
from .solution import Solution

_OF_SOLUTIONS = {
    "probability": ("n", "t"),
    "amplitude": ("n", "k"),
    "transform": ("n", "s"),
    "sfs": ("i",),
    "joint_moment": ("p", "q"),
    "covariance": (),
    "correlation": (),
}
DISTRIBUTIONS = {
    "tmrca": ((), "t"),
    "time_to": (("n",), "t"),
    "total_length": ((), "t"),
    "lineages": (("t",), "n"),
    "segregating_sites": (("mutation_rate",), "k"),
}
"""For each, the names of its own arguments and of its variable."""
_AT_A_POINT = ("pdf", "pmf", "cdf", "ccdf", "logpdf", "logpmf", "logcdf", "logccdf")
_OTHERS = {
    "icdf": ("p",),
    "mean": (),
    "variance": (),
    "standard_deviation": (),
    "moment": ("order",),
    "cumulant": ("order",),
    "transform": ("s",),
}


@dataclass(frozen=True)
class Quantity:
    """A method of a solution or, with an `owner`, of one of its distributions.

    `fixed` holds the owner's arguments if they are given already, as in `sol.time_to(3).cdf`.
    """

    owner: str | None
    method: str
    fixed: tuple = ()

    @classmethod
    def named(cls, name: str) -> "Quantity":
        owner, _, method = name.strip().lower().replace("-", "_").rpartition(".")
        if not (method in (*_AT_A_POINT, *_OTHERS) and owner in DISTRIBUTIONS if owner else method in _OF_SOLUTIONS):
            raise InvalidValue(
                f"unknown quantity {shown(name)}; give one of {', '.join(_OF_SOLUTIONS)}, or DISTRIBUTION.METHOD "
                f"with one of {', '.join(DISTRIBUTIONS)} and one of {', '.join((*_AT_A_POINT, *_OTHERS))}"
            )
        return cls(owner or None, method)

    @classmethod
    def bound(cls, method: Any) -> tuple["Quantity", Solution]:
        """The quantity and the solution behind a method such as `sol.tmrca.cdf`."""
        source, called = getattr(method, "__self__", None), getattr(method, "__name__", "")
        if isinstance(source, Solution) and called in _OF_SOLUTIONS:
            return cls(None, called), source
        if isinstance(source, Distribution) and called in (*_AT_A_POINT, *_OTHERS):
            return cls(source._recipe.name, called, source._recipe.arguments), source.solution
        raise InvalidType(
            f"reference must be a method such as sol.tmrca.cdf or sol.probability, not called, but is {shown(method)}"
        )

    @property
    def own_arguments(self) -> tuple[str, ...]:
        """Those that choose the distribution."""
        return () if self.owner is None or self.fixed else DISTRIBUTIONS[self.owner][0]

    @property
    def arguments(self) -> tuple[str, ...]:
        if self.owner is None:
            return _OF_SOLUTIONS[self.method]
        return self.own_arguments + _OTHERS.get(self.method, (DISTRIBUTIONS[self.owner][1],))

    @property
    def is_probability(self) -> bool:
        return self.method in ("probability", "pmf", "cdf", "ccdf")

    def distribution(self, solution: Solution, point: Sequence[Any] = ()) -> Distribution:
        return Recipe(self.owner or "tmrca", self.fixed or tuple(point[: len(self.own_arguments)])).of(solution)

    def at(self, solution: Solution, point: Sequence[Any]) -> Any:
        """The value at one point, which has an entry for each of `arguments`."""
        if self.method == "sfs":
            return solution._spectrum_entry(read_integer(point[0], "i", 1, sample_size(solution.n0) - 1))
        source = solution if self.owner is None else self.distribution(solution, point)
        return getattr(source, self.method)(*point[len(self.own_arguments) :])

    def __str__(self) -> str:
        return self.method if self.owner is None else f"{Recipe(self.owner, self.fixed)}.{self.method}"
