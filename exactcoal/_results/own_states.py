"""The solution of a model whose states are not counts of lineages."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from .._arithmetic.domains import EXACT
from .._models.chains.spaces import State
from .._models.layouts.plan import Plan
from .._models.layouts.process import Process
from .._models.states import label_of, read_state
from .._models.two_loci import AtLocus, one_locus
from .._solver.equations.observables import Observable
from .._solver.laws.rewards import OfLocus
from .._support.caching import cached_property
from .._support.errors import InvalidValue, shown
from .distribution import Distribution
from .solution import Solution
from .variables import Locus, Variable


class StateSolution(Solution):
    """`n0` is the state to start in, and a state stands wherever a number of lineages would."""

    _has_lineages = False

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
        return self._distribution(Variable(name, (), locus), OfLocus(alone, AtLocus(locus, int(name != "tmrca"))))

    def locus(self, index: Any) -> Locus:
        return Locus(one_locus(self.model, self.n0, index)[0], partial(self._locus, index))
