"""What later layers may ask of a model, beside its public attributes and its `Plan`."""

from typing import Any

from .._arithmetic.functions import Scalar
from .._arithmetic.rounding import to_float
from .base import Model
from .chain import total
from .collisions import Pattern, choices
from .pairwise import Kingman, Moran


def title_latex(model: Model) -> str:
    """Its name and parameters."""
    return model._title()


def jumps_latex(model: Model) -> str:
    return model._formula


def resized(model: Model, factor: Any) -> Model:
    """The same model for a population that is `factor` times as large."""
    return model._resized(factor)


def pair_rate(model: Model) -> Scalar:
    assert isinstance(model, Kingman | Moran)
    return model._pair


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


def origins(model: Model, demes: int) -> list[list[float]]:
    """For a lineage in each of the demes of the epoch before, its chance of being in each of this model's."""
    rows = [[0.0] * model._demes for _ in range(demes)]
    for deme, row in enumerate(rows):
        for state, chance in model._enter(tuple(int(i == deme) for i in range(demes))).items():
            row[state.index(1) if isinstance(state, tuple) else 0] = to_float(chance)
    return rows


def one_merger_at_a_time(model: Model) -> bool:
    """And of a random set of lineages, in continuous time."""
    return not model.discrete and model._consistent and len(list(model._patterns(4, 2))) == 1
