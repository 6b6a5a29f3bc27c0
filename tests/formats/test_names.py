"""Where an input names its demes, or dates its tips, that is used."""

import json
import re

import demes
import moments
import msprime
import numpy as np
import pytest
import tskit

import exactcoal as ec

YAML = """time_units: generations
demes:
- {name: R, epochs: [{end_time: 200, start_size: 100}]}
- {name: A, ancestors: [R], epochs: [{start_size: 20}]}
- {name: B, ancestors: [R], epochs: [{start_size: 400}]}
"""
ISLANDS = "--model structured --sizes 20,400 --migration 0,0;0,0 --epoch '200: model=kingman N=100' --n0 2,2"


@pytest.fixture
def split(tmp_path):
    (path := tmp_path / "split.yaml").write_text(YAML)
    return path


def options(split, n0="2,2"):
    return f"--demes {split} --ploidy 1 --n0 {n0}"


def sequences(samples, count=300, **more):
    demography = msprime.Demography.from_demes(demes.loads(YAML))
    sets = [msprime.SampleSet(n, name, time) for name, n, time in samples]
    return list(
        msprime.sim_ancestry(sets, demography=demography, ploidy=1, num_replicates=count, random_seed=3, **more)
    )


def newick(names, samples=(("A", 2, 0), ("B", 2, 0)), precision=4):
    labels = dict(enumerate(names.split()))
    return "\n".join(x.first().as_newick(node_labels=labels, precision=precision) for x in sequences(samples))


def checked(run, text, arguments):
    status, out, err = run(f"check --json {arguments}", text if isinstance(text, bytes) else text.encode())
    return (status, err) if status == 2 else (status, json.loads(out))


def test_tips_are_of_the_demes_that_they_name(run, split):
    asked = f"{options(split)} --quantity joint_sfs"
    assert checked(run, newick("B_1 B_2 A_1 A_2", [("B", 2, 0), ("A", 2, 0)]), asked)[0] == 0
    assert checked(run, newick("B_1 B_2 A_1 A_2"), asked)[1]["diagnosis"] == "matches with the axes swapped"
    assert checked(run, newick("B1 B2 A1 A2"), options(split))[0] == 1
    assert "'C_1' is none" in checked(run, newick("A_1 A_2 B_1 C_1"), asked)[1]
    assert "one more than the 2 of deme A" in checked(run, newick("A_1 A_2 A_3 B_1"), asked)[1]


def test_tips_that_name_no_deme_count_in_their_order_only_if_that_is_asked_for(run):
    for right, swapped in (
        ("1 2 3 4", "3 4 1 2"),
        ("n8 n9 n10 n11", "n10 n11 n8 n9"),
        ("A_1 A_2 B_1 B_2", "B_1 B_2 A_1 A_2"),
    ):
        assert [checked(run, newick(x), f"{ISLANDS} --quantity joint_sfs")[0] for x in (right, swapped)] == [0, 1]
    status, report = checked(run, newick("3 4 1 2"), ISLANDS)
    assert (status, "the joint spectrum, as the tips do not name" in report["untested"][-1]) == (0, True)
    assert "do not name their demes" in checked(run, newick("ant bee cat dog"), f"{ISLANDS} --quantity joint_sfs")[1]


@pytest.mark.parametrize("precision", [0, 4])
def test_tips_must_be_at_the_times_of_the_sample(run, split, precision):
    dated = newick("A_1 A_2 B_1 B_2", [("A", 2, 0), ("B", 1, 0), ("B", 1, 50)], precision)
    assert checked(run, dated, options(split, "A=2,B=1@50,B=1"))[0] == 0
    for n0 in ("2,2", "A=2,B=1@70,B=1", "A=1,A=1@50,B=2"):
        assert "away from the time" in checked(run, dated, options(split, n0))[1]["diagnosis"]


def test_nexus_and_comments(run, split):
    trees = re.sub(r":", ":[&rate=1.0,set={A,B};]", newick("1 2 3 4")).splitlines()
    listed = "".join(f"tree STATE_{i} [&lnP=-1] = [&R] {tree}\n" for i, tree in enumerate(trees))
    nexus = "#NEXUS\nBegin taxa;\n Dimensions ntax=4;\nEnd;\n"
    nexus += "Begin trees;\n Translate\n 1 A_1,\n 2 'A_2',\n 3 B_1, 4 B_2\n;\n"
    status, report = checked(run, f"{nexus}{listed}End;\n", options(split))
    assert (status, report["count"], "joint spectrum of lengths" in report["tests"]) == (0, 300, True)
    assert checked(run, "\n".join(trees), options(split))[0] == 0
    assert "not independent" in checked(run, f"[12]{trees[0]}\n[7]{trees[1]}", options(split))[1]


def test_tree_sequences_go_by_population_and_time(split):
    model, turned = ec.from_demes(split, ploidy=1), sequences([("B", 3, 0), ("A", 1, 0)])
    assert ec.check_samples(turned, ec.solve(model, {"A": 1, "B": 3}))
    with pytest.raises(ec.ExactcoalError, match="one more than the 1 of deme B"):
        ec.check_samples(turned, ec.solve(model, {"A": 3, "B": 1}))
    old = sequences([("B", 1, 50), ("A", 2, 0), ("B", 1, 0)])
    assert ec.check_samples(old, ec.solve(model, [ec.Sample(1, "B"), ec.Sample(2, "A"), ec.Sample(1, "B", 50)]))
    assert "away from the time" in ec.check_samples(old, ec.solve(model, (2, 2))).diagnosis


def test_a_trees_file(run, split, tmp_path):
    linked = sequences([("A", 2, 0), ("B", 2, 0)], sequence_length=1000, recombination_rate=1e-5)
    with open(path := tmp_path / "many.trees", "wb") as file:
        for seed, sequence in enumerate(linked, 1):
            msprime.sim_mutations(sequence, 1e-5, random_seed=seed).dump(file)
    data = path.read_bytes()
    status, report = checked(run, data, f"{options(split)} --mutation-rate 0.01")
    assert (status, report["count"], len(report["tests"])) == (0, 300, 5)
    assert "no mutation rate was given" in str(checked(run, data, options(split))[1]["untested"])
    assert "multiply it by 1000" in checked(run, data, f"{options(split)} --mutation-rate 1e-5")[1]["diagnosis"]
    assert "not a whole .trees file" in checked(run, data[:-100], options(split))[1]


def test_uncalibrated_times_are_refused():
    tables = msprime.sim_ancestry(2, random_seed=1).dump_tables()
    tables.time_units = tskit.TIME_UNITS_UNCALIBRATED
    with pytest.raises(ec.ExactcoalError, match=r"uncalibrated.*date it"):
        ec.check_samples(tables.tree_sequence(), ec.solve(ec.Kingman(), 4))


def test_the_labels_of_a_spectrum(run, split):
    sol = ec.solve(ec.from_demes(split, ploidy=1), (2, 2))
    lengths = sol.numeric().joint_sfs()

    def text(values, labels):
        return f"{' '.join(map(str, values.shape))} unfolded {labels}\n{' '.join(map(repr, values.ravel().tolist()))}\n"

    assert [checked(run, text(x, '"B" "A"'), options(split))[0] for x in (lengths.T, lengths)] == [0, 1]
    assert checked(run, text(np.array([0, lengths[:, 1].sum(), 0]), '"B"'), options(split))[0] == 0
    assert "label C" in checked(run, text(lengths, '"A" "C"'), options(split))[1]
    assert "labels x, y" in checked(run, text(lengths, '"x" "y"'), options(split))[1]["untested"][0]
    assert ec.check(moments.Spectrum(lengths.T, pop_ids=["B", "A"]), sol.joint_sfs)


@pytest.mark.parametrize(
    ("name", "row"),
    [("noMAFfilter_DAFpop0.obs", "0 6 3 2 0"), ("MAF5_DAFpop0.obs", "0 6 3 2 0"), ("DAF_MAFpop0.obs", "0 8 3 0 0")],
)
def test_the_end_of_a_name_says_whether_a_spectrum_is_folded(run, tmp_path, name, row):
    (tmp_path / name).write_text(f"1 observations\nd0_0 d0_1 d0_2 d0_3 d0_4\n{row}\n")
    assert run(f"check {tmp_path / name} --model kingman --n0 4 --mutation-rate 3")[0] == 0


@pytest.mark.parametrize("header", ["", "\td0_0\td0_1\td0_2\n"])
def test_several_observations(run, header):
    def text(spectra):
        blocks = ("".join(f"d1_{j}\t{' '.join(map(str, row))}\n" for j, row in enumerate(x.T)) for x in spectra)
        return f"{len(spectra)} observations\n\td0_0\td0_1\td0_2\n{header.join(blocks)}"

    model = "--model kingman --n0 2,1@0 --mutation-rate"
    assert checked(run, text([np.array([[0, 2], [4, 2], [1, 0]])] * 2), f"{model} 3")[0] == 0
    lengths = ec.simulate(ec.Kingman(), [ec.Sample(2), ec.Sample(1)], paths=500, seed=1).joint_sfs()
    counts = text(np.random.default_rng(1).poisson(3 * lengths))
    assert [checked(run, counts, f"{model} {rate}")[0] for rate in (3, 4.5)] == [0, 1]


def test_a_closing_total_is_no_data(run):
    draws = np.random.default_rng(1).exponential(size=200).tolist()
    rows = "".join(f"run {i},{x}\n" for i, x in enumerate(draws))
    status, report = checked(run, f"label,value\n{rows}Total,{sum(draws)}\n", "--model kingman --n0 2 --quantity tmrca")
    assert (status, report["count"], report["untested"]) == (0, 200, ["the row 'Total' at line 202"])
    table = "i;value\n1;2\n2;1\nSum;3\n"
    assert checked(run, table, "--model kingman --n0 3 --quantity sfs")[1]["untested"] == ["the row 'Sum' at line 4"]


def test_wrong_rates_behind_exact_values_are_named():
    def islands(there, back):
        return ec.solve(ec.Structured([1, 2], [[0, there], [back, 0]]), (2, 2))

    def growing(rate):
        return ec.solve(ec.Kingman(ec.ExponentialGrowth(1, rate)), 5)

    assert (
        "migration reversed" in ec.check(islands(0.25, 1).numeric().joint_sfs(), islands(1, 0.25).joint_sfs).diagnosis
    )
    assert (
        "factor of 3 on every rate of migration"
        in ec.check(islands(3, 0.75).numeric().sfs(), islands(1, 0.25).sfs).diagnosis
    )
    assert "factor of 25 on every rate of growth" in ec.check(growing(50).numeric().sfs(), growing(2).sfs).diagnosis
