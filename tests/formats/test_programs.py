"""Files as other programs write them, and the conversions that docs/models.md lists for those programs."""

import contextlib
import csv
import io
import json
import random
from pathlib import Path

import moments
import msprime.cli
import numpy as np
import pytest

import exactcoal as ec

SCRM = (Path(__file__).parents[1] / "data/programs/islands.scrm").read_text()
KINGMAN = "--model kingman --n0 4 --mutation-rate 1/2"
SPLIT = "--model kingman --n0 2,1@0 --mutation-rate 3"  # Its entries are 3·[[0, 2/3], [4/3, 2/3], [1/3, 0]].
SPECTRA = {
    "dadi": ('# by hand\n5 unfolded "A"\n9 1 0.5 0.333333 9\n1 0 0 0 1\n', KINGMAN),
    "old dadi": ("5\nnan 1 0.5 0.333333 nan\n", KINGMAN),
    "folded": ("5 folded\n0 1.333333 0.5 0 0\n1 0 0 1 1\n", KINGMAN),
    "joint": ("3 2 unfolded\n0 2 4 2 1 0\n1 0 0 0 0 1\n", SPLIT),
    "observed": (
        "1 observations\nd0_0\td0_1\td0_2\td0_3\td0_4\n700 60 30 20 0\n",
        "--model kingman --n0 4 --normalized",
    ),
    "expected": (
        "d0_0\td0_1\td0_2\td0_3\td0_4\t\n0 0.727273 0.272727 0 0\n",
        "--model kingman --n0 4 --normalized --folded",
    ),
    "pair": ("1 observations\n\td0_0\td0_1\td0_2\nd1_0\t0 4 1\nd1_1\t2 2 0\n", SPLIT),
    "multiple": ("1 observations. No. of demes and sample sizes are on next line\n2\t2 1\n0 2 4 2 1 0\n", SPLIT),
    "realSFS": ("700.0 1.000000 0.500000 0.333333 0.0\n", KINGMAN + " --quantity sfs"),
    "winsfs": ("#SHAPE=<3/2>\n0 2 4 2 1 0\n", SPLIT),
    "column": ("1\n0.5\n0.333333\n", KINGMAN + " --quantity sfs"),
    "numbered rows": ("# i sfs\n1 1\n2 0.5\n3 0.333333\n", KINGMAN + " --quantity sfs"),
}


def mspms(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        msprime.cli.get_mspms_runner(f"{command} -seeds 1 2 3".split()).run(out)
    return f"mspms {command}\n" + out.getvalue().partition("\n")[2]


def check(run, text, options=""):
    status, out, err = run(f"check {options}", text.encode())
    return status, out + err


@pytest.mark.parametrize("name", SPECTRA)
def test_a_right_spectrum_passes_and_a_wrong_model_fails(run, name):
    text, options = SPECTRA[name]
    assert check(run, text, options)[0] == 0, check(run, text, options)
    assert check(run, text, options.replace("kingman", "beta --alpha 1"))[0] == 1


def test_counts_are_said_not_to_be_exact(run):
    text = "1 observations\nd0_0 d0_1 d0_2 d0_3 d0_4\n700 61 28 22 0\n"
    assert "Counts from linked sites" in check(run, text, "--model kingman --n0 4 --normalized")[1]


def test_one_deme_of_several(run):
    text = "1 observations\nd1_0 d1_1 d1_2\n0 8 0\n"
    assert check(run, text, "--model structured --sizes 2,2 --migration 0,1;1,0 --n0 3,2")[0] == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("5 unfolded\n0 1 2 3\n1 0 0 0 1\n", "line 2: there are 4 entries"),
        ("5 unfolded\n0 1 2 3 4\n1 0 0 1\n", "line 3: there are 4 flags"),
        ("9999 9999 9999 unfolded\n0\n", "limit"),
        ("1 observations\n d0_0 d0_1\nd1_0 0 1\nd1_1 0\n", "line 4"),
        ("2 observations\nd0_0 d0_1\n0 1\n", "announces"),
        ("(" * 20_000 + ";", "nesting"),
        ("((a:1,b:1):1,c:2);", "3 leaves"),
        ("((a:1,b):1,(c:1,d:1):1);", "length is missing"),
        ("((a:1,b:1):1,(c:1,d:1):1)", "cut short"),
    ],
    ids=range(9),
)
def test_damaged_files_are_refused(run, text, words):
    status, out = check(run, text, "--model kingman --n0 4")
    assert (status, words in out) == (2, True), out


@pytest.mark.parametrize(
    "options",
    [
        "-t 5 -T -eN 0.1 0.5",
        "-t 5",
        "-T -G 3",
        "-t 2 -T -I 2 3 2 -m 1 2 2 -m 2 1 0.3 -n 2 0.5 -eg 0.2 1 2 -ej 0.8 2 1 -eN 1 1",
        "-T -es 0.1 1 0.3 -ej 0.5 2 1",
    ],
)
def test_output_of_mspms_needs_no_options(run, options):
    text = mspms(f"5 1500 {options}")
    assert check(run, text)[0] == 0, check(run, text)
    if "-eN 0.1" in options:
        assert "twice the size in epoch 2" in check(run, text.replace("0.1 0.5", "0.1 0.25", 1))[1]


def test_output_of_scrm(run):
    status, out = check(run, SCRM, "--json")
    assert (status, len(json.loads(out)["tests"])) == (0, 5)
    assert "θ" in check(run, SCRM.replace("-t 3", "-t 0.75", 1))[1]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" -T", " -T -st 5 1", "mutation rate that changes"),
        (" -t 3", " -s 3", "fixed number"),
        (" -T", " -T -X", "'-X'"),
        (" -t 3", " -t tbs", "tbs"),
        ("4 60", "4 61", "announces 61"),
        ("2 3 1", "2 3 2", "sum to 4"),
        ("segsites: ", "segsites: 1", "line 10: .*haplotype"),
    ],
)
def test_what_cannot_be_tested_is_refused_by_name(run, old, new, words):
    status, out = check(run, SCRM.replace(old, new, 1))
    assert status == 2
    assert words.split(".*")[-1] in out


def test_plain_newick(run):
    trees = msprime.sim_ancestry(5, ploidy=1, population_size=50, num_replicates=500, random_seed=1)
    text = "\n".join(x.first().as_newick(precision=2) for x in trees)
    assert check(run, text.replace("),", "),\n"), "--model kingman --N 50 --n0 5")[0] == 0
    assert "N = 50" in check(run, text, "--model kingman --N 100 --n0 5")[1]


@pytest.mark.parametrize("forms", ["", "--folded", "--mutation-rate 1/2"])
def test_moments_loads_our_spectrum(run, tmp_path, forms):
    path = tmp_path / "ours.fs"
    assert run(f"table --model kingman --n0 2,1@0 --quantity joint_sfs {forms} -o {path}")[0] == 0
    right = moments.Spectrum(np.array([[0, 2], [4, 2], [1, 0]]) / (6 if "rate" in forms else 3))
    right, loaded = right.fold() if "folded" in forms else right, moments.Spectrum.from_file(str(path))
    assert (loaded.folded, loaded.mask.tolist()) == (right.folded, right.mask.tolist())
    np.testing.assert_allclose(loaded.compressed(), right.compressed())
    assert run(f"check {path}")[0] == 0


def test_the_units_of_moments():
    """With a reference of N copies: sizes ν·N, times T·N, lineages moving at m/N, and mu = θ/(2N)."""
    size, theta = 1000, 3
    theirs = (theta * moments.Demographics1D.snm([32])).split(0, 16, 16)
    theirs.integrate([2, 0.5], 0.25, m=[[0, 2], [0.5, 0]], theta=theta)
    apart = ec.Structured([2 * size, size / 2], [[0, 2 / size], [0.5 / size, 0]])
    sol = ec.solve(ec.Epochs([(0, apart), (size / 4, ec.Kingman(size))]), (3, 3))
    assert ec.check(theirs.project([3, 3]), sol.joint_sfs, mu=theta / (2 * size), rtol=5e-3)


def test_the_units_of_ms():
    """Its time is that of N = 1/2, with rates as they stand."""
    trees = [line for line in mspms("2 4000 -T -I 2 1 1 -m 1 2 3 -m 2 1 0.5 -n 2 2").splitlines() if line[:1] == "("]
    heights = [float(tree.partition(":")[2].partition(",")[0]) for tree in trees]
    assert ec.check_samples(heights, ec.solve(ec.Structured([0.5, 1], [[0, 3], [0.5, 0]]), (1, 1)).tmrca)


def resaved(text, number, delimiter=","):
    rows, out = list(csv.reader(text.splitlines())), io.StringIO()
    rows = [[x[0], number(float(x[1]))] if x[0][0].isdigit() else x + [""] * (len(x) == 1) for x in rows]
    csv.writer(out, delimiter=delimiter).writerows(rows)
    return "\ufeff" + out.getvalue()


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("number", ["{:.15G}".format, lambda x: f"{x:.2E}" if x < 1e-4 else f"{x:.9f}".rstrip("0")])
def test_our_table_after_a_spreadsheet(run, number, delimiter):
    text = run("table --model kingman --N 1000 --n0 4 --quantity tmrca.cdf --t 5,250.5,500,3000")[1]
    assert check(run, resaved(text, number, delimiter))[0] == 0
    assert check(run, resaved(text, lambda x: number(x * 1.00001), delimiter))[0] == 1


def test_text_that_we_write_stays_text(run, tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text(
        "description: a,=1+1;@b, -c\ntime_units: generations\ndemes: [{name: A, epochs: [{start_size: 5}]}]"
    )
    text = run(f"table --demes {path} --ploidy 2 --n0 2 --quantity tmrca.mean")[1]
    text2 = run("table --model kingman --N N --n0 2 --quantity tmrca.logccdf --t 1 --exact")[1]
    cells = [x for d in ",;" for row in csv.reader((text + text2).splitlines(), delimiter=d) for x in row]
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+", "-"))]
    assert check(run, text)[0] == 0


def test_draws(run):
    options, draws = "--model kingman --n0 2 --quantity tmrca", np.random.default_rng(1).exponential(size=50)
    for text in ("rep\n" + "\n".join(map(str, draws)), "\n".join(map(str, range(1, 50)))):
        assert "no column of values" in check(run, text, options)[1]
    for bad in ("", "-1"):
        rows = "".join(f"{i},{bad if i == 3 else x}\n" for i, x in enumerate(draws))
        assert "impossible is at line 5" in check(run, "run,value\n" + rows, options)[1]


FUZZED = SPECTRA | {
    "scrm": ("\n//".join(SCRM.replace("4 60", "4 2").split("\n//")[:3]), "--quantity tmrca"),
    "growth": ("ms 2 1 -T -G 2 -eN 0.5 1\n1 2 3\n\n//\n(1:0.200,2:0.200);\n", ""),
    "newick": ("((a:1,b:1)[x]:1,('c d':1.5,d:1.5):0.5);\n" * 2, "--model kingman --n0 4"),
    "table": ('# format: "exactcoal-table"\n# version: 1\n# model: "kingman"\n"# parameters: {""n0"": ""2""}",\n'
              '# quantity: "tmrca.cdf"\n# values: "double"\nt,value\n1,0.6321205588285577\n', ""),
    "draws": ("value\n0.5\n1.5\n", "--model kingman --n0 2 --quantity tmrca"),
}  # fmt: skip
PIECES = [*"0123456789 \n\t,;:()[]\"'#/-.e<>_", "nan", "inf", "1e400", "-1", "²", "\0", "//", "d0_", "9" * 30, "folded"]


@pytest.mark.parametrize("name", FUZZED)
def test_a_fuzzed_file_gives_a_result_or_a_refusal(run, name):
    text, options = FUZZED[name]
    chance, statuses = random.Random(name), set()
    for _ in range(60):
        changed = text
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(changed) + 1)
            changed = changed[:at] + chance.choice(["", chance.choice(PIECES)]) + changed[at + chance.randrange(3) :]
        statuses.add(check(run, changed, options + " --budget 1")[0])
    assert 2 in statuses <= {0, 1, 2}
