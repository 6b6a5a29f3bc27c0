"""What `exactcoal check` does."""

import io
import json
import math
import os
from collections.abc import Iterable
from functools import cache
from typing import Any, BinaryIO

from .._arithmetic.expressions import to_sympy
from .._arithmetic.reading import read_integer
from .._checking.comparison import Tolerance
from .._checking.files import check_sheet, check_spectrum_file, read_draws
from .._checking.references import Reference, describe
from .._checking.report import CheckReport
from .._checking.sampling.report import SampleReport, read_level
from .._checking.sampling.samples import check_genealogies, check_law, check_sequences
from .._checking.sampling.topologies import check_topologies
from .._checking.verdict import left_out
from .._formats.ms_command import MOST_SAMPLES
from .._formats.ms_output import is_ms, read_ms
from .._formats.sheets import Source
from .._formats.spectra import Spectra, read_spectra
from .._formats.text import Peeked
from .._formats.tips import numbered_copies
from .._formats.trees.files import is_tree_file, read_trees
from .._formats.trees.genes import of_tskit, read_first_topologies, read_topologies
from .._formats.trees.sequences import MAGIC, load_sequences
from .._models.base import Model
from .._results.access import plan_of
from .._results.quantities import Quantity
from .._results.solution import Solution
from .._results.solve import solve
from .._results.unsampled.gene_trees import gene_trees
from .._support.declarations import DISTRIBUTIONS
from .._support.errors import InvalidValue, shown
from .catalogue import ARGUMENTS, FLAGS, LIST_OPTIONS, NUMBER_OPTIONS
from .grids import Column, flag, given_arguments, quantity_of
from .problems import Problem, value

_TOLERANCES = ("rtol", "atol", "ulps")
_OF_A_MODEL = ("model", "demes", "newick", "epoch", *NUMBER_OPTIONS, *LIST_OPTIONS)
_OF_GENEALOGIES = ("tmrca", "total_length", "segregating_sites", "sfs", "joint_sfs")


def run_check(file: BinaryIO, options: dict[str, Any], as_json: bool) -> tuple[bool, str]:
    """Whether the file passed, and the report."""
    if file.isatty():
        raise InvalidValue("give a FILE to check, or pipe one in")
    report = _report(Peeked(file), os.path.basename(str(getattr(file, "name", ""))), options)
    return report.passed, json.dumps(_strict(report.to_dict()), indent=1, default=repr) if as_json else repr(report)


def _report(stream: Peeked, name: str, options: dict[str, Any]) -> CheckReport | SampleReport:
    """The content says what kind of file it is."""
    asked = (options["quantity"] or "").lower().replace("-", "_")
    if stream.first_bytes.startswith(MAGIC) or is_ms(stream.head) or is_tree_file(stream.head):
        return _check_genealogies(stream, asked or None, options)
    source = Source(io.BufferedReader(stream))
    return left_out(_check_text(source, name, asked, options), *source.untested)


def _check_text(source: Source, name: str, asked: str, options: dict[str, Any]) -> CheckReport | SampleReport:
    problem = Problem.of(options, source.description)
    asked = asked or (source.description or {}).get("quantity", "")
    if asked.partition("(")[0] in ("", "sfs", "joint_sfs") and options["i"] is None:
        found = read_spectra(source, name, bare=bool(asked) and source.description is None)
        if found:
            return _check_spectra(found, source, problem, asked, options)
    if asked == "topologies" or (options["newick"] and not asked):
        raise InvalidValue("the input does not begin with a tree in Newick or NEXUS; for a table, give its --quantity")
    if not asked:
        raise InvalidValue("give --quantity, such as probability, tmrca.cdf or sfs; or tmrca for a file of draws")
    return (_check_draws if asked in DISTRIBUTIONS else _check_values)(source, problem, asked, options)


def _refuse(options: dict[str, Any], names: Iterable[str], why: str) -> None:
    if given := [name for name in names if options[name] not in (None, ()) and options[name] is not False]:
        raise InvalidValue(f"{why}, so leave out {flag(given[0])}")


def _check_genealogies(stream: Peeked, asked: str | None, options: dict[str, Any]) -> SampleReport:
    sequences = stream.first_bytes.startswith(MAGIC)
    if asked == "topologies" or (options["newick"] and not asked and options["n0"] is None):
        return _check_topologies(stream, options)
    unused = (name for name in ARGUMENTS if not (sequences and name == "mutation_rate"))
    _refuse(options, (*_TOLERANCES, *unused, *FLAGS), "genealogies are tested whole, at a --level")
    if asked not in (None, *_OF_GENEALOGIES):
        raise InvalidValue(
            f"genealogies cannot be tested for {shown(asked)}, but for {', '.join(_OF_GENEALOGIES)} or topologies"
        )
    read_level(level := options["level"])
    if sequences or is_tree_file(stream.head):
        solution = Problem.of(options).solution()
        read_integer(plan_of(solution).copies, "n0", 2, MOST_SAMPLES)
        if sequences:
            mu = options["mutation_rate"] and value(options["mutation_rate"], "mutation_rate")
            return check_sequences(load_sequences(io.BufferedReader(stream)), solution, level, mu, asked)
        found = read_trees(stream.lines(), plan_of(solution.numeric()), asked)
        return check_genealogies(found, solution, level, f"trees for {describe(solution)}", None, asked)
    _refuse(options, _OF_A_MODEL, "the first line gives the model")
    command, found = read_ms(stream.lines(), asked)
    solution = solve(command.model, command.n0, budget=options["budget"])
    mu = None if command.mu is None else to_sympy(command.mu)
    return check_genealogies(found, solution, level, shown(command.text, 150), mu, asked)


def _check_topologies(stream: Peeked, options: dict[str, Any]) -> SampleReport:
    unused = (*_TOLERANCES, *ARGUMENTS, *(name for name in FLAGS if name != "unrooted"))
    _refuse(options, unused, "topologies are tested by their frequencies, at a --level")
    if is_ms(stream.head):
        _refuse(options, _OF_A_MODEL, "the first line gives the model")
        command, _ = read_ms(iter(lines := list(stream.lines())), None)
        if not (trees := list(read_first_topologies(lines))):
            raise InvalidValue("this output has no trees; run the program with -T")
        demes = numbered_copies(plan_of(solve(command.model, command.n0)), trees[0].tips)
        model: Model = command.model
    else:
        problem, demes = Problem.of(options), {}
        if stream.first_bytes.startswith(MAGIC):
            trees = [of_tskit(sequence.first()) for sequence in load_sequences(io.BufferedReader(stream))]
        else:
            trees = list(read_topologies(stream.lines()))
        if trees and options["n0"] is not None:
            demes = numbered_copies(plan_of(problem.solution()), trees[0].tips)
        model = problem.built()
    law = gene_trees(model, demes, budget=options["budget"])
    return check_topologies(trees, law, options["level"], unrooted=options["unrooted"])


def _check_spectra(
    found: Spectra, source: Source, problem: Problem, asked: str, options: dict[str, Any]
) -> CheckReport | SampleReport:
    solution, recorded = problem.solution(), (source.description or {}).get("arguments")
    if options["mutation_rate"] is None and isinstance(recorded, dict) and not options["normalized"]:
        options = options | {"mutation_rate": recorded.get("mutation_rate") and str(recorded["mutation_rate"])}
    joint = len(plan_of(solution).axes) > 1 and (found.numbers.ndim > 2 or found.demes is not None)
    quantity = quantity_of(asked or ("joint_sfs" if joint else "sfs"), options).shaped(solution)
    rate = given_arguments(options, ("mutation_rate",), "a whole spectrum").values()
    if "mutations" in quantity.forms and not rate:
        raise InvalidValue("the spectrum counts mutations; give --mutation-rate")
    reference = Reference(
        quantity, solution, (), (), tuple(value(x, "mutation_rate") for x in rate), options["normalized"]
    )
    return check_spectrum_file(
        found, reference, Tolerance.read(*(options[name] for name in _TOLERANCES)), options["level"]
    )


def _check_draws(source: Source, problem: Problem, asked: str, options: dict[str, Any]) -> SampleReport:
    quantity = Quantity(asked, "mean")
    given = given_arguments(options, quantity.arguments, asked)
    if missing := [name for name in quantity.arguments if name not in given]:
        raise InvalidValue(f"draws of {asked} need {flag(missing[0])}")
    _refuse(options, (*_TOLERANCES, *FLAGS), "draws are tested at a --level")
    law = quantity.distribution(problem.solution(), [value(given[name], name) for name in quantity.arguments])
    draws, lines = read_draws(source, asked)
    return check_law(draws, law, options["level"], lines)


def _check_values(source: Source, problem: Problem, asked: str, options: dict[str, Any]) -> CheckReport:
    quantity = quantity_of(asked, options)
    if quantity.method == "joint_sfs":
        quantity = quantity.shaped(problem.solution())
    doubles = Column(quantity, exact=False, digits=None)
    given = given_arguments(options, quantity.arguments, quantity)

    @cache
    def solution_of(cells: tuple[tuple[str, Any], ...]) -> Solution:
        for name, cell in cells:
            if options[name] is not None and (
                isinstance(cell, str) or value(f"{options[name]}", name) != value(f"{cell}", name)
            ):
                raise InvalidValue(f"{name} is {cell} here, but --{name} is {options[name]}; give one of them")
        return problem.with_parameters(dict(cells)).solution()

    tolerance = Tolerance.read(options["rtol"], options["atol"], options["ulps"])
    fixed = {name: doubles.argument(text, name) for name, text in given.items()}
    return check_sheet(source, quantity, fixed, NUMBER_OPTIONS, solution_of, tolerance)


def _strict(data: Any) -> Any:
    """JSON has no NaN or infinity, so they go as text."""
    if isinstance(data, dict):
        return {key: _strict(entry) for key, entry in data.items()}
    return repr(data) if isinstance(data, float) and not math.isfinite(data) else data
