"""E[L_i·L_j], for the lengths above i and j samples, at [i − 1][j − 1]. One function chooses the route."""

from itertools import accumulate, combinations_with_replacement
from math import comb

from flint import fmpq

from ..._arithmetic.domains import Balls, Domain, Value
from ..._arithmetic.matrices import Matrix, multiplied, transpose
from ..._models.curves import Linear
from ..._models.stages import lay_out
from ..._models.tracking import TwoSets, has_two_sets
from ..._support.progress import track
from ..histories.journey import Journey
from ..histories.process import Process
from ..histories.stays import stay_products
from ..histories.tallies import Question
from ..kernels.rewards import time
from .branches import with_descendants
from .moments import moment
from .spectrum import is_binary

_SQUARE = Question(1, (time,), (2,))


def length_products(process: Process, domain: Domain) -> Matrix:
    products = process.kept(("length products", domain.precision), lambda: _products(process, domain))
    if products and process.plan.grows and process.plan.free_symbols:
        process.require_finite(_SQUARE, domain)
    return products


def has_shortcut(process: Process) -> bool:
    return process.plan.exchangeable and has_two_sets(process.model)


def _products(process: Process, domain: Domain) -> Matrix:
    n, plan = process.n0, process.plan
    if n == 1:
        return []
    process.size.check("the covariances", domain.precision, operations=n**2, rates=n, kept=4 * n**2)
    stages = process.stages(domain)
    process.require_finite(_SQUARE, domain)
    if is_binary(process, domain):
        if plan.pairwise and not plan.discrete:
            return _of_kingman(n, domain.convert(2 / stages[0].chain.leaving[1]), domain)
        if isinstance(domain, Balls) and not plan.discrete and not isinstance(stages[-1].parts[0].curve, Linear):
            return _of_binary_trees(stay_products(process, domain), domain)
    if not has_shortcut(process):
        return _by_descendants(process, domain)
    if isinstance(domain, Balls):  # Each of the two sums cancels by up to a factor of 3 a lineage.
        with Balls(domain.precision + 32 * (n // 10)) as finer:
            return _by_two_sets(process, finer)
    return _by_two_sets(process, domain)


def _by_descendants(process: Process, domain: Domain) -> Matrix:
    tracked, rewards = with_descendants(process, process.n0 - 1)
    products: Matrix = [[None] * len(rewards) for _ in rewards]
    for i, j in track(list(combinations_with_replacement(range(len(rewards)), 2)), "covariances"):
        powers = {rewards[i]: 2} if i == j else {rewards[i]: 1, rewards[j]: 1}
        products[i][j] = products[j][i] = moment(tracked, 1, powers, domain)
    return products


def _by_two_sets(process: Process, domain: Domain) -> Matrix:
    """L_i = −Σ_A (−1)^(|A| − i)·C(|A|, i)·T_A over the subsets A, and those weights sum to 0. So in L_i·L_j,
    T_A·T_B may be replaced by −(T_A − T_B)²/2. Its part with T_A < T_B needs a chain of two counts alone.
    """
    n, problem = process.n0, process.size
    jumps = problem.jumps * (n if process.plan.pairwise else n**2 / 6) * 3
    problem.check(
        "the covariances",
        domain.precision,
        operations=3 * jumps + n**3 / 2,
        rates=problem.moment_rates * 2,
        kept=2 * jumps,
    )
    starts = {
        TwoSets.state(a, b, shared) for a in range(1, n + 1) for b in range(n - a + 1) for shared in (False, True)
    }
    stages = process.kept("two sets", lambda: lay_out(process.plan.tracked(TwoSets), process.budget, also=starts))
    index = stages[0].shape.index
    squares = Journey(stages, Question(1, (TwoSets.between,), (2,)), domain, problem).backward(
        [index[x] for x in starts]
    )
    # Summed over sets of the sizes a and c, of which B has b samples outside A.
    sums = []
    for a in track(range(1, n + 1), "covariances"):
        outside = [
            [squares[index[TwoSets.state(a, b, shared)]] * (comb(n, a) * comb(n - a, b)) for b in range(n - a + 1)]
            for shared in (False, True)
        ]
        overlaps = [[domain.convert(comb(a, c - b) if c > b else 0) for c in range(1, n + 1)] for b in range(n - a + 1)]
        (row,) = multiplied([outside[1]], overlaps, domain)
        sums.append([x + outside[0][c] if c <= n - a else x for c, x in enumerate(row, 1)])
    weights = [[domain.convert((-1) ** (a + i) * comb(a, i)) for a in range(1, n + 1)] for i in range(1, n)]
    half = multiplied(multiplied(weights, sums, domain), transpose(weights), domain)
    return [[(x + y) / -2 for x, y in zip(*rows, strict=True)] for rows in zip(half, transpose(half), strict=True)]


def _of_kingman(n: int, unit: Value, domain: Domain) -> Matrix:
    """Fu (1995), for E[L_i] = unit/i. a(i) is the harmonic number H(i − 1)."""
    a: list[Value] = [
        None,
        *accumulate((domain.convert(fmpq(1, k)) for k in range(1, n + 1)), initial=domain.convert(0)),
    ]
    beta: list[Value] = [
        None,
        *(2 * n * (a[n + 1] - a[i]) / ((n - i + 1) * (n - i)) - fmpq(2, n - i) for i in range(1, n)),
    ]

    def covariance(i: int, j: int) -> Value:
        if i == j:
            if 2 * i < n:
                return beta[i + 1]
            return (2 * (a[n] - a[i]) / (n - i) if 2 * i == n else beta[i]) - fmpq(1, i * i)
        if i + j < n:
            return (beta[i + 1] - beta[i]) / 2
        if i + j == n:
            return (a[n] - a[i]) / (n - i) + (a[n] - a[j]) / (n - j) - (beta[i] + beta[j + 1]) / 2 - fmpq(1, i * j)
        return (beta[j] - beta[j + 1]) / 2 - fmpq(1, i * j)

    scale = unit**2
    return [[scale * (covariance(max(i, j), min(i, j)) + fmpq(1, i * j)) for j in range(1, n)] for i in range(1, n)]


def _of_binary_trees(stays: Matrix, domain: Domain) -> Matrix:
    """From stays[l][k], the mean product of the times with l and with k ≤ l lineages, halved if they are equal.

    The shape is independent of the times. The sizes of l lineages are a uniform composition of n, and those
    of k later ones a uniform composition of l. So we sum over the m of the l that a later lineage is above.
    """
    n, zero = len(stays) - 1, domain.convert(0)
    pascal = [
        [
            domain.convert(comb(total - 1, parts - 1) if total and parts else int(total == parts))
            for parts in range(n + 1)
        ]
        for total in range(n + 1)
    ]
    nested, apart = ([[zero] * (n + 1) for _ in range(n + 1)] for _ in range(2))
    for low in range(2, n + 1):
        scaled = [stays[low][k] * k / (pascal[low][k] * pascal[n][low]) for k in range(2, low + 1)]
        (weights,) = multiplied(
            [scaled], [[pascal[low - m][k - 1] for m in range(1, low)] for k in range(2, low + 1)], domain
        )
        for m, weight in enumerate(weights, 1):
            nested[m - 1][low - m], apart[m][low - m - 1] = weight * m, weight * (low - m)
    nested, apart = (
        multiplied(multiplied(pascal, part, domain), transpose(pascal), domain) for part in (nested, apart)
    )

    def ordered(i: int, j: int) -> Value:
        """For a lineage above i samples, and a later one above j."""
        return (nested[j - i][n - j] if i <= j else zero) + (apart[j][n - i - j] if i + j <= n else zero)

    return [[ordered(i, j) + ordered(j, i) for j in range(1, n)] for i in range(1, n)]
