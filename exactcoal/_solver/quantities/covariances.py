"""E[L_i·L_j], for the lengths above i and j samples, at [i − 1][j − 1]."""

from itertools import accumulate, combinations_with_replacement
from math import comb
from typing import cast

from flint import fmpq

from ..._arithmetic.domains import Balls, Domain, Matrix, Value, transpose
from ..._models.layouts.process import Process
from ..._models.layouts.stages import lay_out
from ..._models.layouts.tracking import TwoSets
from ..._support.progress import track
from .. import routes
from ..equations.rewards import HEIGHT, Functional
from ..histories.expectations import Expectation
from ..histories.sojourns import sojourns_by_flow, sojourns_by_modes
from ..histories.terminal import require_finite
from .branches import with_descendants
from .moments import moment


def length_products(process: Process, domain: Domain) -> Matrix:
    if process.n0 == 1:
        return []
    products = process.kept(("length products", domain.key), lambda: _products(process, domain))
    if process.plan.grows and process.plan.free_symbols:  # Each result that uses them must know where it is finite.
        require_finite(process, HEIGHT._replace(order=(2,)), domain)
    return products


def has_all_products(process: Process, domain: Domain) -> bool:
    """Whether they come all at once, and far more cheaply than any one of them by tracking descendants."""
    process.stages(domain)
    return routes.COVARIANCES.choose(routes.Asked(process, domain)) is not routes.DESCENDANTS


def _products(process: Process, domain: Domain) -> Matrix:
    n, route = process.n0, routes.taken(routes.COVARIANCES, routes.Asked(process, domain), "the covariances")
    require_finite(process, HEIGHT._replace(order=(2,)), domain)
    match route:
        case routes.FU:
            return _of_kingman(n, domain.convert(2 / process.stages(domain)[0].chain.leaving[1]), domain)
        case routes.SOJOURN_MODES:
            with domain.finer(64 * (n // 14)) as finer:  # Each of the two sums cancels by about two bits a lineage.
                sojourns = sojourns_by_modes(process.time_changes[0], cast(Balls, finer))
            return _of_binary_trees(sojourns, domain)
        case routes.SOJOURN_FLOW:
            return _of_binary_trees(sojourns_by_flow(process, cast(Balls, domain)), domain)
        case routes.TWO_SETS:
            with domain.finer(32 * (n // 10)) as finer:  # Each of the two sums cancels by up to 3 a lineage.
                return _by_two_sets(process, finer)
    return _by_descendants(process, domain)


def _by_descendants(process: Process, domain: Domain) -> Matrix:
    tracked, rewards = with_descendants(process, range(1, process.n0))
    products: Matrix = [[None] * len(rewards) for _ in rewards]
    for i, j in track(list(combinations_with_replacement(range(len(rewards)), 2)), "covariances"):
        powers = {rewards[i]: 2} if i == j else {rewards[i]: 1, rewards[j]: 1}
        products[i][j] = products[j][i] = moment(tracked, 1, powers, domain)
    return products


def _by_two_sets(process: Process, domain: Domain) -> Matrix:
    """L_i = −Σ_A (−1)^(|A| − i)·C(|A|, i)·T_A over the subsets A, and those weights sum to 0. So in L_i·L_j,
    T_A·T_B may be replaced by −(T_A − T_B)²/2. Its part with T_A < T_B needs a chain of two counts alone.
    """
    n, workload = process.n0, process.workload
    starts = {
        TwoSets.state(a, b, shared) for a in range(1, n + 1) for b in range(n - a + 1) for shared in (False, True)
    }
    stages = process.kept("two sets", lambda: lay_out(process.plan.tracked(TwoSets), process.budget, also=starts))
    index = stages[0].shape.index
    squares = Expectation(stages, Functional(1, (TwoSets.between,), (2,)), domain, workload).backward(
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
        (row,) = domain.product([outside[1]], overlaps)
        sums.append([x + outside[0][c] if c <= n - a else x for c, x in enumerate(row, 1)])
    weights = [[domain.convert((-1) ** (a + i) * comb(a, i)) for a in range(1, n + 1)] for i in range(1, n)]
    half = domain.product(domain.product(weights, sums), transpose(weights))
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


def _of_binary_trees(sojourns: Matrix, domain: Domain) -> Matrix:
    """From sojourns[l][k], the mean product of the times with l and with k ≤ l lineages, halved if they are equal.

    The shape is independent of the times. The sizes of l lineages are a uniform composition of n, and those
    of k later ones a uniform composition of l. So we sum over the m of the l that a later lineage is above.
    """
    n, zero = len(sojourns) - 1, domain.convert(0)
    pascal = [
        [
            domain.convert(comb(total - 1, parts - 1) if total and parts else int(total == parts))
            for parts in range(n + 1)
        ]
        for total in range(n + 1)
    ]
    nested, apart = ([[zero] * (n + 1) for _ in range(n + 1)] for _ in range(2))
    for low in range(2, n + 1):
        scaled = [sojourns[low][k] * k / (pascal[low][k] * pascal[n][low]) for k in range(2, low + 1)]
        (weights,) = domain.product(
            [scaled], [[pascal[low - m][k - 1] for m in range(1, low)] for k in range(2, low + 1)]
        )
        for m, weight in enumerate(weights, 1):
            nested[m - 1][low - m], apart[m][low - m - 1] = weight * m, weight * (low - m)
    nested, apart = (domain.product(domain.product(pascal, part), transpose(pascal)) for part in (nested, apart))

    def ordered(i: int, j: int) -> Value:
        """For a lineage above i samples, and a later one above j."""
        return (nested[j - i][n - j] if i <= j else zero) + (apart[j][n - i - j] if i + j <= n else zero)

    return [[ordered(i, j) + ordered(j, i) for j in range(1, n)] for i in range(1, n)]
