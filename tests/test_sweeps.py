"""Sweeps in this process, on pools, and on a real local cluster."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import distributed
import pytest
from sympy import Rational as R

import exactcoal as ec
from exactcoal._cli import sweeping

GRID = {"N": [3, 10], "n0": [2, 4, 5]}
MEANS = [{"N": N, "n0": n0, "value": 2 * N * (1 - R(1, n0))} for N in GRID["N"] for n0 in GRID["n0"]]
SWEEP = "sweep --model kingman --N 3,10 --n0 2,4:5 --quantity tmrca.mean --exact"
ROWS = ["N,n0,value", *(f"{row['N']},{row['n0']},{row['value']}" for row in MEANS)]


def rows(path):
    return [line for line in path.read_text().splitlines() if not line.startswith("#")]


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.parametrize("executor", [nullcontext, ThreadPoolExecutor, processes])
def test_rows_come_in_grid_order_and_a_failure_loses_no_other(executor):
    with (
        executor() as pool,
        pytest.warns(RuntimeWarning, match="2 of 8 points failed, the first at N=3, n0=0"),
    ):
        found = ec.sweep(lambda N, n0: ec.solve(ec.Kingman(N), n0).tmrca.mean(), GRID | {"n0": [2, 4, 0, 5]}, pool)
    assert [row for row in found if "error" not in row] == MEANS
    assert found[2]["value"] is None
    assert "n0 must be" in found[2]["error"]


def test_bad_sweeps_are_refused():
    for grid, executor, word in [
        ({"N": 3}, None, "N"),
        ({"value": [1]}, None, "value"),
        (GRID, 2, "executor"),
    ]:
        with pytest.raises(ec.ExactcoalError, match=word):
            ec.sweep(print, grid, executor)


def test_a_cluster_survives_a_killed_worker(client, tmp_path, run):
    marker = tmp_path / "killed"

    def mean(N, n0):
        if (N, n0) == (10, 2) and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return ec.solve(ec.Kingman(N), n0).tmrca.mean()

    assert ec.sweep(mean, GRID, client.get_executor()) == MEANS
    assert marker.exists()
    (long,) = ec.sweep(
        lambda N: ec.solve(ec.WrightFisher(N), 2).probability(2, 2000), {"N": [1000]}, client.get_executor()
    )
    assert long["value"] == R(999, 1000) ** 2000
    assert len(str(long["value"])) > 12_000
    path = tmp_path / "means.csv"
    assert run(f"{SWEEP} --scheduler {client.scheduler.address} -o {path}")[0] == 0
    assert rows(path) == ROWS


def test_the_command_resumes(run, tmp_path, monkeypatch):
    path = tmp_path / "means.csv"
    assert run(f"{SWEEP} --jobs 2 -o {path}") == (0, "", "")
    assert rows(path) == ROWS
    assert run(f"check {path}")[0] == 0
    whole = path.read_text()
    path.write_text(whole[: whole.index("10,4,15") + 6])
    computed, cell = [], sweeping._cell
    monkeypatch.setattr(sweeping, "_cell", lambda *given, **point: computed.append(point) or cell(*given, **point))
    assert run(f"{SWEEP} -o {path}")[0] == 0
    assert (path.read_text(), computed) == (whole, [{"N": "10", "n0": "4"}, {"N": "10", "n0": "5"}])


@pytest.mark.parametrize("other", ["--N 3,11", "--quantity tmrca.variance", "--model moran"])
def test_a_file_of_another_sweep_is_left_alone(run, tmp_path, other):
    path = tmp_path / "means.csv"
    run(f"{SWEEP} -o {path}")
    whole = path.read_text()
    status, _, err = run(f"{SWEEP} {other} -o {path}")
    assert (status, "different sweep" in err, path.read_text()) == (2, True, whole)
    path.write_text("my notes")
    assert (run(f"{SWEEP} -o {path}")[0], path.read_text()) == (2, "my notes")


def test_a_failing_point_is_reported(run, tmp_path):
    path = tmp_path / "means.csv"
    status, _, err = run(f"sweep --model discrete-kingman --N 3,10 --n0 2,4 --quantity tmrca.mean -o {path}")
    assert (status, rows(path)) == (1, ["N,n0,value", "3,2,3.0", "10,2,10.0", "10,4,15.0"])
    assert "failed at N=3, n0=4" in err


def test_samples_with_demes(run, tmp_path):
    path = tmp_path / "demes.csv"
    command = (
        f"sweep --model structured --sizes 1,1 --migration '0,1;1,0' --n0 '2,0;1,1' --quantity tmrca.mean -o {path}"
    )
    assert run(command)[0] == run(command)[0] == run(f"check {path}")[0] == 0
    assert rows(path) == ["n0,value", '"2,0",2.0', '"1,1",2.5']


def test_ctrl_c_stops_the_workers_and_keeps_finished_rows(tmp_path):
    path = tmp_path / "means.csv"
    options = f"sweep --model wright-fisher --N 1e4 --n0 2,400,401 --quantity tmrca.mean --exact --jobs 2 -o {path}"
    with subprocess.Popen(
        [sys.executable, "-m", "exactcoal", *options.split()], stderr=subprocess.PIPE, text=True
    ) as job:
        while job.poll() is None and not (path.exists() and len(rows(path)) > 1):
            time.sleep(0.05)
        job.send_signal(signal.SIGINT)
        assert (job.communicate()[1].strip(), job.returncode) == ("exactcoal: interrupted", 130)
    assert rows(path) == ["N,n0,value", "10000,2,10000"]


def test_dask_keeps_replicates_apart_and_reports_what_cannot_be_sent():
    import distributed

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        rows = ec.sweep(
            lambda N: ec.simulate(ec.Kingman(N), 2, paths=1).tmrca[0], {"N": [1] * 4}, client.get_executor()
        )
        assert len({row["value"] for row in rows}) == 4
        with pytest.warns(RuntimeWarning, match="1 of 2 points failed"):
            rows = ec.sweep(lambda N: (x for x in ()) if N else 7, {"N": [0, 1]}, client.get_executor())
    assert (rows[0]["value"], rows[1]["value"], "pickle" in rows[1]["error"]) == (7, None, True)
