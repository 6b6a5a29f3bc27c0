"""solve, table and latex."""

import csv
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
import sympy
from sympy import Rational as R

import exactcoal as ec

DATA = Path(__file__).parents[1] / "data"
HALF = R(1, 2)


def rows_of(text):
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def test_summary(run):
    status, out, err = run("solve --model wright-fisher --N 200 --n0 20")
    assert (status, err) == (0, "")
    assert all(words in out for words in ("generations", "379.298078465", "digits)", "A(1, 2)"))
    assert max(map(len, out.splitlines())) < 120
    assert "N*(4*N - 3)/(3*N - 2)" in run("solve --model wright-fisher --N N --n0 3")[1]
    assert "2*harmonic(n - 1)" in run("solve --model kingman --n0 n")[1]


def test_a_summary_through_epochs_falls_back_on_decimals(run):
    status, out, _ = run(f"solve --demes {DATA}/split.yaml --ploidy 2 --n0 4,4")
    law = ec.solve(ec.from_demes(DATA / "split.yaml", ploidy=2), (4, 4)).numeric(12).total_length
    assert status == 0
    assert f"{law.standard_deviation()}\n" in out


def test_json_holds_whole_values(run):
    summary = json.loads(run("solve --model wright-fisher --N 1e4 --n0 70 --json")[1])
    mean = ec.solve(ec.WrightFisher(10_000), 70).tmrca.mean()
    assert summary["tmrca"]["mean"] == {"exact": str(mean), "double": mean.p / mean.q}
    assert (summary["time_unit"], len(summary["amplitudes"])) == ("generations", 70)


@pytest.mark.parametrize(
    ("options", "model", "n0"),
    [
        ("--model moran --N 5 --mu 0.1", ec.Moran(5, R(1, 10)), 3),
        ("--model Kingman --N 2^3/5", ec.Kingman(R(8, 5)), 3),
        ("--model discrete_kingman --N 9", ec.DiscreteKingman(9), 3),
        ("--model discrete-moran --N 9", ec.DiscreteMoran(9), 3),
        ("--model wright-fisher --N 4 --progeny 2", ec.WrightFisher(4, 2), 3),
        ("--model cannings --law '2,1,0:1/2;1,1,1:1/2'", ec.Cannings({(2, 1, 0): HALF, (1, 1, 1): HALF}), 3),
        ("--model beta --alpha 3/2 --groups 4", ec.Beta(1.5, groups=4), 3),
        ("--model bolthausen-sznitman --N 2", ec.BolthausenSznitman(2), 3),
        ("--model dirac --psi .5 --c 3", ec.Dirac(HALF, 3), 3),
        (
            "--model lambda --atoms '0:1;1:2' --density 2*x",
            ec.LambdaCoalescent({0: 1, 1: 2}, lambda x: 2 * x),
            3,
        ),
        (
            "--model structured --sizes 1,2 --migration '0,1;2,0'",
            ec.Structured([1, 2], [[0, 1], [2, 0]]),
            (2, 1),
        ),
        ("--model kingman --epoch '1: N=3'", ec.Epochs([(0, ec.Kingman()), (1, ec.Kingman(3))]), 3),
        (f"--demes {DATA}/split.yaml --ploidy 2", ec.from_demes(DATA / "split.yaml", ploidy=2), (1, 1)),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_every_model_with_every_command(run, options, model, n0):
    options += f" --n0 {str(n0).replace(' ', '')}"
    mean = ec.solve(model, n0).numeric().tmrca.mean()
    assert json.loads(run(f"solve {options} --json")[1])["tmrca"]["mean"]["double"] == mean
    assert run(f"latex {options} --quantity tmrca.mean")[1].strip() == ec.latex(
        ec.solve(model, n0).tmrca.mean(), display=True
    )
    for layout in ("csv", "json"):
        table = run(f"table {options} --t 0:3 --format {layout}")[1]
        assert run("check --ulps 0.5", table.encode())[0] == 0


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve --model kingman --n0 2.5", "n0"),
        ("solve --model kingman --n0 -3", "n0"),
        ("solve --model kingman", "--n0"),
        ("solve --model moran --N 5 --mu nan --n0 3", "mu"),
        ("solve --model moran --N 5 --mu -1 --n0 3", "mu"),
        ("solve --model moran --n0 3", "needs --N"),
        ("solve --model kingman --alpha 1 --n0 3", "no --alpha"),
        ("solve --model discrete-kingman --N 10 --n0 6", "n0"),
        ("solve --model wright-fisher --N 5 --progeny 1 --n0 2", "never reach"),
        ("solve --model island --n0 3", "kingman, moran, wright-fisher"),
        ("solve --model kingman --n0 3 --N '__import__(\"os\").getpid()'", "formula"),
        ("solve --model kingman --n0 3 --N N.real", "formula"),
        ("solve --model kingman --n0 3 --N 9**9**9", "too large"),
        ("solve --model kingman --n0 3 --N 1/0", "finite"),
        ("solve --model kingman --n0 3 --N ''", "formula"),
        ("solve --model kingman --n0 1e9", "budget"),
        ("solve --model wright-fisher --N 1e6 --n0 2000", "exactcoal table"),
        ("solve --model kingman --n0 3 --epoch 5", "--epoch"),
        ("solve --demes absent.yaml --ploidy 2 --n0 1,1", "cannot read"),
        (f"solve --demes {DATA}/split.yaml --n0 1,1", "--ploidy"),
        ("solve --nonsense", "--nonsense"),
        ("table --model kingman --n0 3", "needs --t"),
        ("table --model kingman --n0 3 --t 5:1", "going up"),
        ("table --model kingman --n0 3 --t 0:1e12", "limit"),
        ("table --model kingman --n0 3 --t 1 --s 1", "no --s"),
        ("table --model kingman --N N --n0 3 --t 1", "--exact"),
        ("table --model kingman --n0 3 --quantity height", "unknown quantity"),
        ("table --model kingman --n0 3 --t 1 -o absent/x.csv", "folder"),
        ("latex --model kingman --n0 3 --quantity probability", "needs --n"),
    ],
)
def test_bad_input_gets_one_line(run, command, words):
    status, out, err = run(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_table_values(run):
    command = "table --model kingman --n0 2 --quantity tmrca.ccdf --t 0:0.3:0.1,inf"
    rows = rows_of(run(command)[1])
    assert [row["t"] for row in rows] == ["0", "0.1", "0.2", "0.3", "inf"]
    assert [float(row["value"]) for row in rows] == [float(sympy.exp(-R(t)).n(40)) for t in (0, 0.1, 0.2, 0.3)] + [0]
    assert rows_of(run(f"{command} --exact")[1])[1]["value"] == "exp(-1/10)"
    assert rows_of(run(f"{command} --digits 30")[1])[1]["value"] == str(sympy.exp(R(-1, 10)).n(30))
    table = json.loads(run("table --model kingman --N 3 --n0 4 --quantity sfs --format json")[1])
    assert (table["version"], table["time_unit"], table["parameters"]) == (
        1,
        "generations",
        {"N": "3", "n0": "4"},
    )
    assert table["rows"] == [{"i": i, "value": 6 / i} for i in (1, 2, 3)]
    median = rows_of(run("table --model kingman --n0 2 --quantity tmrca.icdf --p 0.5")[1])
    assert float(median[0]["value"]) == math.log(2)


@pytest.mark.parametrize("form", ["--exact", "--digits 40", "--exact --format json"])
def test_long_and_exact_tables_can_be_checked(run, form):
    for problem in ("--model wright-fisher --N 1000 --t 3,2000", "--model kingman --t 0.1,1/3"):
        table = run(f"table {problem} --n0 3 {form}")[1].encode()
        assert run("check --rtol 1e-22", table)[0] == 0
        assert run("check --N 2000", table)[0] == 1


@pytest.mark.parametrize("name", ["table-version-1.csv", "table-version-1.json"])
def test_stored_tables_open_and_later_versions_are_refused(run, name):
    status, out, _ = run(f"check {DATA / name} --json")
    assert (status, json.loads(out)["points"]) == (0, 9)
    assert run("check", (DATA / name).read_bytes().replace(b"0.0625", b"0.06250001"))[0] == 1
    later = (DATA / name).read_bytes().replace(b"version: 1", b"version: 2").replace(b'"version": 1', b'"version": 2')
    assert "version 2" in run("check", later)[2]


def test_a_stored_spectrum_opens(run):
    """As the release c75ff6a wrote it. Its entry (0, 1) is 50203/12814."""
    stored = (DATA / "table-version-1.fs").read_bytes()
    assert repr(50203 / 12814).encode() in stored
    status, out, _ = run(f"check {DATA / 'table-version-1.fs'} --json")
    assert (status, json.loads(out)["points"]) == (0, 7)
    assert run("check", stored.replace(b"3.91782", b"3.91783"))[0] == 1
    assert "version 2" in run("check", stored.replace(b"version: 1", b"version: 2"))[2]


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_file(run, tmp_path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    path = tmp_path / "table.csv"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    assert run(f"table --model kingman --n0 3 --t 1 -o {path}")[0] in (2, 130)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])


def test_latex_options(run):
    out = run("latex --model kingman --N N --n0 2 --quantity tmrca.cdf --name 'F(t)' --label eq:F --document")[1]
    assert r"F(t) = 1 - e^{-t/N} \label{eq:F}" in out
    assert out.startswith(r"\documentclass")
    assert "A = " in run("latex --model kingman --n0 3 --quantity amplitudes")[1]
    assert "P(3, t)" in run("latex --model kingman --n0 3")[1]


def test_help_loads_no_mathematics():
    script = (
        "import sys\nfrom exactcoal._cli.app import app, main\nfor name in app.commands: main([name, '--help'])\n"
        "assert not {'sympy', 'numpy', 'flint'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("matplotlib.pyplot", "plot", lambda: ec.plot.cdf(ec.solve(ec.Kingman(), 2).tmrca)),
        ("demes", "demes", lambda: ec.from_demes("x.yaml", ploidy=2)),
    ],
)
def test_a_missing_extra_names_its_install_command(monkeypatch, module, extra, call):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ec.ExactcoalError, match=rf"pip install '\.\[{extra}\]'"):
        call()


def test_growth_and_ancient_samples_in_every_command(run, tmp_path):
    growth = "--model kingman --N 'exponential(2, log(3))' --epoch '1: N=linear(1, -1/4)' --n0 2,1@1/2"
    model = ec.Epochs(
        [(0, ec.Kingman(ec.ExponentialGrowth(2, sympy.log(3)))), (1, ec.Kingman(ec.LinearGrowth(1, "-1/4")))]
    )
    law = ec.solve(model, [ec.Sample(2), ec.Sample(1, time="1/2")]).numeric().tmrca
    assert f"{law.mean():.10f}"[:-1] in run(f"solve {growth}")[1]
    assert "E}_{1}" in run(f"latex {growth} --quantity tmrca.mean")[1]
    for options in ("--quantity tmrca.cdf --t 0:3:0.5", "--quantity tmrca.mean --exact"):
        assert run(f"table {growth} {options} -o {tmp_path}/a.csv")[0] == run(f"check {tmp_path}/a.csv")[0] == 0
    sweep = "sweep --model kingman --N 'exponential(2,1),3' --n0 '2;2,1@1' --quantity tmrca.mean"
    assert run(f"{sweep} -o {tmp_path}/b.csv")[0] == run(f"check {tmp_path}/b.csv")[0] == 0
    assert (tmp_path / "b.csv").read_text().count("exponential(2,1)") == 3
    assert "LinearGrowth" in run("solve --model kingman --N 'N*(1+g*t)' --n0 2")[2]


def test_growth_goes_on_through_an_epoch_that_leaves_it_alone(run):
    table = "table --model beta --alpha 1.5 --N 'exponential(2,1)' --n0 4 --quantity tmrca.mean"
    assert run(table)[1].split()[-1] == run(f"{table} --epoch '0.5: groups=1'")[1].split()[-1]
