"""Models that differ from a given one in one respect, as the model of a faulty program may."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import sympy

from ..._support.errors import InvalidValue
from ..base import Model
from ..epochs import Epochs, named_epochs
from ..growth import Growth, continued
from ..structured import Structured


def epochs_of(model: Model) -> list[Model]:
    return [epoch for _, epoch in model._epochs()]


def _rebuilt(model: Model, epochs: list[Model]) -> Model:
    if not isinstance(model := model._dated(), Epochs):
        return epochs[0]
    return named_epochs([(start, epoch) for (start, _), epoch in zip(model.epochs, epochs, strict=True)], model._names)


def _with_migration(model: Model, change: Callable[[Any], Any]) -> Model:
    def changed(epoch: Model) -> Model:
        if not isinstance(epoch, Structured):
            return epoch
        return Structured(**epoch.parameters | {"migration": change(sympy.Matrix(epoch.migration)).tolist()})

    return _rebuilt(model, list(map(changed, epochs_of(model))))


def reversed_migration(model: Model) -> Model:
    return _with_migration(model, sympy.Matrix.transpose)


def scaled_migration(model: Model, factor: Any) -> Model:
    return _with_migration(model, lambda rates: rates * factor)


def scaled_growth(model: Model, factor: Any) -> Model:
    """A size that goes on from where growth left it still does."""
    if model.free_symbols:
        raise InvalidValue("sizes that are symbols cannot be followed through epochs")
    return _rebuilt(model, list(_regrown(model, factor)))


def _regrown(model: Model, factor: Any) -> Iterator[Model]:
    starts, ends = [start for start, _ in model._dated().parameters.get("epochs", ())], dict[float, Any]()
    for at, epoch in enumerate(epochs_of(model)):
        sizes, changed, earlier, ends = epoch._deme_sizes(), [], ends, {}
        for size in sizes:
            first, rate = vars(size).values() if isinstance(size, Growth) else (size, None)
            if first is not None:
                first = next((new for old, new in earlier.items() if math.isclose(old, first)), first)
            changed.append(first if rate is None else type(size)(first, rate * factor))
            if at + 1 < len(starts) and changed[-1] != size:
                old, new = (continued(x, starts[at + 1] - starts[at]) for x in (size, changed[-1]))
                ends[float(getattr(old, "size", old))] = sympy.Rational(str(sympy.N(getattr(new, "size", new), 17)))
        name = "sizes" if isinstance(epoch, Structured) else "N"
        same = changed == list(sizes)
        yield epoch if same else type(epoch)(**epoch.parameters | {name: changed if name == "sizes" else changed[0]})


def resized_once(history: Model, at: int, factor: Any) -> Model:
    """With the sizes of one epoch multiplied."""
    return _rebuilt(history, [x._resized(factor) if i == at else x for i, x in enumerate(epochs_of(history))])


def retimed(history: Model, factor: Any) -> Epochs:
    """With each epoch starting `factor` times as long ago."""
    if not isinstance(history := history._dated(), Epochs) or len(history.epochs) < 2:
        raise InvalidValue("this model has no epochs")
    starts = [start * factor for start, _ in history.epochs]
    pairs = zip(starts, history.epochs, strict=True)
    return named_epochs([(round(x) if history.discrete else x, model) for x, (_, model) in pairs], history._names)
