"""From options to a solution. A problem is kept as the text of its options, so a file can record it."""

import inspect
import math
import re
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import islice
from typing import Any

from .._formats.demes_file import from_demes, load_graph, read_text
from .._formats.parsing import parse_expression, split_outside_brackets
from .._formats.trees.sources import trees_in
from .._formats.trees.species import from_newick
from .._models.base import Model
from .._models.epochs import Epochs
from .._models.growth import ExponentialGrowth, LinearGrowth, continued
from .._models.layouts.plan import demes_at_present
from .._models.samples import Sample
from .._results.solution import Solution
from .._results.solve import solve
from .._results.unsampled.gene_trees import gene_trees, stand_in
from .._support.declarations import UNSAMPLED
from .._support.errors import InvalidValue, shown
from .catalogue import LIST_OPTIONS, MODELS, NUMBER_OPTIONS

_DEMES, _NEWICK = _FILES = "demes", "newick"
"""The options that give a whole model."""
_GROWTH = re.compile(r"\s*(exponential|linear)(?:[-_]?growth)?\s*\((.*)\)\s*", re.IGNORECASE)
_PARAMETERS = (*NUMBER_OPTIONS, *LIST_OPTIONS, "epoch", "ploidy")
_WITHIN = ("alpha", "psi", "c", "groups")
"""With demes, these give the model that acts in each."""


@dataclass(frozen=True)
class Problem:
    """The name of a model, and the text of its parameters and of n0. A Demes file or a species tree is held whole."""

    model: str
    parameters: dict[str, Any]
    budget: float
    sampled: bool = True
    """Quantities of pairs and of gene trees have no sample."""

    @classmethod
    def of(cls, options: dict[str, Any], recorded: dict[str, Any] | None = None) -> "Problem":
        """From a command's options, which override those `recorded` in a file."""
        given = {
            name: list(value) if name == "epoch" else value
            for name in _PARAMETERS
            if (value := options[name]) not in (None, ())
        }
        if len(chosen := [name for name in ("model", *_FILES) if options[name]]) > 1:
            raise InvalidValue(f"give --{chosen[0]} or --{chosen[1]}, not both")
        if options["demes"]:
            given[_DEMES] = read_text(options["demes"])
        if options["newick"]:
            given[_NEWICK] = from_newick(options["newick"]).newick
        name = options["model"] or next(iter(chosen), None) or (recorded or {}).get("model")
        if name is None:
            raise InvalidValue(f"give --model, one of {', '.join(MODELS)}; or --demes with a file, or --newick")
        name = name if name in _FILES and name in given | (recorded or {}).get("parameters", {}) else _known(name)
        if recorded:
            usable = {
                "n0",
                "epoch",
                *((name, "ploidy" if name == _DEMES else "N") if name in _FILES else _signature(name)),
            }
            kept = {key: value for key, value in recorded["parameters"].items() if key in usable}
            given = {key: list(map(str, x)) if key == "epoch" else str(x) for key, x in kept.items()} | given
        asked = options.get("quantity") or (recorded or {}).get("quantity") or ""
        if not (sampled := asked.lower().replace("-", "_").partition(".")[0] not in UNSAMPLED) and "n0" in given:
            source = "--pop1, --pop2 and so on" if asked.lower().startswith("pairs") else "the tips of --tree"
            raise InvalidValue(f"{asked} is of single copies from {source}, so leave out --n0")
        return cls(name, given, options["budget"], sampled)

    def with_parameters(self, changes: dict[str, Any]) -> "Problem":
        return replace(self, parameters=self.parameters | changes)

    @property
    def lists_its_sample(self) -> bool:
        """Whether the commas in n0 lie within one sample."""
        return self.model in (*_FILES, "structured") or "@" in str(self.parameters.get("n0"))

    def built(self) -> Model:
        parameters = {name: x for name, x in self.parameters.items() if name != "n0"}
        if self.model in _FILES:
            return (_from_demes if self.model == _DEMES else _from_newick)(parameters)
        epochs = parameters.pop("epoch", [])
        return _history(self.model, parameters, epochs) if epochs else _model(self.model, parameters)

    def solution(self) -> Solution:
        if self.sampled and "n0" not in self.parameters:
            raise InvalidValue("give --n0, the number of lineages in the sample")
        model = self.built()
        if not self.sampled and self.model == _NEWICK:
            return stand_in(gene_trees(model, budget=self.budget))
        sample = _sample(self.parameters["n0"], model) if self.sampled else Sample(1, 0, 0)
        return solve(model, sample, budget=self.budget)


def _known(name: str) -> str:
    for known, title in MODELS.items():
        if name.lower().replace("_", "-") in (known, title.lower()):
            return known
    raise InvalidValue(f"unknown model {shown(name)}; the known ones are {', '.join(MODELS)}")


def _class(name: str) -> type[Model]:
    return getattr(import_module("exactcoal"), MODELS[name])


def _signature(name: str) -> dict[str, bool]:
    """Its options, and whether each is needed."""
    parameters = inspect.signature(_class(name)).parameters
    own = {key: p.default is p.empty for key, p in parameters.items() if key not in ("names", "within")}
    return own | dict.fromkeys(_WITHIN if "within" in parameters else (), False)


def value(text: Any, name: str) -> Any:
    """An option's text as a number or formula. What is a number already stays one."""
    return parse_expression(text, name) if isinstance(text, str) else text


def is_growth(text: str) -> bool:
    return bool(_GROWTH.fullmatch(text))


def _is_infinite(text: Any) -> bool:
    return isinstance(text, str) and text.strip().lower() in ("inf", "oo")


def _size(text: Any, name: str) -> Any:
    if name == "sizes" and _is_infinite(text):
        return math.inf
    if not (match := isinstance(text, str) and _GROWTH.fullmatch(text)):
        return value(text, name)
    numbers = [value(part, name) for part in split_outside_brackets(match[2], ",")]
    if len(numbers) != 2:
        raise InvalidValue(f"--{name} is {shown(text)}, but growth is exponential(SIZE,RATE) or linear(SIZE,SLOPE)")
    return (ExponentialGrowth if match[1].lower() == "exponential" else LinearGrowth)(*numbers)


def _items(text: str) -> list[str]:
    """The entries of a list, which may stand in brackets."""
    parts = split_outside_brackets(text := text.strip(), ",")
    if len(parts) == 1 and text[:1] in "([" and text[-1:] in ")]":
        inner = split_outside_brackets(text[1:-1], ",")
        return inner if len(inner) > 1 or text[:1] == "[" else parts
    return parts


def _list(text: str, name: str) -> list[Any]:
    balanced = text.count("(") + text.count("[") == text.count(")") + text.count("]")
    return [
        (_size if name == "sizes" else value)(part, name) for part in _items(text if balanced else text.strip("()[] "))
    ]


def _pairs(text: str, name: str) -> list[tuple[str, Any]]:
    pairs = [part.split(":") for part in text.split(";")]
    if any(len(pair) != 2 for pair in pairs) or len({key.strip() for key, _ in pairs}) < len(pairs):
        raise InvalidValue(f"--{name} is {shown(text)}, but must be distinct KEY:VALUE pairs. {LIST_OPTIONS[name]}")
    return [(key, value(weight, name)) for key, weight in pairs]


def _parameter(name: str, text: Any) -> Any:
    if not isinstance(text, str):
        return text
    if name == "N":
        return _size(text, name)
    if name == "law":
        return {tuple(_list(key, name)): weight for key, weight in _pairs(text, name)}
    if name == "atoms":
        return {value(key, name): weight for key, weight in _pairs(text, name)}
    if name == "migration":
        return [_list(row, name) for row in text.split(";")]
    return _list(text, name) if name in ("sizes", "ancestors") else value(text, name)


def _model(name: str, parameters: dict[str, Any]) -> Model:
    signature = _signature(name)
    if extra := [key for key in parameters if key not in signature]:
        takes = ", ".join(f"--{key}" for key in signature if key in _PARAMETERS)
        raise InvalidValue(f"{name} has no --{extra[0]}; it takes {takes}")
    if missing := [key for key, needed in signature.items() if needed and key not in parameters]:
        raise InvalidValue(f"{name} needs --{missing[0]}. {(NUMBER_OPTIONS | LIST_OPTIONS)[missing[0]]}")
    if name == "structured" and (inner := {key: parameters[key] for key in _WITHIN if key in parameters}):
        parameters = {key: text for key, text in parameters.items() if key not in inner}
        parameters["within"] = _model("beta" if "alpha" in inner else "dirac", inner)
    return _class(name)(**{key: _parameter(key, text) for key, text in parameters.items()})


def _history(name: str, parameters: dict[str, Any], changes: list[str]) -> Epochs:
    epochs = [(0, _model(name, parameters))]
    for change in changes:
        start, _, rest = change.partition(":")
        pairs = [part.partition("=") for part in split_outside_brackets(" ".join(rest.split()), " ")]
        if not pairs or not all(key and text for key, _, text in pairs):
            raise InvalidValue(f"--epoch must be like '500: N=100' or '2: model=kingman N=3', not {shown(change)}")
        given = {key: text for key, _, text in pairs}
        name = _known(given.pop("model", name))
        time, (earlier, before) = value(start, "the start of --epoch"), epochs[-1]
        # Growth that is not changed goes on from where it was.
        sizes = {"N": continued(before.parameters.get("N"), time - earlier)}
        sizes["sizes"] = [continued(size, time - earlier) for size in before.parameters.get("sizes", ())]
        parameters = {
            k: sizes.get(k, x) for k, x in parameters.items() if k in _signature(name) and k != "ancestors"
        } | given
        epochs.append((time, _model(name, parameters)))
    return Epochs(epochs)


def _from_demes(parameters: dict[str, Any]) -> Epochs:
    if extra := parameters.keys() - {_DEMES, "ploidy"}:
        raise InvalidValue(f"--{min(extra)} does not go with --demes, whose file gives the whole model")
    if "ploidy" not in parameters:
        raise InvalidValue("--demes needs --ploidy, because Demes counts individuals: 2 for diploids")
    return from_demes(load_graph(parameters[_DEMES], "--demes"), ploidy=value(parameters["ploidy"], "ploidy"))


def _from_newick(parameters: dict[str, Any]) -> Model:
    if extra := parameters.keys() - {_NEWICK, "N"}:
        raise InvalidValue(f"--{min(extra)} does not go with --newick, whose tree and --N give the whole model")
    (tree,) = islice(trees_in(parameters[_NEWICK]), 1)  # A recorded one is never taken for a path.
    return from_newick(tree.text, value(parameters.get("N", 1), "N"))


def _sample(text: Any, model: Model) -> Any:
    """A count; counts by deme; or parts such as `B=2@300`, whose deme and time may be left out."""
    names = demes_at_present(model)
    if _is_infinite(text):
        return math.inf
    if not isinstance(text, str) or not (set("=@") & set(text)):
        return tuple(_list(text, "n0")) if isinstance(text, str) and names is not None else value(text, "n0")
    parts = []
    for part in _items(text):
        rest, _, time = part.partition("@")
        deme, _, count = (word.strip() for word in rest.rpartition("="))
        parts.append((deme, value(count, "n0"), value(time, "the time in n0") if "@" in part else None))
    counts = {deme: count for deme, count, _ in parts}
    if "@" not in text and len(counts) == len(parts) and counts.keys() <= set(names or ()):
        return counts
    return [Sample(count, int(deme) if deme.isdecimal() else deme or None, time) for deme, count, time in parts]
