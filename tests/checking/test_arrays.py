"""Whole spectra, other arrays and formulas as what is checked, and the slips that people make with them."""

import math
from functools import partial

import moments
import numpy as np
import pytest
import sympy

import exactcoal as ec

KINGMAN = ec.solve(ec.Kingman(), 8)
LENGTHS = 2 / np.arange(1, 8)
FOLDED = np.array([2 + 2 / 7, 1 + 1 / 3, 2 / 3 + 2 / 5, 1 / 2])
ISLANDS = ec.Structured([1, 2], [[0, 1], [1, 0]])
t = sympy.Symbol("t")


def history(time=0.5, size=3):
    return ec.Epochs([(0, ec.Kingman()), (time, ec.Kingman(size))])


def spectrum(model, n0, **forms):
    sol = ec.solve(model, n0).numeric()
    return sol.joint_sfs(**forms) if isinstance(n0, tuple) else sol.sfs(**forms)


@pytest.mark.parametrize(
    "values",
    [
        LENGTHS,
        list(LENGTHS),
        lambda: LENGTHS,
        lambda i: 2 / i,
        np.array([np.nan, *LENGTHS, 77]),
        np.ma.masked_array([99, *LENGTHS[1:]], [1] + [0] * 6),
        FOLDED,
        np.array([0, *FOLDED]),
        LENGTHS / LENGTHS.sum(),
        LENGTHS.astype(np.float32),
        moments.Spectrum([0, *LENGTHS, 0]).fold(),
    ],
)
def test_every_layout_of_a_right_spectrum_passes(values):
    assert ec.check(values, KINGMAN.sfs)
    assert not ec.check(values, ec.solve(ec.Beta(1.5), 8).sfs)


def test_rates_shares_and_folding_as_in_moments():
    neutral = moments.Demographics1D.snm([8])
    assert ec.check(neutral, KINGMAN.sfs, mu=0.5)
    assert ec.check(7 * neutral, KINGMAN.sfs, normalized=True)
    assert not ec.check(7 * neutral, partial(KINGMAN.sfs, normalized=True))
    assert ec.check(np.pad(FOLDED, (0, 3)), KINGMAN.sfs, folded=True)
    joint = moments.Spectrum(spectrum(ISLANDS, (2, 4)))
    assert ec.check(joint.fold(), ec.solve(ISLANDS, (2, 4)).joint_sfs).subject.startswith("joint_sfs(folded)")
    assert ec.check(joint.fold(), ec.solve(ISLANDS, (2, 4)).joint_sfs)


def test_other_vectors_matrices_and_formulas():
    sol = ec.solve(ec.Kingman(), 2)
    assert ec.check([[4]], sol.sfs_covariance)
    assert ec.check([[6]], sol.sfs_covariance, mu=1)
    assert ec.check(lambda x: [-math.expm1(-x), math.exp(-x)], sol.probabilities)
    assert ec.check(np.exp([-1, -2]), sol.tmrca.ccdf, [1, 2])
    assert ec.check([[1, -1], [0, 1]], sol.amplitudes)
    assert not ec.check([[1, 0], [-1, 1]], sol.amplitudes)
    formula = ec.lambdify([t], sympy.exp(t) - 1)
    assert ec.check(np.expm1, formula, [1e-12, 1])
    assert ec.check(lambda x: math.exp(x) - 1, formula, [1e-12, 1]).failures == 1
    assert "factor of 3" in ec.check(lambda x: 3 * math.expm1(x), formula, [1, 2, 3]).diagnosis


@pytest.mark.parametrize(
    ("function", "reference", "words"),
    [
        (lambda n0, x: 0, KINGMAN.tmrca.cdf, r"called as function\(t\)"),
        (lambda x: 0, KINGMAN.probability, r"called as function\(n, t\)"),
        (lambda x: [1, 2], KINGMAN.tmrca.cdf, "one number"),
        (lambda a, b: 0, KINGMAN.sfs, r"function\(\) for the whole"),
        (np.ones(12), KINGMAN.sfs, "shape"),
    ],
)
def test_what_cannot_be_called_or_matched_is_an_error(function, reference, words):
    with pytest.raises(ec.ExactcoalError, match=words):
        ec.check(function, reference)


NOISE = 1 + 0.03 * np.sin(np.arange(7))
SLIPS = {
    "twice the n0": (spectrum(history(), 16), history(), 8),
    "index off by one": (np.append(spectrum(history(), 8)[1:], 0), history(), 8),
    "folded spectrum, in place": (np.pad(spectrum(history(), 8, folded=True), (0, 3)), history(), 8),
    "axes swapped": (spectrum(ISLANDS, (3, 3)).T, ISLANDS, (3, 3)),
    "with the axes swapped": (spectrum(ISLANDS, (2, 3)).T, ISLANDS, (2, 3)),
    "wrong unit: each is 2 times": (spectrum(history(time=1), 8), history(), 8),
    "size in epoch 2 alone": (spectrum(history(size=6), 8), history(), 8),
    "factor of 4 on the value: on θ": (4 * spectrum(history(), 8), history(), 8),
    "factor of 1/2 .* approximate": (spectrum(history(), 8) * NOISE / 2, history(), 8),
}


@pytest.mark.parametrize("words", SLIPS)
def test_slips_with_spectra(words):
    values, model, n0 = SLIPS[words]
    sol = ec.solve(model, n0)
    with pytest.raises(AssertionError, match=f"diagnosis .*{words}"):
        ec.assert_matches(values, sol.joint_sfs if isinstance(n0, tuple) else sol.sfs)


def test_slips_with_laws():
    sol, other = ec.solve(history(), 4).numeric(), ec.solve(history(), 8).numeric()
    assert "twice the n0" in ec.check(other.tmrca.cdf, sol.tmrca.cdf).diagnosis
    assert "total length, in place of T_MRCA" in ec.check(sol.total_length.mean, sol.tmrca.mean).diagnosis
    sites = partial(ec.check, sol.segregating_sites(1).pmf, points=range(5))
    assert "factor of 2 on θ" in sites(sol.segregating_sites(0.5).pmf).diagnosis


def test_an_approximate_program_is_told_its_digits():
    report = ec.check(LENGTHS * NOISE, KINGMAN.sfs)
    assert report.diagnosis is None
    assert repr(report).startswith("FAILED: approximate, with 1.5 correct digits where it is worst, at i=6")


def test_far_tails_are_told_their_atol():
    law = ec.solve(ec.Kingman(), 2).tmrca

    def cut(x):
        return math.exp(-x) if x < 20 else 3e-9

    diagnosis = ec.check(cut, law.ccdf).diagnosis
    assert diagnosis.startswith("only far tails fail")
    report = ec.check(cut, law.ccdf, atol=float(diagnosis.split("atol=")[1].split()[0]))
    assert report.passed
    assert "0.0 correct, 0.0 needed" in repr(report)
