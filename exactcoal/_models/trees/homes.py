"""The deme that each tip of a gene tree is from."""

from collections.abc import Mapping
from typing import Any

from ..._support.caching import cached_property
from ..._support.errors import InvalidType, InvalidValue, shown
from ..base import Model
from ..samples import Sample
from .gene_tree import GeneTree
from .species import SpeciesTree


class Homes:
    """`given` maps some tips to a deme's name or index, or to a `Sample`. The others go by their names."""

    def __init__(self, model: Model, given: Any) -> None:
        if not isinstance(given, Mapping | None):
            raise InvalidType(f"demes must be a dict from tips to demes, such as {{'a1': 'A'}}, not {shown(given)}")
        self._model, self.given = model, dict(given or {})
        self._known = {str(tip): self._read(deme, tip) for tip, deme in self.given.items()}

    @cached_property
    def _names(self) -> dict[str, str | int]:
        """Demes with no names go by their indices."""
        model = self._model
        epochs = [0] if isinstance(model, SpeciesTree) else range(len(model._epochs()))
        named: dict[str, str | int] = {name: name for at in epochs for name in model._deme_names(at)}
        if not model._deme_names() and (demes := model._epochs()[0][1]._demes) > 1:
            return named | {str(deme): deme for deme in range(demes)}
        return named

    @cached_property
    def one_population(self) -> bool:
        """Whether there is one in every epoch."""
        return not isinstance(self._model, SpeciesTree) and all(x._demes == 1 for _, x in self._model._epochs())

    def _read(self, deme: Any, tip: Any) -> Sample:
        sample = Sample(1, deme.deme, deme.time) if isinstance(deme, Sample) else Sample(1, deme)
        if sample.deme is None and not self.one_population:
            raise self._unknown(f"demes gives the tip {shown(tip)} no deme")
        if isinstance(sample.deme, str) and sample.deme not in self._names and sample.time is None:
            raise self._unknown(f"demes puts the tip {shown(tip)} in {shown(sample.deme)}, which is no deme")
        return sample

    def _unknown(self, cause: str) -> InvalidValue:
        return InvalidValue(f"{cause}. The demes are {', '.join(self._names) or 'unnamed'}")

    def of(self, tree: GeneTree) -> tuple[Sample, ...]:
        populations = tree.populations or [(-1, None)] * len(tree.tips)
        return tuple(self._of(tip, *population) for tip, population in zip(tree.tips, populations, strict=True))

    def _of(self, tip: str, index: int, population: str | None) -> Sample:
        if tip in self._known:
            return self._known[tip]
        if index >= 0:
            return Sample(1, population if population in self._names else None if self.one_population else index)
        name = tip
        while name and name not in self._names:
            name = name.rpartition("_")[0]
        if not name and (self._model._demes if isinstance(self._model, SpeciesTree) else self._first()) > 1:
            raise self._unknown(
                f"the tip {shown(tip)} names no deme; call the copies of a deme A either A or A_1, A_2 and so on, "
                "or give demes={tip: deme}"
            )
        self._known[tip] = sample = Sample(1, self._names[name] if name else 0)
        return sample

    def _first(self) -> int:
        """How many demes there are at time 0; or, if they have names, at any time."""
        epochs = self._model._epochs()
        return max(epoch._demes for _, epoch in epochs[: None if self._model._deme_names() else 1])
