"""A quantity by name, such as `tmrca.cdf`, apart from any one solution. Tables and checks are of these."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from .._arithmetic.reading import read_integer
from .._solver.laws.any_sample import is_symbolic
from .._solver.laws.spectra import Form
from .._support.declarations import DISTRIBUTIONS, QUANTITIES, SPECTRA, TREE_FORMS, UNSAMPLED, VALUES, Declared
from .._support.errors import InvalidType, InvalidValue, shown
from .distribution import Distribution
from .solution import Solution
from .unsampled.gene_trees import GeneTrees, gene_trees_of, stand_in
from .unsampled.pairs import Pairs, pairs_of
from .variables import Variable

_AT_A_POINT = ("pdf", "pmf", "cdf", "ccdf", "logpdf", "logpmf", "logcdf", "logccdf", "hazard")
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

    `fixed` is that distribution if it is given already, as in `sol.time_to(3).cdf`. `axes` are a joint spectrum's.
    """

    owner: str | None
    method: str
    fixed: Variable | None = None
    forms: tuple[str, ...] = ()
    axes: int = 0

    @classmethod
    def named(cls, name: str) -> "Quantity":
        """The inverse of `str`, which puts the forms in brackets."""
        plain, *forms = re.split(r"\s*[(,]\s*", name.strip().lower().replace("-", "_").removesuffix(")"))
        owner, _, method = plain.rpartition(".")
        if not ((method in (*_AT_A_POINT, *_OTHERS) and owner in DISTRIBUTIONS) or plain in VALUES):
            raise InvalidValue(
                f"unknown quantity {shown(name)}; give one of {', '.join(VALUES)}, or DISTRIBUTION.METHOD "
                f"with one of {', '.join(DISTRIBUTIONS)} and one of {', '.join((*_AT_A_POINT, *_OTHERS))}"
            )
        return cls(owner or None, method).taking(**dict.fromkeys(forms, True))

    @classmethod
    def bound(cls, method: Any) -> tuple["Quantity", Solution]:
        """The quantity and the solution behind a method such as `sol.tmrca.cdf`."""
        source, called = getattr(method, "__self__", None), getattr(method, "__name__", "")
        if isinstance(source, Solution) and called in VALUES:
            return cls(None, called).shaped(source), source
        if isinstance(source, Pairs) and f"pairs.{called}" in VALUES:
            return cls("pairs", called), source._stand_in()
        if isinstance(source, GeneTrees) and f"gene_trees.{called}" in VALUES:
            return cls("gene_trees", called), stand_in(source)
        if isinstance(source, Distribution) and called in (*_AT_A_POINT, *_OTHERS):
            return cls(source._variable.name, called, source._variable), source.solution
        raise InvalidType(
            f"reference must be a method such as sol.tmrca.cdf or sol.probability, not called, but is {shown(method)}"
        )

    def taking(self, /, **forms: bool) -> "Quantity":
        """With each of these forms that is true, too."""
        wanted = {*self.forms, *filter(forms.get, forms)}
        allowed = self._declared.forms if self._declared else ()
        if extra := wanted.difference(allowed):
            others = "a topology can" if min(extra) in TREE_FORMS else "sfs and joint_sfs can be folded or normalized"
            raise InvalidValue(f"{self} cannot be {shown(min(extra))}; {others}")
        if {"normalized", "mutations"} <= wanted:
            raise InvalidValue("a normalized spectrum has no mutation rate; give one or the other")
        return replace(self, forms=tuple(form for form in allowed if form in wanted))

    def shaped(self, solution: Solution) -> "Quantity":
        return replace(self, axes=len(solution._process.plan.axes)) if self.method == "joint_sfs" else self

    @property
    def _declared(self) -> Declared | None:
        """Unless it is a method of a distribution."""
        return VALUES.get(f"{self.owner}.{self.method}" if self.owner else self.method)

    @property
    def of_pairs(self) -> bool:
        return self.owner == "pairs"

    @property
    def unsampled(self) -> bool:
        """Whether it needs no sample. Any solution of the model then serves."""
        return self.owner in UNSAMPLED

    @property
    def own_arguments(self) -> tuple[str, ...]:
        """Those that choose the distribution."""
        return () if self.owner is None or self.fixed or self.unsampled else DISTRIBUTIONS[self.owner].arguments

    @property
    def arguments(self) -> tuple[str, ...]:
        if self.unsampled:
            return VALUES[f"{self.owner}.{self.method}"].arguments
        if self.owner is None:
            axes = ("ijk"[axis] if axis < 3 else f"i{axis + 1}" for axis in range(self.axes))
            return ("mutation_rate",) * ("mutations" in self.forms) + VALUES[self.method].arguments + tuple(axes)
        variable = QUANTITIES[self.owner].variable or "t"
        return self.own_arguments + _OTHERS.get(self.method, (variable,))

    def copies_by_axis(self, solution: Solution) -> list[int]:
        """For a spectrum: all on one axis, unless it is joint."""
        plan = solution._process.plan
        return plan.axes if self.method == "joint_sfs" else [plan.copies]

    def ranges(self, solution: Solution) -> dict[str, range]:
        """Every value of the arguments that count lineages or samples."""
        plan = solution._process.plan
        if self.method == "joint_sfs":
            return {name: range(n + 1) for name, n in zip(self.arguments[-self.axes :], plan.axes, strict=True)}
        classes = range(1, plan.copies // 2 + 1 if "folded" in self.forms else plan.copies)
        levels = dict.fromkeys("n" if self.owner else "nk", range(1, plan.copies + 1))
        return {name: x for name, x in (levels | {"i": classes, "j": classes}).items() if name in self.arguments}

    @property
    def is_probability(self) -> bool:
        return (self.method.endswith("probability") and self.method != "log_probability") or self.method in (
            "pmf",
            "cdf",
            "ccdf",
        )

    def distribution(self, solution: Solution, point: Sequence[Any] = ()) -> Distribution:
        return (self.fixed or Variable(self.owner or "tmrca", tuple(point[: len(self.own_arguments)]))).of(solution)

    def at(self, solution: Solution, point: Sequence[Any]) -> Any:
        """The value at one point, which has an entry for each of `arguments`."""
        if self.method in SPECTRA:
            return self._entry(solution, dict(zip(self.arguments, point, strict=True)))
        if "mutations" in self.forms:
            return getattr(solution, self.method)(*point[1:], mu=point[0])
        if self.owner == "gene_trees":
            options = {form.removeprefix("un"): form != "unrooted" for form in self.forms}
            return getattr(gene_trees_of(solution), self.method)(*point, **options)
        source: Any = solution
        if self.owner is not None:
            source = pairs_of(solution) if self.of_pairs else self.distribution(solution, point)
        return getattr(source, self.method)(*point[len(self.own_arguments) :])

    def _entry(self, solution: Solution, point: dict[str, Any]) -> Any:
        rate = solution._mutation_rate(point["mutation_rate"]) if "mutations" in self.forms else None
        if self.method == "sfs_covariance" and (
            isinstance(solution.n0, sympy.Expr) or any(map(is_symbolic, point.values()))
        ):
            return solution.sfs_covariance(point["i"], point["j"], mu=point.get("mutation_rate"))
        ranges = replace(self, forms=()).ranges(solution)  # Folding leaves zeros in the upper classes.
        at = [read_integer(point[name], name, x.start, x.stop - 1) for name, x in ranges.items()]
        if self.method == "sfs_covariance":
            return solution._covariance_entry(min(at), max(at), rate)
        form = Form("folded" in self.forms, "normalized" in self.forms, rate)
        return solution._spectrum_entry(at[0], form) if self.method == "sfs" else solution._joint_entry(tuple(at), form)

    def __str__(self) -> str:
        name = self.method if self.owner is None else f"{self.fixed or self.owner}.{self.method}"
        return name + (f"({','.join(self.forms)})" if self.forms else "")
