"""What later layers may ask of a model, beside its public attributes and its `Plan`."""

from collections.abc import Sequence
from typing import Any

from ..._arithmetic.functions import Scalar
from ..._arithmetic.rounding import to_float
from ..base import Model
from ..chains.chain import total
from ..chains.collisions import Pattern, choices
from ..description import has_table
from ..pairwise import Pairwise
from ..states import StateModel


def title_latex(model: Model) -> str:
    """Its name, and its parameters unless those take a table."""
    return rf"\mathrm{{{type(model).__name__}}}" if has_table(model) else model._title()


def jumps_latex(model: Model) -> str:
    return model._formula


def resized(model: Model, factor: Any) -> Model:
    """The same model for a population that is `factor` times as large."""
    return model._resized(factor)


def deme_sizes(epoch: Model) -> Sequence[Any]:
    return epoch._deme_sizes()


def pair_rate(model: Model) -> Scalar:
    assert isinstance(model, Pairwise)
    return model._pair


def merges_pairs(model: Model) -> bool:
    """Whether every epoch is one of the four models in which one pair merges at a time."""
    return all(isinstance(epoch, Pairwise) for _, epoch in model._epochs())


def collisions(model: Model, n: int, k: int, deme: int) -> dict[Pattern, float]:
    """The chance of each pattern, given that n lineages of this deme become k."""
    listed = list(model._patterns(n, k))
    if len(listed) == 1:
        return {listed[0]: 1.0}
    rates = [model._collision(n, pattern, deme) * choices(n, pattern) for pattern in listed]
    whole = total(rates)
    return {pattern: to_float(rate / whole) for pattern, rate in zip(listed, rates, strict=True)}


def some_parents(model: Model, n: int, random: Any) -> list[int]:
    """Those of n lineages in one generation; none if the model cannot draw them."""
    parents = model._some_parents(n, random)
    return [] if parents is None else parents.tolist()


def one_merger_at_a_time(model: Model) -> bool:
    """And of a random set of lineages, in continuous time."""
    return not model.discrete and model._consistent and len(list(model._patterns(4, 2))) == 1


def starts_anywhere(model: Model) -> bool:
    """Whether n0 is a state of the user's own."""
    return isinstance(model._epochs()[0][1], StateModel)


def counts_lineages(model: Model) -> bool:
    return model._has_lineages
