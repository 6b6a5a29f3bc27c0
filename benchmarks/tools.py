"""The simulator, expansions, the file checker, and sweeps on two cores."""

import io
import multiprocessing
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

import distributed
import msprime
import numpy as np
import sympy

import exactcoal as ec
from exactcoal._cli.app import main as command_line

from .timing import alone, report, timed

HEAVY = {"N": range(10_000, 10_008), "n0": [150, 130, 110]}


def heavy(N: int, n0: int) -> sympy.Expr:
    return ec.solve(ec.WrightFisher(N), n0).tmrca.variance()


def simulation() -> None:
    paths, law = 100_000, ec.solve(ec.Kingman(), 20).tmrca
    ours, heights = timed(lambda: ec.simulate(ec.Kingman(), 20, paths=paths, seed=1).tmrca)
    theirs, roots = timed(
        lambda: [x.max_root_time for x in msprime.sim_ancestry(20, ploidy=1, num_replicates=paths, random_seed=1)], 1
    )
    assert ec.check_samples(heights, law) and ec.check_samples(roots, law)
    report("100,000 Kingman paths, n0 = 20", ours, "msprime, which builds whole trees,", theirs)


def expansion() -> None:
    N = sympy.Symbol("N", positive=True)
    theirs, mean = timed(lambda: ec.solve(ec.WrightFisher(N), 20).tmrca.mean())
    report("expansion of the mean to order 20, n0 = 20", timed(lambda: ec.expansion(mean, N, 20))[0], "solving", theirs)


def file_check() -> None:
    times = np.linspace(0.05, 20, 100_000)
    theirs, values = timed(lambda: ec.solve(ec.Kingman(), 20).numeric().tmrca.cdf(times), 1)
    text = "t,value\n" + "".join(f"{t},{value}\n" for t, value in zip(times, values, strict=True))
    command = [sys.executable, "-m", "exactcoal", "check", "--model=kingman", "--n0=20", "--quantity=tmrca.cdf"]
    ours, _ = timed(lambda: subprocess.run(command, input=text, text=True, check=True, capture_output=True), 1)
    report("checking a file of 100,000 rows", ours, "computing its values", theirs)


def sweeps() -> None:
    def beside_one_process(name: str, executor: Any, warm: Callable[[], Any]) -> None:
        warm()
        seconds, found = timed(lambda: ec.sweep(heavy, HEAVY, executor), 1)
        assert found == expected
        report(f"sweep on {name}", seconds, "one process", serial)

    light = {"N": range(5, 13), "n0": [3]}
    serial, expected = timed(lambda: ec.sweep(heavy, HEAVY), 1)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        beside_one_process("two processes", pool, lambda: ec.sweep(heavy, light, pool))
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        beside_one_process("two Dask workers", client.get_executor(), lambda: client.run(heavy, 5, 3))


def check_stream(path: str) -> None:
    with suppress(SystemExit), redirect_stdout(io.StringIO()) as out:
        command_line(["check", path])
    assert out.getvalue().startswith("PASSED")


def ms_output() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in (10, 100_000):
            with open(f"{folder}/{count}", "w") as stream:
                options = f"10 {count} -t 5 -T -eN 0.1 0.5 -seeds 1 2 3".split()
                command = [Path(sys.executable).with_name("mspms"), *options]
                writing, _ = timed(lambda: subprocess.run(command, stdout=stream, check=True), 1)  # noqa: B023
        seconds, megabytes = alone(check_stream, (f"{folder}/10",), (f"{folder}/100000",))
    report("checking 100,000 replicates of mspms", seconds, "writing them", writing, f"{megabytes:.0f} MB.")


def main() -> None:
    ms_output()
    simulation()
    expansion()
    file_check()
    sweeps()
