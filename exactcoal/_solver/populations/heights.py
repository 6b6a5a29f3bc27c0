"""E[T_S] for every subsample S, from the root of the graph of populations to its tips.

h is held as an array with an axis for each edge of a cut through the graph. A join reads h[a, b] = h[a + b], a fork is
a multinomial sum, and a branch acts along its own axis by its P(n, t). Only where every other axis is empty can the
common ancestor be on the branch, and there h is its start plus the mean time until one lineage is left.
"""

from math import comb, prod

import numpy as np
from flint import fmpq

from ..._arithmetic.domains import Balls, Domain, Exact
from ..._models.chains.chain import Row
from ..._models.layouts.populations import Branch, Edge, Fork, Join, Node, Populations, populations_of
from ..._models.layouts.process import Process, never_ends
from ..._support import costs
from ..._support.budget import USE_NUMERIC
from ..._support.costs import Cost, size
from ..._support.errors import shown
from ..._support.progress import track
from ..equations.rewards import time
from .branches import crossed, earned
from .tensors import Tensor, array_of, sparse_product


def require_one_root(populations: Populations) -> Branch:
    if len(populations.roots) > 1:
        raise never_ends("lineages can end in demes that no migration joins, where they can never meet")
    return populations.roots[0]


def heights(process: Process, domain: Domain, *, pooled: bool) -> np.ndarray:
    """With an axis for each draw. If `pooled`, with one axis, and the mean over the subsamples of each size."""
    populations = populations_of(process, subsamples=True)
    root, tick = require_one_root(populations), process.budget.meter("the spectrum")
    order, cost = _planned(populations, domain, pooled)
    way_out = USE_NUMERIC if isinstance(domain, Exact) else "sample fewer copies or fewer demes, or use pairs(model)"
    process.budget.check(f"the spectrum for n0 = {shown(process.plan.n0)}", cost, way_out)
    pool = Edge([(0,)], frozenset())
    tensor = Tensor(_alone(root, domain, None)[:, None], (*root.below, pool))
    for node in track(order, "populations"):
        tick()
        tensor = tensor.replaced(node.above, node.below, _down(node, tensor.matrix(node.above), domain))
        for edge in node.below if pooled else ():
            if edge in populations.samples:
                both, pool = (edge, pool), Edge(((k,) for k in range(len(edge) + len(pool) - 1)), frozenset())
                rows = _pooling(len(edge) - 1, len(both[1]) - 1)
                tensor = tensor.replaced(both, [pool], sparse_product(rows, tensor.matrix(both), domain))
    if pooled:
        return tensor.values
    edges = sorted(populations.samples, key=populations.samples.__getitem__)
    return tensor.matrix(edges).reshape([n + 1 for n in process.plan.axes])


def _pooling(a: int, b: int) -> list[Row]:
    """Of k copies among a + b, the number among the first a is hypergeometric."""
    return [
        {
            i * (b + 1) + k - i: fmpq(comb(a, i) * comb(b, k - i), comb(a + b, k))
            for i in range(max(0, k - b), min(a, k) + 1)
        }
        for k in range(a + b + 1)
    ]


def _down(node: Node, matrix: np.ndarray, domain: Domain) -> np.ndarray:
    if isinstance(node, Join):
        return matrix[node.table]
    if isinstance(node, Fork):
        return sparse_product(node.rows, matrix, domain)
    return np.column_stack([_alone(node, domain, matrix[1:, 0]), crossed(node, matrix[:, 1:], domain, backward=True)])


def _alone(branch: Branch, domain: Domain, above: np.ndarray | None) -> np.ndarray:
    """h where the branch holds all of the subsample, and 0 for an empty one."""
    later = None if above is None else dict(enumerate(above - domain.convert(branch.end)))
    start, waits = domain.convert(branch.start), earned(branch, time, domain, later)
    return array_of([domain.convert(0), *(start + wait for wait in waits)], len(waits) + 1)


def _planned(populations: Populations, domain: Domain, pooled: bool) -> tuple[list[Node], Cost]:
    """An order of the nodes that keeps the array small, and its cost."""
    makers = {edge: node for node in populations.nodes for edge in node.above}
    cut, pool, order, cost, peak = dict.fromkeys(populations.roots[0].below), 1, [], Cost(), 0.0
    bits, effort = (domain.precision, 1) if isinstance(domain, Balls) else (2000, 100)
    while ready := [makers[edge] for edge in cut if edge in makers and all(x in cut for x in makers[edge].above)]:
        order.append(node := min(ready, key=lambda x: prod(map(len, x.below)) / prod(map(len, x.above))))
        cut = dict.fromkeys([*(edge for edge in cut if edge not in node.above), *node.below])
        entries = size(pool * prod(map(len, cut)))
        if isinstance(node, Join):
            cost += costs.steps(entries / 50)
        else:
            terms = len(node.shape) if isinstance(node, Branch) else sum(map(len, node.rows)) / len(node.rows)
            cost += (costs.inner_products(entries * terms, bits) + costs.steps(entries)) * effort
        peak = max(peak, entries / 20 if isinstance(node, Join) else entries)
        for edge in node.below if pooled else ():
            if edge in populations.samples:
                pool += len(edge) - 1
                del cut[edge]
    return order, cost + costs.stored(3 * peak, bits)
