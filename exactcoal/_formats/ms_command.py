"""A command of ms, mspms or scrm: its options, and what they make the program print."""

import re
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from .._arithmetic.reading import read_integer, read_number
from .._models.base import Model
from .._models.parameters import bounded
from .._support.errors import InvalidValue, shown
from .ms_history import DEMOGRAPHY, Option, Program, history_of

MOST_SAMPLES = 10_000
_LONGEST_COMMAND = 50_000
_COUNT = r"[0-9]{1,12}(?:\.[0-9]{0,12})?(?:[eE]\+?[0-9]{1,2})?"
COMMAND = re.compile(rf"(\S*[^\s\d]\S*(?: \S*[^\s\d]\S*){{0,5}}?) ({_COUNT}) ({_COUNT})((?: -.*)?)")

_OUTPUT = {"-t", "-T", "-O", "-L", "-oSFS", "-SC", "-transpose-segsites", "-print-model", "-p", "-seed", "-seeds", "-l"}
_LINKAGE = {"-r": 0, "-c": 0, "-sr": 1, "-v": 0}
"""Options that let the tree change along the sequence, and which of their values is 0 if they do not."""
_LONG = {
    "--trees": "-T",
    "--mutation-rate": "-t",
    "--recombination": "-r",
    "--gene-conversion": "-c",
    "--hotspots": "-v",
    "--structure": "-I",
    "--migration-matrix-entry": "-m",
    "--migration-matrix": "-ma",
    "--migration-rate-change": "-eM",
    "--migration-matrix-entry-change": "-em",
    "--migration-matrix-change": "-ema",
    "--growth-rate": "-G",
    "--population-growth-rate": "-g",
    "--population-size": "-n",
    "--growth-rate-change": "-eG",
    "--population-growth-rate-change": "-eg",
    "--size-change": "-eN",
    "--population-size-change": "-en",
    "--population-split": "-ej",
    "--admixture": "-es",
    "--random-seeds": "-seeds",
    "--precision": "-p",
    "--filename": "-f",
    **{f"-{name}": name for name in ("-seed", "-seeds", "-SC", "-transpose-segsites", "-print-model")},
}
_UNTESTED = {
    "-s": "a fixed number of segregating sites",
    "-F": "sites filtered by frequency",
    "-f": "options from a file",
    "-st": "a mutation rate that changes along the sequence",
    "-init": "first trees from a file",
}


@dataclass(frozen=True)
class Command:
    """Time is in the programs' unit of 4·N0 generations. `tips` has the axis of the samples 1, 2, … in turn."""

    text: str
    program: Program
    replicates: int
    model: Model
    n0: Any
    tips: list[int]
    mu: fmpq | None
    options: frozenset[str]
    recombines: bool


def read_command(line: str) -> Command:
    if len(line) > _LONGEST_COMMAND or not (match := COMMAND.fullmatch(" ".join(line.split()))):
        raise InvalidValue(f"this is no ms command of up to {_LONGEST_COMMAND:,} characters: {shown(line)}")
    name, copies = re.sub(r".*[/\\]", "", match[1]), read_integer(match[2], "the sample size", 2, MOST_SAMPLES)
    options = [_option(part) for part in re.split(r" (?=--?[A-Za-z])", match[4]) if part]
    given, program = dict(options), _program(name, options)
    model, n0, tips = history_of([x for x in options if x.name in DEMOGRAPHY], copies, program)
    mu = bounded(" ".join(given["-t"]), "θ after -t", zero=True) if "-t" in given else None
    rates = (" ".join(values[_LINKAGE[name] :][:1]) for name, values in options if name in _LINKAGE)
    recombines = any(read_number(rate, "a rate of recombination") != 0 for rate in rates)
    text, replicates = f"{name} {match[2]} {match[3]}{match[4]}", read_integer(match[3], "the replicates", 0)
    return Command(text, program, replicates, model, n0, tips, mu, frozenset(given), recombines)


def _option(text: str) -> Option:
    name, *values = (text.replace("=", " ", 1) if text.startswith("--") else text).split()
    meant = [short for long, short in _LONG.items() if long.startswith(name) and name.startswith("--")]
    name = _LONG.get(name) or (meant[0] if len(meant) == 1 else name)  # mspms takes any clear beginning.
    if name not in {*_OUTPUT, *_LINKAGE, *DEMOGRAPHY} or "tbs" in values:
        cause = "a value that changes with each replicate (tbs)" if "tbs" in values else _UNTESTED.get(name)
        raise InvalidValue(f"cannot test the option {shown(name)}" + (f", which is {cause}" if cause else ""))
    return Option(name, values)


def _program(name: str, options: list[Option]) -> Program:
    """scrm always prints its own name, unless a script stands in for it."""
    if "scrm" in name or any(x.name in ("-eI", "-eps", "-M", "-O", "-oSFS") for x in options):
        return "scrm"
    return "mspms" if "msp" in name else "ms"
