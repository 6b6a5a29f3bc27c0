"""Real msprime output against our laws. These are the conversions that docs/models.md lists."""

import math
from pathlib import Path

import demes
import msprime
import numpy as np
import pytest

import exactcoal as ec

DATA = Path(__file__).parents[1] / "data"


def trees(count=6000, **options):
    first = (sequence.first() for sequence in msprime.sim_ancestry(num_replicates=count, random_seed=7, **options))
    return np.array([(tree.time(tree.root), tree.total_branch_length) for tree in first]).T


def beta_size(alpha, size, ploidy):
    if ploidy == 1:
        juveniles, families, scale = 1 + 1 / (2 ** (alpha - 1) * (alpha - 1)), size, 1
    else:
        juveniles, families, scale = 2 + 2**alpha / (3 ** (alpha - 1) * (alpha - 1)), size / 2, 2 * ploidy
    return scale * juveniles**alpha * families ** (alpha - 1) / (alpha * math.gamma(2 - alpha) * math.gamma(alpha))


@pytest.mark.parametrize(
    ("ours", "theirs", "ploidy"),
    [
        (ec.Kingman(10), "hudson", 1),
        (ec.Kingman(20), "hudson", 2),
        (ec.Moran(4, mu=0.4), "hudson", 2),
        (ec.WrightFisher(20), "dtwf", 2),
        (ec.Beta(1.3, beta_size(1.3, 10, 1)), msprime.BetaCoalescent(alpha=1.3), 1),
        (ec.Beta(1.3, beta_size(1.3, 10, 2), groups=4), msprime.BetaCoalescent(alpha=1.3), 2),
        (ec.Dirac(0.6, 9, 100), msprime.DiracCoalescent(psi=0.6, c=9), 1),
        (ec.Dirac(0.6, 9, 100, groups=4), msprime.DiracCoalescent(psi=0.6, c=9), 2),
    ],
    ids=lambda value: repr(value) if isinstance(value, ec.Model) else "",
)
def test_units_line_up(ours, theirs, ploidy):
    heights, lengths = trees(samples=8 // ploidy, ploidy=ploidy, population_size=10, model=theirs)
    sol = ec.solve(ours, 8)
    assert ec.check_samples(heights, sol.tmrca)
    assert ec.check_samples(lengths, sol.total_length)


def test_individuals_taken_for_gene_copies_are_diagnosed():
    heights, _ = trees(samples=4, ploidy=2, population_size=20, model="dtwf")
    assert "N = 40" in ec.check_samples(heights, ec.solve(ec.WrightFisher(20), 8).tmrca).diagnosis


@pytest.mark.filterwarnings("ignore:Multiple pulses")
@pytest.mark.parametrize(("name", "ploidy"), [("split", 2), ("split", 1), ("admixture", 2)])
def test_a_demes_file_agrees_with_msprime(name, ploidy):
    path = DATA / f"{name}.yaml"
    sets = [msprime.SampleSet(count, population=deme, ploidy=1) for deme, count in (("A", 1), ("B", 2))]
    demography = msprime.Demography.from_demes(demes.load(path))
    heights, lengths = trees(20_000, samples=sets, demography=demography, ploidy=ploidy)
    model = ec.from_demes(path, ploidy=ploidy)
    assert model == ec.from_demes(demes.load(path), ploidy=ploidy)
    sol = ec.solve(model, {"A": 1, "B": 2})
    assert ec.check_samples(heights, sol.tmrca)
    assert ec.check_samples(lengths, sol.total_length)
    assert not ec.check_samples(heights, ec.solve(model, (2, 1)).tmrca)


def one_deme(**epoch):
    builder = demes.Builder()
    builder.add_deme("A", epochs=[{"start_size": 5, "end_time": 3}, {"start_size": 7, **epoch}])
    return builder.resolve()


def test_demes_with_one_population_has_a_spectrum():
    model = ec.from_demes(one_deme(), ploidy=2)
    assert model == ec.Epochs([(0, ec.Kingman(14)), (3, ec.Kingman(10))])
    assert ec.solve(model, (3,)).sfs() == ec.solve(model, 3).sfs()


def test_demes_refusals(tmp_path):
    (tmp_path / "bad.yaml").write_text("demes: [")
    for source, word in [
        (one_deme(selfing_rate=0.5), r"selfing_rate.*N/\(1 \+ F\)"),
        (one_deme(end_time=1), "alive at time 0"),
        (tmp_path / "bad.yaml", "not a valid Demes"),
        (tmp_path / "absent.yaml", "cannot read"),
        (3, "source"),
    ]:
        with pytest.raises(ec.ExactcoalError, match=word):
            ec.from_demes(source, ploidy=2)
