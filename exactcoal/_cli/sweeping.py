"""What `exactcoal sweep` does: a table over parameters too, written row by row so that it can resume."""

import csv
import json
import math
import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from .._formats import tables
from .._formats.text import decode, require_folder, write_whole
from .._results.solution import Solution
from .._support.declarations import SPECTRA
from .._support.errors import ExactcoalError, InvalidValue
from .._support.extras import require
from .._sweeps import describe, grid_points, outcomes
from .catalogue import NUMBER_OPTIONS
from .grids import Column, axis, check_rows
from .problems import Problem

_CONNECT_SECONDS = 10


def run_sweep(options: dict[str, Any], output: Path, jobs: int | None, scheduler: str | None) -> Iterator[str]:
    """Compute the rows that `output` lacks, and yield a message for each point that fails."""
    if jobs and scheduler:
        raise InvalidValue("give --jobs or --scheduler, not both")
    if output.suffix.lower() in (".json", ".fs"):
        raise InvalidValue(f"a sweep is written as CSV, row by row; give --output another name than {output}")
    require_folder(output)
    problem, column = Problem.of(options), Column.of(options)
    grid = {name: _values(name, problem) for name in NUMBER_OPTIONS if name in problem.parameters}
    sample = _sample_of(problem, grid) if column.quantity.method in SPECTRA or not problem.sampled else None
    column = column.shaped(sample) if sample else column
    parameters, arguments = list(grid), column.axes(options, sample if len(grid.get("n0", [0])) == 1 else None)
    grid |= arguments
    check_rows(math.prod(map(len, grid.values())))
    points = grid_points(grid)
    description = column.description(problem, _time_unit(problem, column, parameters, points))
    description |= {"arguments": {name: options.get(name) or "all" for name in arguments}}
    columns = [*grid, "value"]
    finished = _finished_rows(output, description, {tuple(point.values()) for point in points})

    def rewrite() -> None:
        keys = (tuple(point.values()) for point in points)
        write_whole(output, tables.to_csv(description, columns, ([*k, finished[k]] for k in keys if k in finished)))

    waiting = [point for point in points if tuple(point.values()) not in finished]
    with _executor(jobs, scheduler) as executor:
        rewrite()
        results = outcomes(partial(_cell, problem, column), waiting, executor)
        with output.open("a", encoding="utf-8", newline="") as stream, closing(results):
            for i, outcome in results:
                if "error" in outcome:
                    yield f"{describe(waiting[i])}: {outcome['error']}"
                else:
                    finished[key := tuple(waiting[i].values())] = outcome["value"]
                    stream.write(tables.csv_line([*key, outcome["value"]]))
                    stream.flush()
    rewrite()


def _values(name: str, problem: Problem) -> list[str]:
    text = problem.parameters[name]
    return list(dict.fromkeys(text.split(";"))) if name == "n0" and problem.lists_its_sample else axis(text, name)


def _sample_of(problem: Problem, grid: dict[str, list[str]]) -> Solution:
    """The first valid point, which shows the shape of a spectrum."""
    for values in product(*grid.values()):
        with suppress(ExactcoalError):
            return problem.with_parameters(dict(zip(grid, values, strict=True))).solution()
    return problem.with_parameters({name: values[0] for name, values in grid.items()}).solution()


def _time_unit(problem: Problem, column: Column, parameters: list[str], points: list[dict[str, str]]) -> str:
    """The unit of the points that are valid. If none is, the options themselves are wrong."""
    units: set[str] = set()
    errors = []
    for values in dict.fromkeys(tuple(point[name] for name in parameters) for point in points):
        try:
            solution = problem.with_parameters(dict(zip(parameters, values, strict=True))).solution()
            units.add(column.view(solution).model.time_unit)
        except ExactcoalError as error:
            errors.append(error)
    if not units:
        raise errors[0]
    return " or ".join(sorted(units))


def _cell(problem: Problem, column: Column, /, **point: str) -> str:
    problem = problem.with_parameters({name: point[name] for name in point if name in NUMBER_OPTIONS})
    solution = _solution(problem.model, json.dumps(problem.parameters), problem.budget, problem.sampled)
    arguments = [column.argument(point[name], name) for name in column.quantity.arguments]
    return tables.cell(column.quantity.at(column.view(solution), arguments))


@lru_cache(maxsize=1)
def _solution(model: str, parameters: str, budget: float, sampled: bool) -> Solution:
    """Neighbouring points often differ in an argument alone, and then share their work."""
    return Problem(model, json.loads(parameters), budget, sampled).solution()


def _finished_rows(output: Path, description: dict, keys: set[tuple]) -> dict[tuple, str]:
    if not output.exists() or not output.stat().st_size:
        return {}
    *lines, _cut_short = decode(output.read_bytes()).replace("\r\n", "\n").split("\n")
    recorded = tables.read_description(lines) or {}
    if different := [key for key in description if recorded.get(key) != description[key]]:
        why = f"is from a different sweep (see its {different[0]})" if recorded else "is not from a sweep"
        raise InvalidValue(f"{output} {why}; give another --output, or remove it")
    rows = [(i, line) for i, line in enumerate(lines, 1) if line and not line.startswith("#")]
    finished = {}
    for number, line in rows[1:]:
        # A value may be longer than the csv module reads, and is the only cell that can be.
        prefixes = (at for at, character in enumerate(line) if character == ",")
        for at in prefixes:
            with suppress(csv.Error):
                if (key := tuple(next(csv.reader([line[:at]], strict=True, skipinitialspace=True)))) in keys:
                    finished[key] = line[at + 1 :].strip('" ')
                    break
        else:
            raise InvalidValue(f"{output}, line {number}: this row is not of this sweep; remove it, or the file")
    return finished


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler:
        distributed = require("distributed", "cluster")
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InvalidValue(f"cannot reach the Dask --scheduler {scheduler}: {error}") from error
        with client:
            yield client.get_executor(pure=False)
    elif jobs and jobs > 1:
        # Ctrl-C is for this process alone, which then stops the workers in the middle of their points.
        pool = ProcessPoolExecutor(
            jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
        )
        others = set(multiprocessing.active_children())
        try:
            yield pool
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            pool.shutdown(cancel_futures=True)
    else:
        yield None
