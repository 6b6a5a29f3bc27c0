"""Replicate spectra and tree sequences."""

import msprime
import numpy as np
import pytest

import exactcoal as ec

ISLANDS = ec.Structured([1, 4], [[0, 0.2], [0.5, 0]])


@pytest.mark.parametrize(
    ("model", "n0", "mu"),
    [(ec.Kingman(), 8, None), (ec.Beta(1.1), 12, None), (ec.Dirac(0.9, 30), 9, 0.05), (ISLANDS, (2, 2), None)],
)
@pytest.mark.parametrize("count", [2, 10, 150])
def test_false_alarms_keep_to_the_level(model, n0, mu, count):
    sol, runs = ec.solve(model, n0), ec.simulate(model, n0, paths=40 * count, seed=count)
    rows, law = (runs.joint_sfs(), sol.joint_sfs) if model is ISLANDS else (runs.sfs(), sol.sfs)
    rows = np.random.default_rng(1).poisson(mu * rows) if mu else rows
    alarms = sum(not ec.check_samples(part, law, level=0.1, mu=mu) for part in np.split(rows, 40))
    assert alarms <= 7


def test_wrong_spectra_are_caught():
    sol, rows = ec.solve(ec.Kingman(), 6), ec.simulate(ec.Kingman(), 6, paths=20_000, seed=1).sfs()
    random = np.random.default_rng(2)
    assert ec.check_samples(rows, sol.sfs)
    assert ec.check_samples(np.c_[rows[:, :2] + rows[:, :2:-1], rows[:, 2]], sol.sfs)
    moved = rows + 0.1 * rows[:, [2]] * [0, 0, -1, 1, 0]
    assert "class 4" in ec.check_samples(moved, sol.sfs).note
    assert not ec.check_samples(random.permuted(rows, axis=0), sol.sfs)
    assert not ec.check_samples(np.tile(sol.numeric().sfs(), (500, 1)), sol.sfs)
    assert "factor of 2 on θ" in ec.check_samples(random.poisson(2 * rows), sol.sfs, mu=1).diagnosis
    with pytest.raises(ec.ExactcoalError, match="twice the n0"):
        ec.check_samples(np.ones((9, 11)), sol.sfs)
    rows[7, 1] = -1e-3
    assert ec.check_samples(rows, sol.sfs).note.endswith("index 7")


def test_swapped_demes_are_named():
    rows = ec.simulate(ISLANDS, (2, 2), paths=5000, seed=1).joint_sfs()
    assert "axes swapped" in ec.check_samples(rows.swapaxes(1, 2), ec.solve(ISLANDS, (2, 2)).joint_sfs).diagnosis


def sequences(size=100, count=600, **options):
    return msprime.sim_ancestry(3, population_size=size, num_replicates=count, random_seed=4, **options)


def test_tree_sequences():
    sol = ec.solve(ec.Kingman(200), 6)
    for law in (sol, sol.sfs, sol.tmrca, sol.branch_length(2)):
        assert ec.check_samples(sequences(), law)
    assert ec.check_samples(sequences(sequence_length=10, recombination_rate=1e-3), sol)
    assert "N = 400" in ec.check_samples(sequences(200), sol).diagnosis
    assert (
        "total length, in place"
        in ec.check_samples([x.first().total_branch_length for x in sequences()], sol.tmrca).diagnosis
    )
    mutated = [msprime.sim_mutations(x, 0.01, random_seed=i + 1) for i, x in enumerate(sequences())]
    assert len(ec.check_samples(mutated, sol, mu=0.01).tests) == 5
    assert ec.check_samples(mutated, sol, mu=0.01)
    assert "factor of 2 on θ" in ec.check_samples(mutated, sol, mu=0.005).diagnosis
    with pytest.raises(ec.ExactcoalError, match="twice the diploid"):
        ec.check_samples(sequences(), ec.solve(ec.Kingman(200), 3))
