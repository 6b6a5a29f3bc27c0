"""The model that a command of ms, mspms or scrm stands for.

Its unit of time is 4·N0 generations, for N0 diploids. We take N0 to be a quarter of `UNIT`.
"""

import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from .._arithmetic.reading import read_integer, read_number
from .._arithmetic.rounding import to_float
from .._models.base import Model
from .._models.epochs import epochs_before
from .._models.parameters import bounded
from .._support.errors import InvalidValue, shown
from .._support.extras import require
from .demes_file import from_demes

UNIT = 10**6
"""Our generations in one of its units. It is large because Demes wants migration rates below 1."""
MOST_SAMPLES = 10_000
_MOST_DEMES = 50
_LONGEST_COMMAND = 50_000

COMMAND = re.compile(r"(\S*[^\s\d]\S*(?: \S*[^\s\d]\S*){0,5}?) ([0-9]{1,9}) ([0-9]{1,12})((?: -.*)?)")
_DEMOGRAPHY = {"-I", "-G", "-n", "-g", "-m", "-ma", "-eG", "-eg", "-eN", "-en", "-eM", "-em", "-ema", "-es", "-ej"}
_OUTPUT = {"-T", "-L", "-p", "-seed", "-seeds", "-oSFS", "-l"}
_ALIASES = {"--trees": "-T", "--mutation-rate": "-t", "--random-seeds": "-seeds", "--precision": "-p"}
_UNTESTED = {
    "-r": "recombination, since the trees along a sequence are not independent",
    "-s": "a fixed number of segregating sites",
    "-c": "gene conversion",
    "-F": "sites filtered by frequency",
    "-f": "options from a file",
    "-eI": "samples from the past",
}


@dataclass(frozen=True)
class Command:
    """`mu` is per generation, if there are mutations."""

    text: str
    replicates: int
    model: Model
    n0: Any
    axes: list[int]
    mu: fmpq | None
    options: frozenset[str]


def read_command(line: str) -> Command:
    if len(line) > _LONGEST_COMMAND or not (match := COMMAND.fullmatch(" ".join(line.split()))):
        raise InvalidValue(f"this is no ms command of up to {_LONGEST_COMMAND:,} characters: {shown(line)}")
    n0 = read_integer(match[2], "the sample size", 2, MOST_SAMPLES)
    options = [part.split() for part in re.split(r" (?=--?[A-Za-z])", match[4]) if part]
    options = [[_ALIASES.get(name, name), *values] for name, *values in options]
    given = {name: values for name, *values in options}
    for name, *values in options:
        if name == "-r" and values and read_number(values[0], "-r") == 0:
            continue
        if name not in {"-t", *_DEMOGRAPHY, *_OUTPUT} or "tbs" in values:
            cause = "a value that changes with each replicate (tbs)" if "tbs" in values else _UNTESTED.get(name)
            raise InvalidValue(f"cannot test the option {shown(name)}" + (f", which is {cause}" if cause else ""))
    axes = [n0]
    if "-I" in given:
        count = read_integer((given["-I"] or ["0"])[0], "the number of demes after -I", 1, _MOST_DEMES)
        axes = [read_integer(x, "a sample size after -I", 0) for x in given["-I"][1 : count + 1]]
        if len(axes) != count or sum(axes) != n0:
            raise InvalidValue(f"-I must give {count} sample sizes that sum to {n0}")
    if sum(name == "-es" for name, *_ in options) > _MOST_DEMES:
        raise InvalidValue(f"-es makes over {_MOST_DEMES} demes, which is the limit")
    model = _model([option for option in options if option[0] in _DEMOGRAPHY])
    mu = bounded(" ".join(given["-t"]), "θ after -t", zero=True) / UNIT if "-t" in given else None
    sample = {f"deme{i}": count for i, count in enumerate(axes, 1) if count}
    text = re.sub(r".*[/\\]", "", match[1]) + f" {n0} {match[3]}{match[4]}"
    return Command(text, int(match[3]), model, sample, axes, mu, frozenset(given))


def _model(options: list[list[str]]) -> Model:
    """Demes has no growth without end. So we end it after all other events, and then drop that last epoch."""
    demes = require("demes", "trees")

    def number(name: str, values: list[str], at: int) -> float:
        return to_float(read_number(values[at] if values else "", f"a value after {name}"))

    fastest = max((abs(number(x, values, -1)) for x, *values in options if x[-1] in "Gg"), default=0)
    latest = max((number(x, values, 0) for x, *values in options if x.startswith("-e")), default=0)
    ending = [["-eG", repr(latest + 1 / fastest), "0"]] if fastest else []
    try:
        with warnings.catch_warnings(action="ignore"):
            words = [word for option in options + ending for word in option]
            if unused := demes.ms.build_parser().parse_known_args(words)[1]:
                raise ValueError(f"{unused[0]} belongs to no option")
            graph = demes.from_ms(" ".join(words), N0=UNIT / 4)
    except Exception as error:  # The library raises several of Python's errors.
        raise InvalidValue(f"the model of this command cannot be read: {error}") from None
    return epochs_before(from_demes(graph, ploidy=2), (latest + 0.5 / fastest) * UNIT if fastest else math.inf)
