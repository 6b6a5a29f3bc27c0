"""The epochs of a history whose states are the user's own, with the states at which paths end."""

from collections.abc import Collection
from sys import getsizeof

from flint import fmpq

from ..._arithmetic.functions import Scalar
from ..._support.errors import ExactcoalError, InvalidValue, shown
from ..base import Model
from ..chains.chain import Chain, lineages
from ..chains.spaces import State, Watch
from ..states import label_of
from .tracking import Tracking


class OwnStates(Tracking):
    """One epoch of a plan without lineages. A state is an end, at level 1, if no jump leaves it here or in any
    of the `later` models. All others are at level 2."""

    start: State = None

    def __init__(self, model: Model, later: frozenset[Model]) -> None:
        super().__init__(model, later=later)

    def _with_lineages(self, state: State | None, deme: int, count: int) -> State:
        return self.start

    def _enter(self, state: State) -> dict[State, Scalar]:
        if not self._model._has_lineages:
            return self._model._enter(state)
        before = self._model.parameters.get("ancestors")
        if before and not (isinstance(state, tuple) and len(state) == len(before)):
            raise InvalidValue(f"the state {shown(state)} must have a count for each entry of the next ancestors")
        return self._model._enter(state if before else _counts(self._model, state))

    def _jumps(self, state: State) -> dict[State, Scalar]:
        return _jumps(self._model, state)

    def is_end(self, state: State) -> bool:
        if any(rate != 0 for rate in self._jumps(state).values()):
            return False
        return all(
            lineages(_counts(model, state)) == 1
            if model._has_lineages
            else not any(rate != 0 for rate in model._jumps(state).values())
            for model in self.later
        )

    def _chain(self, starts: Collection[State], watch: Watch | None = None) -> Chain:
        ends, seen, bulk = set(), 0, 0

        def jumps(state: State) -> dict[State, Scalar]:
            nonlocal seen, bulk
            row = self._jumps(state)
            if not any(rate != 0 for rate in row.values()) and self.is_end(state):
                ends.add(state)
            # States and rates may grow without end too, so they count by their length.
            lengths = (rate.height_bits() >> 3 if type(rate) is fmpq else 1000 for rate in row.values())
            seen, bulk = seen + 1, bulk + len(row) + (getsizeof(state) * len(row) + sum(lengths)) // 256
            if watch and not seen % 16:
                watch(seen, bulk)
            return row

        chain = Chain.explore(self.discrete, starts, jumps, None, lambda state: 2 - (state in ends), sortable=False)
        chain.label = label_of
        return chain

    def _why_stuck(self, state: State) -> str:
        return f"from the state {shown(label_of(state))}, no state without jumps can be reached"


def _jumps(model: Model, state: State) -> dict[State, Scalar]:
    if not model._has_lineages:
        return model._jumps(state)
    return model._jumps(counts) if lineages(counts := _counts(model, state)) > 1 else {}


def _counts(model: Model, state: State) -> State:
    """A state as a built-in model reads it, in a history that has both kinds."""
    try:
        counts = model._read_sample(state)
        model._check_sample(lineages(counts))
    except ExactcoalError:
        raise InvalidValue(
            f"the state {shown(label_of(state))} reaches an epoch of {shown(model)}, which needs counts of lineages"
        ) from None
    return counts
