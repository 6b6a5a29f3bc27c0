"""Joint spectra, covariances and the blockwise likelihood, against chains that track descendants and msprime."""

import math
from itertools import permutations, product

import demes
import msprime
import numpy as np
import pytest
import reference as ref
import sympy
from descendants import Tree, above, exact, generations, in_demes
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational as R

import exactcoal as ec

N, m, tau, theta = sympy.symbols("N m tau theta", positive=True)
HALF = R(1, 2)
rates = st.sampled_from([R(1, 4), HALF, 1, 3])
WITHIN = [
    (None, lambda n, b: int(b == 2)),
    (ec.Beta("3/2"), ref.beta_rate(R(3, 2))),
    (ec.Dirac(HALF, 3), lambda n, b: 3 * HALF**n + int(b == 2)),
]


@given(rates, rates, st.sampled_from([0, HALF, 2]), st.sampled_from([(2, 2), (3, 1), (0, 3)]), st.sampled_from(WITHIN))
def test_joint_spectra_agree_with_tracked_descendants(size, there, back, sample, within):
    sizes, migration = [1, size], [[0, there], [back, 0]]
    sol = ec.solve(ec.Structured(sizes, migration, within=within[0]), sample)
    tree = Tree(in_demes(sizes, migration, within[1]), sample)
    lengths, rounded = sol.joint_sfs(), sol.numeric().joint_sfs()
    for at in np.ndindex(rounded.shape):
        assert exact(lengths[at]) == tree.mean(lambda below, at=at: below == at)
        assert rounded[at] == ref.nearest(lengths[at])
    assert list(map(exact, sol.sfs())) == [tree.mean(above(i)) for i in range(1, sum(sample))]


def young(sizes):
    return lambda n: permutations([parent for parent, size in enumerate(sizes) for _ in range(size)], n)


COVARIANCES = {
    "kingman": (ec.Kingman(3), (6,), in_demes([3], [[0]])),
    "beta": (ec.Beta("3/2"), (6,), in_demes([1], [[0]], WITHIN[1][1])),
    "dirac": (ec.Dirac(HALF, 3), (5,), in_demes([1], [[0]], WITHIN[2][1])),
    "four groups": (ec.Beta(HALF, groups=4), (5,), in_demes([1], [[0]], ref.beta_rate(HALF, 4), 4)),
    "wright-fisher": (ec.WrightFisher(3), (5,), generations(lambda n: product(range(3), repeat=n))),
    "progeny": (ec.WrightFisher(3, progeny=2), (5,), generations(young([2, 2, 2]))),
    "cannings": (ec.Cannings({(3, 2, 0, 0, 0): 1}), (4,), generations(young([3, 2]))),
    "demes": (ec.Structured([1, 2], [[0, 1], [HALF, 0]]), (2, 2), in_demes([1, 2], [[0, 1], [HALF, 0]])),
}


@pytest.mark.parametrize("name", COVARIANCES)
def test_covariances_agree_with_tracked_descendants(name):
    model, sample, jumps = COVARIANCES[name]
    n0 = sample if len(sample) > 1 else sample[0]
    sol, tree, n = ec.solve(model, n0), Tree(jumps, sample, model.discrete), sum(sample)
    matrix, rounded = sol.sfs_covariance(), sol.numeric().sfs_covariance()
    for i, j in np.ndindex(rounded.shape):
        assert exact(matrix[i, j]) == tree.covariance(above(i + 1), above(j + 1))
        assert rounded[i, j] == ref.nearest(matrix[i, j])
    assert sol.branch_length(2).variance() == matrix[1, 1]
    assert sol.sfs_covariance(mu=2) == 4 * matrix + 2 * sympy.diag(*sol.sfs())

    def pairs(below):
        return exact(R(sum(below) * (n - sum(below)), math.comb(n, 2)))

    variance = tree.covariance(pairs, pairs) + tree.mean(lambda below: pairs(below) ** 2)
    assert exact(sol.pairwise_differences(1).variance()) == variance
    runs = ec.simulate(model, n0, paths=40_000, seed=1)
    np.testing.assert_allclose(runs.sfs().sum(axis=1), runs.total_length)
    assert (abs(runs.sfs().mean(axis=0) - sol.numeric().sfs()) <= 4 * np.sqrt(rounded.diagonal() / 40_000)).all()


@pytest.mark.parametrize("last", [ec.Kingman(2), ec.Kingman(ec.ExponentialGrowth(2, 1)), ec.Beta(1, 2)])
def test_covariances_through_a_history_agree_with_the_general_route(last):
    sol = ec.solve(ec.Epochs([(0, ec.Kingman(ec.ExponentialGrowth(1, 2))), (HALF, last)]), 4).numeric()
    matrix, law = sol.sfs_covariance(), sol.branch_length(2)
    assert matrix.sum() == pytest.approx(sol.total_length.variance(), rel=1e-14)
    step = 2.0**-40
    low, high = (law.numeric(60).transform(k * step) for k in (1, 2))
    assert float((1 - 2 * low + high) / step**2) - law.mean() ** 2 == pytest.approx(matrix[1, 1], rel=1e-9)


STEPS = ec.Epochs([(0, ec.Kingman()), (0.1, ec.Kingman(0.1)), (0.3, ec.Kingman(2))])


def test_covariances_through_steps_agree_with_the_exact_route():
    sol = ec.solve(STEPS, 5)
    assert sol.numeric().sfs_covariance().ravel().tolist() == list(map(ref.nearest, sol.sfs_covariance()))


def test_large_covariances_sum_to_the_variance_of_the_length():
    for model, n0 in [(ec.Kingman(), 100), (STEPS, 60), (ec.Beta(1.5), 20)]:
        sol = ec.solve(model, n0).numeric()
        assert sol.sfs_covariance().sum() == pytest.approx(sol.total_length.variance(), rel=1e-12)


def test_a_split_as_a_formula():
    sol = ec.solve(ec.Epochs([(0, ec.Structured([N, N], [[0, 0], [0, 0]])), (tau, ec.Kingman(N))]), (2, 1))
    lengths, apart = sol.joint_sfs(), sympy.exp(-tau / N)
    assert ref.same(lengths[1, 1], 2 * N * apart / 3)
    assert ref.same(lengths[0, 1], tau + N * (1 - apart) + 2 * N * apart / 3)


def test_samples_of_one_population_and_folding():
    sol = ec.solve(ec.Kingman(), [ec.Sample(2), ec.Sample(2)])
    assert sol.joint_sfs().tolist() == [[0, 1, R(1, 6)], [1, R(2, 3), R(1, 3)], [R(1, 6), R(1, 3), 0]]
    assert sol.joint_sfs(folded=True).tolist() == [[0, R(4, 3), R(1, 6)], [R(4, 3), R(2, 3), 0], [R(1, 6), 0, 0]]
    assert sol.joint_sfs(normalized=True) == sol.joint_sfs() / R(11, 3)


def test_the_blockwise_likelihood():
    assert ref.same(ec.solve(ec.Kingman(), 2).sfs_probability([3], theta / 2), theta**3 / (1 + theta) ** 4)
    # With three lineages the singletons have the length 3·T_3 + T_2, and the doubletons T_2.
    x, y = sympy.symbols("x y", positive=True)
    chance = sympy.integrate((3 * x + y) * y * 3 * sympy.exp(-6 * x - 3 * y), (x, 0, sympy.oo), (y, 0, sympy.oo))
    assert ec.solve(ec.Kingman(), 3).sfs_probability([1, 1], 1) == chance
    for model in (ec.Beta(1.5), ec.WrightFisher(3), ec.Kingman(ec.ExponentialGrowth(1, 1))):
        sol = ec.solve(model, 3).numeric()
        together = sum(sol.sfs_probability([k, 2 - k], HALF) for k in range(3))
        assert together == pytest.approx(sol.segregating_sites(HALF).pmf(2), rel=1e-14)


ADMIXED = """
time_units: generations
demes:
- {name: X, epochs: [{start_size: 100, end_time: 90}]}
- {name: A, ancestors: [X], epochs: [{start_size: 30, end_size: 300}]}
- {name: B, ancestors: [X], epochs: [{start_size: 60}]}
- {name: C, ancestors: [A, B], proportions: [0.3, 0.7], start_time: 30, epochs: [{start_size: 50}]}
migrations:
- {source: A, dest: B, rate: 0.01}
"""


def test_growth_admixture_and_an_ancient_sample_agree_with_msprime_and_our_simulator():
    graph, count = demes.loads(ADMIXED), 12_000
    drawn = [(1, "A", 0), (2, "C", 0), (1, "B", 40)]
    model, sample = ec.from_demes(graph, ploidy=1), [ec.Sample(*x) for x in drawn]
    lengths = ec.solve(model, sample).numeric().joint_sfs()
    sets = [msprime.SampleSet(n, population=deme, time=time) for n, deme, time in drawn]
    options = {"demography": msprime.Demography.from_demes(graph), "ploidy": 1, "random_seed": 3}
    theirs = [
        x.allele_frequency_spectrum([[0], [1, 2], [3]], mode="branch", polarised=True)
        for x in msprime.sim_ancestry(sets, num_replicates=count, **options)
    ]
    for draws in (np.array(theirs), ec.simulate(model, sample, paths=200_000, seed=3).joint_sfs()):
        assert (abs(draws.mean(axis=0) - lengths) <= 4 * draws.std(axis=0) / math.sqrt(len(draws))).all()


def test_simulated_families_when_many_lineages_are_lost():
    runs, lengths = ec.simulate(ec.WrightFisher(12), 30, paths=3000, seed=2).sfs(), ec.solve(ec.WrightFisher(12), 30)
    assert (abs(runs.mean(axis=0) - lengths.numeric().sfs()) <= 4.5 * runs.std(axis=0) / math.sqrt(3000)).all()


def test_plots_of_spectra():
    sol = ec.solve(ec.Kingman(), 5)
    bars = ec.plot.sfs(sol, ec.solve(ec.Beta(1.5), 5), folded=True, deviations=True).patches
    assert [bar.get_height() for bar in bars[:2]] == pytest.approx([2 + 1 / 2, 1 + 2 / 3])
    image = ec.plot.joint_sfs(ec.solve(ec.Kingman(), [ec.Sample(2), ec.Sample(5), ec.Sample(2)]), demes=(0, 2)).images[
        0
    ]
    assert image.get_array()[1, 1] == pytest.approx(2 / 3)


def test_the_command_line(run, tmp_path):
    islands = "--model structured --sizes 1,2 --migration 0,1;1,0 --n0 2,1"
    for i, asked in enumerate(
        [
            f"{islands} --alpha 3/2 --quantity joint_sfs --folded --mutation-rate 1/2",
            f"{islands} --quantity sfs --normalized",
            f"{islands} --quantity sfs_covariance",
            f"{islands} --quantity branch_length.variance",
            f"{islands} --quantity sfs_probability --counts 1,0;0,2 --mutation-rate 1",
            f"{islands} --quantity pairwise_differences.mean --mutation-rate 1",
        ]
    ):
        for command in ("table", "sweep") if "branch" not in asked else ("table",):
            assert run(f"{command} {asked} -o {tmp_path}/{command}{i}.csv")[::2] == (0, "")
            assert run(f"check {tmp_path}/{command}{i}.csv")[::2] == (0, "")
    assert run("table --model kingman --n0 4 --quantity sfs --folded --exact")[1].endswith("1,8/3\n2,1\n")
    assert r"\frac{2}{3}" in run("latex --model kingman --n0 2,2@0 --quantity joint_sfs")[1]
    assert "folded" in run("table --model kingman --n0 4 --quantity tmrca.mean --folded")[2]
