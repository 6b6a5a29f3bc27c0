"""What later layers may ask of a model, beside its public attributes and its `Plan`."""

from typing import Any

from .._arithmetic.functions import Scalar
from .base import Model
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
