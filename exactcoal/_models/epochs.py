"""A history: one model after another."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from flint import fmpq

from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._arithmetic.reading import read_sequence
from .._support.errors import InvalidValue, shown
from .base import Model, read_model
from .chain import Chain, Row, State, lineages
from .parameters import bounded, is_negative
from .structured import Structured


class Epochs(Model):
    """`[(start, model), …]`: each model is in force from its start on, going back in time.

    The first start is 0, and all the models have one kind of time, whose unit they share. In discrete time
    the step from t to t+1 uses the model in force at t. In continuous time a start may be a symbol.
    When a single population follows demes, they all merge into it; see `Structured` for other splits.
    """

    def __init__(self, epochs: Any) -> None:
        self._sequence: list[tuple[Scalar, Model]] = []
        for i, epoch in enumerate(read_sequence(epochs, "epochs", "[(0, Kingman(100)), (50, Kingman(10))]")):
            pair = read_sequence(epoch, f"epochs[{i}]", "(start, model)")
            if len(pair) != 2:
                raise InvalidValue(f"epochs[{i}] must be a pair (start, model), not {shown(epoch)}")
            start, model = (
                bounded(pair[0], f"the start of epochs[{i}]", zero=True),
                read_model(pair[1], f"epochs[{i}][1]"),
            )
            if isinstance(model, Epochs):
                raise InvalidValue(f"epochs[{i}] holds an Epochs itself; list all the epochs in one")
            self._sequence.append((start, model))
        if not self._sequence or self._sequence[0][0] != 0:
            raise InvalidValue("epochs must begin with an epoch whose start is 0")
        for i, (earlier, later) in enumerate(pairwise(self._sequence), 1):
            _check_change(f"epochs[{i}]", *earlier, *later)
        super().__init__(epochs=self._sequence)
        models = [model for _, model in self._sequence]
        units = {model.time_unit for model in models}
        self.discrete = models[0].discrete
        self.time_unit = units.pop() if len(units) == 1 else "the unit that the epochs' rates share"
        self._consistent = all(model._consistent for model in models)

    def _epochs(self) -> list[tuple[Scalar, Model]]:
        return self._sequence

    def _resized(self, factor: Any) -> Model:
        return Epochs([(start, model._resized(factor)) for start, model in self.epochs])

    def _read_sample(self, n0: Any) -> State:
        first = self._sequence[0][1]
        one_deme = isinstance(n0, tuple) and len(n0) == 1 and not isinstance(first, Structured)
        return first._read_sample(n0[0] if one_deme else n0)

    def _check_sample(self, n0: int) -> None:
        self._sequence[0][1]._check_sample(n0)


def _check_change(name: str, earlier: Scalar, before: Model, start: Scalar, model: Model) -> None:
    if model.discrete != before.discrete:
        raise InvalidValue(f"{name}: {model!r} and {before!r} mix discrete and continuous time")
    if is_negative(start - earlier, or_zero=True):
        raise InvalidValue(f"the start of {name}, {shown(to_sympy(start))}, must be later than the one before")
    if model.discrete and not (isinstance(start, fmpq) and start.q == 1):
        raise InvalidValue(f"the start of {name} must be a whole number in discrete time, not {to_sympy(start)}")
    if isinstance(model, Structured):
        demes = before._demes if isinstance(before, Structured) else 1
        expected = (demes if model._demes == 1 else model._demes) if model.ancestors is None else len(model.ancestors)
        if expected != demes:
            raise InvalidValue(
                f"{name} follows {demes} deme(s); give Structured(..., ancestors=[...]) with an entry for "
                "each, to say where its lineages go"
            )


@dataclass(frozen=True)
class Stage:
    """An epoch laid out on states. `entry[i]` is where state i of the stage before leads."""

    start: Scalar
    model: Model
    chain: Chain
    entry: dict[int, Row]


def lay_out(model: Model, sample: State) -> Iterator[Stage]:
    """The stages of any model. The sample counts as state 0 of a stage before the first."""
    epochs = model._epochs()
    moves = {0: {sample: fmpq(1)}}
    for i, (start, current) in enumerate(epochs):
        starts: Collection[State] = {state for move in moves.values() for state in move}
        current._check_sample(max(map(lineages, starts)))
        chain = current._chain(starts)
        entry = {source: {chain.index[to]: p for to, p in move.items()} for source, move in moves.items()}
        yield Stage(start, current, chain, entry)
        if i + 1 < len(epochs):
            end, following = epochs[i + 1]
            occupied = chain.occupied(map(chain.index.__getitem__, starts), end - start)
            moves = {source: following._enter(chain.states[source]) for source in occupied}
