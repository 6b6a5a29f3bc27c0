"""The expected site-frequency spectrum, from lineage counts alone."""

from itertools import pairwise
from math import comb

from flint import fmpq

from .._arithmetic.domains import Domain, Value
from .._support.errors import InvalidValue
from .._support.progress import track
from .first_step import FirstStep
from .moments import moment
from .process import Process


def spectrum(process: Process, domain: Domain) -> list[Value]:
    """The expected length of the branches above 1 … n0−1 samples."""
    return process.kept(("spectrum", domain.precision), lambda: _spectrum(process, domain))


def _spectrum(process: Process, domain: Domain) -> list[Value]:
    n0, problem = process.n0, process.size
    work = problem.states**2 * (problem.states if process.has_epochs else 5)
    problem.check("the spectrum", domain.precision, operations=work, rates=problem.moment_rates, kept=3 * n0)
    if n0 == 1:
        return []
    if process.model._consistent:
        process.require_passage(1, domain)
        return _from_subsamples(_mean_heights(process, domain))
    chains = [stage.chain for stage in process.timeline(domain).stages]
    if all(chain.one_step and isinstance(chain.states[0], int) and chain.levels[-1] == len(chain) for chain in chains):
        return _from_binary_trees(process, domain)
    raise InvalidValue(
        f"the lineage counts of {process.model!r} do not determine its spectrum, which also depends on which "
        "lineages merge. sfs() serves the built-in single populations, and your own one-step models"
    )


def _mean_heights(process: Process, domain: Domain) -> list[Value]:
    """E[T_MRCA] for samples of 1 … n0."""
    model, samples = process.model, [process.model._read_sample(n) for n in range(1, process.n0 + 1)]
    if process.has_epochs:
        processes = process.kept("subsamples", lambda: [Process(model, n, process.budget) for n in samples])
        return [moment(subsample, 1, 1, 0, domain) for subsample in track(processes, "subsamples")]
    chain = process.timeline(domain).stages[0].chain
    if len(chain) < process.n0:
        chain = process.kept("all samples", lambda: model._epochs()[0][1]._chain(samples))
    return FirstStep(chain, domain, 1).moments(1, 0)


def _from_subsamples(heights: list[Value]) -> list[Value]:
    """With u(k, i) the length above i given samples of k: u(k, i) = u(k−1, i) − u(k, i+1).

    A branch above i given samples of k−1 either holds the k-th sample too, or does not.
    """
    lengths: list[Value] = []
    for lower, height in track(pairwise(heights), "spectrum", len(heights) - 1):
        descending = [height - lower]
        for fewer in lengths:
            descending.append(fewer - descending[-1])
        lengths = descending
    return [length * comb(len(heights), i) for i, length in enumerate(reversed(lengths), 1)]


def _from_binary_trees(process: Process, domain: Domain) -> list[Value]:
    """Griffiths and Tavaré (1998): if a random pair merges each time, the shape is independent of the times."""
    n = process.n0
    reached = [moment(process, k, 1, 0, domain) for k in range(1, n + 1)]
    lengths = [k * (later - earlier) for k, (later, earlier) in enumerate(pairwise(reached), 2)]
    return [
        domain.dot(
            (domain.convert(fmpq(comb(n - i - 1, k - 2), comb(n - 1, k - 1))) for k in range(2, n + 1)),
            lengths,
        )
        for i in range(1, n)
    ]
