"""Means through a run of stages, mode by mode.

A mode that decays at the rate λ for N = 1 contributes its wait, ∫ exp(−λ·Λ(t)) dt. Each curve has that
integral in closed form, as the difference of G·exp(−λ·Λ) between its ends.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from math import comb, perm
from typing import Any

from flint import arb, fmpq

from ..._arithmetic.domains import Domain, Value, nonzero
from ..._arithmetic.expressions import Combination, exponential, to_sympy
from ..._arithmetic.functions import Scalar
from ..._arithmetic.reading import as_combination
from ..._models.chain import Row
from ..._models.curves import Linear, Steady, last_wait
from ..._support.progress import track
from ..kernels.vectors import transposed
from .runs import Run


def has_waits(run: Run) -> bool:
    return run.scaled and not run.shape.discrete and run.shape.plain_modes


def _survival(rate: Any, elapsed: Any) -> Value:
    if isinstance(rate, arb):
        return (-rate * elapsed).exp()
    return Combination.of(exponential(-rate * elapsed))


def is_kingman(run: Run) -> bool:
    """Whether the states are 1, 2, … lineages, and each pair merges at rate 1/N. Rates alone do not tell: the star
    coalescent has those of a pair."""
    shape, counts = run.shape, range(1, len(run.shape) + 1)
    if not (has_waits(run) and shape.one_step and list(shape.levels) == list(counts)):
        return False
    return list(shape.leaving) == [comb(n, 2) for n in counts]


def power_waits(run: Run, rates: Sequence[Scalar], power: int, domain: Domain) -> list[Value]:
    """∫ p·t^(p−1)·exp(−λ·Λ(t)) dt for an endless run of steady sizes, where G = Σ_j p!/(p − j)!·t^(p−j)·(N/λ)^j."""
    edges = [domain.real(run.elapsed(at, fmpq(0), domain)) for at in range(len(run.stages))]
    sizes = [fmpq(0), *(stage.parts[0].curve.size for stage in run.stages)]
    steps = list(zip(pairwise(sizes), run.stages, strict=True))
    rises = [
        [domain.convert((b**j - a**j) * stage.start ** (power - j) * perm(power, j)) for (a, b), stage in steps]
        for j in range(1, power + 1)
    ]
    results = []
    for rate in track(rates, "modes"):
        left = [_survival(domain.real(rate), edge) for edge in edges]
        scales = (domain.convert(rate) ** -j for j in range(1, power + 1))
        results.append(domain.dot((domain.dot(row, left) for row in rises), scales))
    return results


def waits(run: Run, rates: Sequence[Scalar], domain: Domain) -> list[Value]:
    """For modes with these rates. If the run is endless, each must be finite."""
    stages, ended = run.stages, not run.endless
    edges = [run.elapsed(at, fmpq(0), domain) for at in range(len(stages))] + ([run.whole(domain)] if ended else [])
    edges = list(map(domain.real, edges))
    # At each edge, G of the stage that begins less G of the stage that ends. For a steady size, G = N/λ.
    sizes = [curve.size if isinstance(curve := stage.parts[0].curve, Steady) else 0 for stage in stages]
    rises = [domain.convert(b - a) for a, b in pairwise([0, *sizes, *[0] * ended])]
    growing = [(at, stage) for at, stage in enumerate(stages) if stage.grows]
    curves = {at: curve.on(domain) for at, stage in growing if not isinstance(curve := stage.parts[0].curve, Steady)}
    results = []
    for rate in track(rates, "modes"):
        if rate == 0:
            results.append(domain.convert(stages[-1].start + stages[-1].duration - stages[0].start))
            continue
        decay = domain.real(rate)
        left = [_survival(decay, edge) for edge in edges]
        factors, weights = [], []
        for at, stage in growing:
            curve = stage.parts[0].curve
            ends = (0, 1, at), (stage.duration, -1, at + 1)
            if stage.duration is None:
                terms = [(last_wait(curves[at], decay), at)]
            elif isinstance(curve, Linear) and curve.rate + to_sympy(rate) == 0:  # The integrand is N(0)/N(t).
                terms = [(curves[at].size * curves[at].elapsed(domain.real(stage.duration)), at)]
            else:
                terms = [(curves[at].wait(decay, domain.real(age)) * sign, edge) for age, sign, edge in ends]
            factors += [term if domain.precision else as_combination(term) for term, _ in terms]
            weights += [left[edge] for _, edge in terms]
        results.append(domain.dot([domain.dot(rises, left), *factors], [1 / domain.convert(rate), *weights]))
    return results


def pulled_back(
    run: Run,
    first: int,
    shares: list[Row],
    rewards: Sequence[Value],
    later: Row,
    wanted: Collection[int],
    domain: Domain,
) -> Row:
    """The mean reward from the start of the run on, given that from its end on, in the `wanted` states.

    `shares[k]` is the right eigenvector of mode `first` + k. It is 1 in that state, and 0 in those before.
    """
    rates, columns = run.shape.leaving[first:], transposed(shares, len(run.shape))

    def in_modes(values: Row) -> list[Value]:
        weights: list[Value] = []
        for k, column in enumerate(columns[first:]):
            earlier = [j for j in column if j < k]
            weights.append(
                values.get(first + k, 0) - domain.dot((weights[j] for j in earlier), (column[j] for j in earlier))
            )
        return weights

    # A mode in which nothing is earned may have an infinite wait.
    weights = in_modes(dict(enumerate(rewards)))
    earning = list(nonzero(enumerate(weights)))
    for k, wait in zip(earning, waits(run, [rates[k] for k in earning], domain), strict=True):
        weights[k] *= wait
    if not run.endless:
        whole = domain.real(run.whole(domain))
        weights = [
            w + x * _survival(domain.real(rate), whole)
            for w, x, rate in zip(weights, in_modes(later), rates, strict=True)
        ]
    return {i: domain.dot(columns[i].values(), map(weights.__getitem__, columns[i])) for i in wanted if i >= first}
