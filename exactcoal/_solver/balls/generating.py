"""The law of the number of mutations in discrete time, from its generating function.

In one generation, n lineages gain mutations with the generating function E = exp(μn(z − 1)). So from state i,

    G_i = E·Σ_j P(i → j)·G_j / (1 − P(i → i)·E).

As power series in z, no coefficient is negative, so nothing cancels.
"""

from itertools import accumulate

from flint import arb, arb_poly

from ..._arithmetic.domains import Domain
from ..._models.chains.chain import Chain
from ..._support.progress import track


def mutation_law(chain: Chain, rate: arb, terms: int, balls: Domain) -> list[arb]:
    """The chances of 0 … terms − 1 mutations, from the top state of a triangular chain."""
    series: list[arb_poly] = []
    for n, leaving, row in zip(track(chain.levels, "mutations"), chain.leaving, chain.rows(balls), strict=True):
        if n == 1 or leaving == 0:
            series.append(arb_poly([int(n == 1)]))
            continue
        mean = rate * n
        # E and the denominator, both divided by the constant term of the latter.
        first = 1 / (mean.expm1() + balls.convert(leaving))
        gained = arb_poly(list(accumulate(range(1, terms), lambda term, k: term * mean / k, initial=first)))  # noqa: B023
        onward = (sum((series[j] * p for j, p in row.items()), arb_poly()) * gained).truncate(terms)
        series.append(
            (onward * _geometric(gained.right_shift(1).left_shift(1) * balls.convert(1 - leaving), terms)).truncate(
                terms
            )
        )
    return [series[-1][k] for k in range(terms)]


def _geometric(u: arb_poly, terms: int) -> arb_poly:
    """1/(1 − u) by Newton's iteration, in a form with no subtraction. u has no constant term."""
    result, known = arb_poly([1]), 1
    while known < terms:
        excess = (u.truncate(2 * known) * result).right_shift(known).truncate(known)
        result += (result * excess).truncate(known).left_shift(known)
        known *= 2
    return result
