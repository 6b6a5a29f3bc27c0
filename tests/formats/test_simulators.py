"""Real simulators pass, whatever their commands, and output that is wrong does not."""

import gzip
import json
import re

import commands
import pytest
from marks import needs_scrm

RIGHT = [
    "mspms 4 1000 -T -I 2 2 2 -n 2 0.2 -ej 0.3 1 2",
    "mspms 4 1e3 --trees --mutation-rate=3 --structure 2 2 2 1 --recomb 3 100 -c 2 10 --size-change 0.2 0.5",
    "mspms 3 1000 -T -g 1 4 -G 1 -I 2 2 1 -m 1 2 4 -ma x 1 1 x -eN 0.3 1",
    "mspms 2 1000 -T -I 1 2 -es 0.1 1 0.5 -es 0.1 1 0.5 -ej 1 2 1 -ej 1 3 1",
    "mspms 3 1000 -T -I 2 2 1 -n 1 3 -ej 0 1 2 -es 0 2 0.5 -ej 0.8 3 1 -ej 0.8 2 1",
    "scrm 2 1000 -T -es 0.1 1 0.5 -es 0.1 1 0.5 -ej 1 2 1 -ej 1 3 1",
    "scrm 3 2000 -T -I 3 1 1 1 -ej 0.1 2 1 -ej 0.5 3 1",
    "scrm 2 2000 -T -I 2 2 0 -es 0.05 1 0.7 -es 0.05 2 0.6 -ej 0.05 3 2 -ej 0.05 4 1 -ej 2 2 1",
    "scrm 2 2000 -T -I 3 1 1 0 1 -ej 0.1 3 2 -eM 0.2 4",
    "scrm 2 2000 -T -es 0 1 0.5 -ej 1 2 1",
    "scrm 2 2000 -T -eN 0.5 4 -es 0.1 1 0.5 -ej 3 2 1",
    "scrm 3 1000 -T -I 2 2 1 -en 0.5 2 0.1 -ej 0.5 2 1",
    "scrm 3 1000 -O -L -I 2 1 0 -M 1 -eI 0.3 0 1 -eI 0.2 1 0",
    "scrm 2 1000 -T -L -I 2 0 0 1 -eI 0.3 1 1 -print-model",
    "scrm 3 1000 -t 5 -O -r 4 100 -SC rel -l 10r -transpose-segsites -oSFS -I 2 2 1 1 -ema 0.2 x 3 0.5 x",
    "scrm 3 1000 -T -G -1e-1 -eN 1 1",
]


def output(text, claims=None):
    return f"{claims or text}\n{commands.simulate(text)}".encode()


def report(run, data, options=""):
    status, out, err = run(f"check --json {options}", data)
    assert status in (0, 1), err
    return json.loads(out)


@pytest.mark.parametrize("text", [pytest.param(x, marks=[needs_scrm] * ("scrm" in x)) for x in RIGHT])
def test_a_right_program_passes(run, text):
    assert report(run, output(text))["passed"]


@pytest.mark.parametrize("program", ["mspms", pytest.param("scrm", marks=needs_scrm)])
@pytest.mark.parametrize("seed", range(6))
def test_a_random_command_passes(run, program, seed):
    text = commands.line(program, *commands.command(program, seed), 500)
    assert report(run, output(text))["passed"], text


def test_ms_gives_a_later_event_on_all_demes_to_a_deme_that_a_split_has_made(run):
    """scrm does not, if the event comes first in the command."""
    trees = commands.simulate("mspms 2 2000 -T -I 1 2 -es 0.1 1 0.5 -en 0.12 1 9 -en 0.12 2 9 -ej 3 2 1")
    command = "2 2000 -T -eN 0.12 9 -es 0.1 1 0.5 -ej 3 2 1"
    assert [run("check", f"{name} {command}\n{trees}".encode())[0] for name in ("ms", "scrm")] == [0, 1]


@pytest.mark.parametrize(
    ("ran", "claims", "diagnosis"),
    [
        ("-I 2 2 0 -m 1 2 4 -m 2 1 0.5 -n 2 4", "-I 2 2 0 -m 1 2 0.5 -m 2 1 4 -n 2 4", "migration reversed"),
        ("-I 2 1 1 0.5", "-I 2 1 1 1", "factor of 1/2 on every rate of migration"),
        ("-I 2 1 1 0.1", "-I 2 1 1 1", "factor of 1/10 on every rate of migration"),
        ("-G 8 -eG 0.2 0", "-G 2 -eG 0.2 0", "factor of 4 on every rate of growth"),
    ],
)
def test_wrong_rates_are_named(run, ran, claims, diagnosis):
    assert diagnosis in report(run, output(f"mspms 2 4000 -T {ran}", f"mspms 2 4000 -T {claims}"))["diagnosis"]


def test_with_recombination_the_means_are_tested_and_the_rest_is_named(run):
    text = "mspms 4 1000 -t 20 -T -r 8 10000 -I 2 2 2 -ej 0.5 2 1"
    data = output(text)
    assert re.search(r"segregating_sites beyond its mean.*trees after the first", str(report(run, data)["untested"]))
    assert not report(run, data.replace(b"-t 20", b"-t 26", 1), "--quantity segregating_sites")["passed"]
    assert report(run, gzip.compress(data))["passed"]
    assert "gzip" in run("check", gzip.compress(data)[:-99])[2]


@needs_scrm
def test_the_lines_of_the_spectrum_are_read(run):
    data = output("scrm 4 200 -t 5 -oSFS")
    assert report(run, data, "--quantity sfs")["passed"]
    turned = re.sub(rb"SFS: (\d+) (\d+) (\d+)", rb"SFS: \3 \2 \1", data)
    assert "SFS: line" in report(run, turned, "--quantity sfs")["diagnosis"]


def test_what_is_asked_for_is_tested_or_refused(run):
    data = output("mspms 4 100 -T -I 2 2 2 1")
    assert list(report(run, data, "--quantity sfs")["tests"]) == ["spectrum of lengths"]
    assert list(report(run, data, "--quantity joint_sfs")["tests"]) == ["joint spectrum of lengths"]
    assert "tmrca, total_length, as sfs alone" in report(run, data, "--quantity sfs")["untested"][0]
    assert run("check --quantity segregating_sites", data)[0] == 2
