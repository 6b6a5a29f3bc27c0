"""The solution of a model whose states are not counts of lineages."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from .._arithmetic.domains import EXACT
from .._models.chain import State
from .._models.plan import Plan
from .._models.states import label_of, read_state
from .._models.two_loci import AtLocus, one_locus
from .._solver.histories.process import Process
from .._solver.kernels.observables import Observable
from .._support.caching import cached_property
from .._support.errors import InvalidValue, shown
from .distribution import Distribution
from .recipe import Locus, Recipe
from .rewards import OfLocus
from .solution import Solution


def _needs_lineages(name: str) -> Any:
    def refuse(self: "StateSolution", *_: Any, **__: Any) -> None:
        self._process.plan.require_lineages(name)

    return refuse


class StateSolution(Solution):
    """`n0` is the state to start in, and a state stands wherever a number of lineages would."""

    eigenvalues, amplitudes, total_length = (
        property(_needs_lineages(name)) for name in ("eigenvalues", "amplitudes", "total_length")
    )
    amplitude, time_to, lineages, segregating_sites, associated, joint_moment = map(
        _needs_lineages, ("amplitude", "time_to", "lineages", "segregating_sites", "associated", "joint_moment")
    )
    sfs, joint_sfs, sfs_covariance, branch_length = map(
        _needs_lineages, ("sfs", "joint_sfs", "sfs_covariance", "branch_length")
    )
    pairwise_differences, sfs_probability, allele_probability = map(
        _needs_lineages, ("pairwise_differences", "sfs_probability", "allele_probability")
    )

    @property
    def states(self) -> list[State]:
        """Those that can be reached, from the start outward."""
        return list(map(label_of, self._found))

    @cached_property
    def _found(self) -> dict[State, None]:
        return dict.fromkeys(state for stage in self._process.stages(EXACT) for state in stage.shape.found)

    def _over_states(self, n: Any, result: Callable[..., Any], **arguments: Any) -> Any:
        state = read_state(n, "the state")
        if self._process.plan.loci > 1 and not (isinstance(n, tuple) and len(n) == 3):
            raise InvalidValue(f"a state of two loci is (both, locus 0 alone, locus 1 alone), not {shown(n)}")
        if state not in self._found and not self._process.plan.knows(state):
            raise InvalidValue(f"{shown(n)} is no state of this model; those reached are {shown(self.states, 120)}")
        return self._view.each(partial(result, Observable("state", state)), arguments)

    def _listed(self) -> Iterable[Any]:
        return self.states

    def _locus(self, index: Any, name: str) -> Distribution[Solution]:
        locus, model, n0 = one_locus(self.model, self.n0, index)
        alone = self._process.kept(("locus", n0), lambda: Process(Plan(model, n0), self._budget))
        return self._distribution(Recipe(name, (), locus), OfLocus(alone, AtLocus(locus, int(name != "tmrca"))))

    def locus(self, index: Any) -> Locus:
        return Locus(one_locus(self.model, self.n0, index)[0], partial(self._locus, index))
