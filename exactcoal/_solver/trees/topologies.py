"""The chance of a labelled topology, under any model with lineages."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import product
from math import prod
from typing import Any

from flint import arb, fmpq, fmpz
from sympy.utilities.iterables import multiset_partitions

from ..._arithmetic.domains import EXACT, Balls, Domain, Value
from ..._arithmetic.expressions import to_sympy
from ..._models.base import Model
from ..._models.layouts.process import Process
from ..._models.samples import Sample
from ..._models.trees import networks
from ..._models.trees.forests import GROWN, Target, following
from ..._models.trees.gene_tree import GeneTree
from ..._models.trees.networks import Network
from ..._models.trees.rates import has_binary_trees
from ..._support import costs
from ..._support.budget import Budget
from ..._support.errors import InvalidValue, NoClosedForm
from ..._support.progress import track
from .. import routes
from ..equations.observables import Observable
from ..histories.timeline import Timeline, timeline_of
from . import roots
from .branches import in_network

Samples = tuple[Sample, ...]
_GROWN = Observable("state", GROWN)
_FEW_TIPS = 6
"""Up to so many, a formula shows whether a missing number matters."""


class Topologies:
    """Those of one model. A sample has a `Sample` for each tip."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self._budget, self.binary = budget, has_binary_trees(model)
        self._plan = lru_cache(maxsize=16)(partial(networks.plan_of, model))
        self._network = lru_cache(maxsize=256)(partial(networks.network_of, model))

    def chance(
        self, tree: GeneTree, sample: Samples, domain: Domain, *, rooted: bool, ranked: bool, soft: bool
    ) -> Value:
        if len(sample) == 1:
            return fmpq(1)
        soft = soft and not tree.is_binary
        if ranked:
            self._check_ranks(tree, rooted, soft)
        network = self._network(sample)
        task = routes.Topology(network, ranked, len(sample))
        if routes.TOPOLOGY.choose(task) is routes.FORESTS:
            return self._sum(tree, None, sample, domain, rooted, ranked, soft)
        assert network is not None
        if not network.missing or not (soft or tree.is_binary or not rooted):
            return self._sum(tree, network, sample, domain, rooted, ranked, soft)
        needed = list(network.missing)
        if len(sample) <= _FEW_TIPS:
            value = self._sum(tree, network, sample, EXACT, rooted, ranked, soft)
            if not (needed := [x for x in needed if to_sympy(value).has(x)]):
                return domain.of_formula(to_sympy(value)) if isinstance(domain, Balls) else value
        raise InvalidValue(f"the answer depends on {network.missing[needed[0]]}, which the species tree leaves out")

    def _check_ranks(self, tree: GeneTree, rooted: bool, soft: bool) -> None:
        if soft or not rooted:
            raise InvalidValue(
                "a ranked tree has an order for all its mergers, so it is rooted and has no soft polytomy"
            )
        if self.binary and len(tree.ranks()) < len(tree.children):
            raise InvalidValue("two mergers of the tree are at the same time, so its lengths give them no order")

    def _sum(
        self,
        tree: GeneTree,
        network: Network | None,
        sample: Samples,
        domain: Domain,
        rooted: bool,
        ranked: bool,
        soft: bool,
    ) -> Value:
        """Over the rootings. A soft root at a node takes in the branches around it, so inner ones would count twice."""
        signs = {"node": 1, "inner": -1, "outer": 0} if soft else {"node": 1, "inner": 1, "outer": 1}
        if not rooted:
            self._budget.check(f"the rootings of {len(sample):,} tips", costs.steps(60 * len(sample) ** 2))
        values, weights, tick = [], [], self._budget.meter("the sum over the rootings")
        for rooting, where in [(tree, "node")] if rooted else tree.rootings():
            tick()
            if not signs[where] or (self.binary and not (soft or rooting.is_binary)):
                continue
            weights.append(signs[where])
            if network is None:
                values.append(self._by_forests(Target(rooting, soft=soft, ranked=ranked), sample, domain))
            elif ranked:
                values.append(domain.convert(roots.of_sample(len(sample)) / fmpz.fac_ui(len(sample) - 1)))
            else:
                values.append(in_network(network, rooting, domain, self._budget))
        return domain.merged([domain.dot(values, map(domain.convert, weights))])[0] if values else fmpq(0)

    def _by_forests(self, target: Target, sample: Samples, domain: Domain) -> Value:
        plan = self._plan(sample)
        if isinstance(domain, Balls):
            plan.require_numbers()
        self._budget.check(f"listing the forests of {len(sample):,} tips", target.cost(plan), "use fewer tips")
        process = Process(following(plan, target), self._budget)
        timeline, last = timeline_of(process, domain), process.stages(domain)[-1]
        if GROWN not in last.shape.index:
            return domain.convert(0)
        if len(last.parts) == 1:
            return timeline.expect(_GROWN, math.inf, domain)
        if not isinstance(domain, Balls):
            raise NoClosedForm("a topology under migration with growth that never ends")
        process.require_passage(1)
        return _in_the_end(timeline, domain, self._budget)

    def every(self, tips: Sequence[str], *, rooted: bool) -> Iterator[GeneTree]:
        """Without a root, the first tip stands beside the top of a rooted tree of the others."""
        rooted = rooted or len(tips) < 3
        n = len(tips) - (not rooted)
        count = costs.size(prod(range(1, 2 * min(n, 40) - 2, 2))) * (1 if self.binary else 1.3 ** min(n, 40))
        self._budget.check(
            f"listing about {count:.2g} topologies",
            costs.steps(count * 200 * n * (1 if rooted else 2 * n)),
            "use fewer tips, or probability or monophyly",
        )
        nests = _nests(self.binary)(tuple(range(not rooted, len(tips))))
        return (GeneTree.nested(tips, x if rooted else (0, *x)) for x in track(nests, "topologies"))


def _in_the_end(timeline: Timeline, balls: Balls, budget: Budget) -> arb:
    """Demes grow apart for ever. They are followed until the forests that are still undecided no longer matter."""
    span, tick = fmpq(1, 2**20), budget.meter("following growth that never ends")
    while True:
        tick()
        time = timeline.stages[-1].start + span
        value, rest = (arb(timeline.expect(x, time, balls)) for x in (_GROWN, Observable("above", 1)))
        if rest.abs_upper() < arb((1, 40 - balls.precision)):
            return value + arb(0, rest.abs_upper())
        span *= fmpq(3, 2) if rest < 0.5 else 4


def _nests(binary: bool) -> Any:
    @cache
    def of(tips: tuple[int, ...]) -> list[Any]:
        splits = (x for x in multiset_partitions(list(tips), 2 if binary else None) if len(x) > 1)
        return [nest for x in splits for nest in product(*map(of, map(tuple, x)))] if tips[1:] else list(tips)

    return of
