"""The law of the lineages, from the tips of the graph of populations to its root.

It is a product of factors. Lineages that share no history stay in factors of their own, however many demes there are.
"""

import math
from collections.abc import Hashable
from functools import reduce
from math import prod
from operator import add
from typing import TypeAlias

import numpy as np
from flint import fmpq

from ..._arithmetic.domains import Balls, Domain, Value, apply, nonzero
from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._models.chains.chain import Row
from ..._models.layouts.populations import Branch, Counts, Edge, Fork, Join, Living, Node, is_state_of, populations_of
from ..._models.layouts.process import Process
from ..._support import costs
from ..._support.costs import size
from ..._support.errors import shown
from ..._support.progress import track
from .. import routes
from ..equations.observables import Observable, Time
from ..equations.rewards import Reward, time
from ..equations.vectors import transposed
from ..histories.observed import Observed
from ..histories.timeline import timeline_of
from .branches import crossed, earned
from .heights import require_one_root
from .tensors import Tensor, array_of, sparse_product, zeros

Factors: TypeAlias = dict[Edge, Tensor]
"""For each edge of a cut through the graph, the factor that has it."""


def counts_of(process: Process, domain: Domain) -> Observed:
    """The lineage count through time, by the better layout."""
    return _chances_of(process) if routes.apart(process, domain, at_times=True) else timeline_of(process, domain)


def _chances_of(process: Process) -> "Chances":
    return process.kept("chances", lambda: Chances(process))


def mean_apart(process: Process, reward: Reward, domain: Domain) -> Value:
    """Of the time or the length. Both count all that the branches hold, less the time with one lineage in all.

    That can only be on a branch that began with every lineage.
    """
    chances = _chances_of(process)
    populations, one = chances.populations, domain.convert(1)
    root = require_one_root(populations)
    terms = [domain.convert(root.start if reward is time else 0)]
    for at, branch in enumerate(track(populations.nodes, "populations")):
        if not isinstance(branch, Branch):
            continue
        (edge,) = branch.below
        law = beside(chances.before(at, domain), edge, domain)[edge.can_be_empty :]
        alone, shared = law[:, 0].tolist(), [domain.dot(row[1:], [one] * (len(row) - 1)) for row in law]
        if reward is not time or branch is root:
            terms.append(domain.dot(map(add, alone, shared), earned(branch, reward, domain)))
        if branch is not root and nonzero(enumerate(weights := [-x for x in alone] if reward is time else shared)):
            span = domain.convert(branch.end - branch.start)
            terms.append(domain.dot(weights, (span - wait for wait in earned(branch, time, domain))))
    return domain.merged([domain.dot(terms, [one] * len(terms))])[0]


def beside(factors: Factors, edge: Edge, domain: Domain) -> np.ndarray:
    """The joint law of the state of one edge, and the number of lineages in all the others."""
    law = _totals(factors[edge], [edge], domain)
    for other in {id(x): x for x in factors.values() if edge not in x.edges}.values():
        totals, width = _totals(other, [], domain)[0], law.shape[1]
        earlier, law = law, zeros(domain, len(law), width + len(totals) - 1)
        for count, chance in nonzero(enumerate(totals)).items():
            law[:, count : count + width] += earlier * np.array([chance], dtype=object)
    return law


def _totals(factor: Tensor, kept: list[Edge], domain: Domain) -> np.ndarray:
    levels = reduce(np.add.outer, (edge.levels for edge in factor.edges if edge not in kept), np.zeros(1, int)).ravel()
    return _summed(factor.matrix(kept).T, levels, levels.max() + 1, domain).T


def _summed(matrix: np.ndarray, into: np.ndarray, height: int, domain: Domain) -> np.ndarray:
    """Row i is added to the row `into[i]`, unless that is negative."""
    result = zeros(domain, height, matrix.shape[1])
    np.add.at(result, into[into >= 0], matrix[into >= 0])
    return result


class Chances(Observed):
    """The factors below each node are kept, in each domain. Copies yet to be sampled are on their edges all along."""

    def __init__(self, process: Process) -> None:
        super().__init__([period.start for period in process.plan.periods])
        self._process, self.populations = process, populations_of(process, subsamples=False)
        self._factors: dict[Hashable, list[Factors]] = {}
        self._latest: tuple[Hashable, Factors] = None, {}

    def before(self, node: int, domain: Domain) -> Factors:
        if domain.key not in self._factors:
            certain = array_of([domain.convert(1)], 1)
            self._factors[domain.key] = [{edge: Tensor(certain, (edge,)) for edge in self.populations.samples}]
        found = self._factors[domain.key]
        for at in track(range(len(found) - 1, node), "populations"):
            found.append(self._up(found[-1], self.populations.nodes[at], domain))
        return found[node]

    def _up(self, factors: Factors, node: Node, domain: Domain, until: tuple[int, Time] | None = None) -> Factors:
        parts = list({id(factors[edge]): factors[edge] for edge in node.below}.values())
        entries = size(prod(part.values.size for part in parts))
        entries *= max(1, prod(map(len, node.above)) / prod(map(len, node.below)))
        bits = domain.precision if isinstance(domain, Balls) else 2000
        cost = costs.products(10 * entries, bits) + costs.stored(10 * entries, bits)
        self._process.budget.check(f"the chances for n0 = {shown(self._process.plan.n0)}", cost, "use a smaller n0")
        whole = reduce(Tensor.times, parts)
        matrix = whole.matrix(node.below)
        if isinstance(node, Join):
            matrix = _summed(matrix, node.table, len(node.above[0]), domain)
        elif isinstance(node, Fork):
            matrix = sparse_product(transposed(node.rows, prod(map(len, node.above))), matrix, domain)
        else:
            matrix = crossed(node, matrix, domain, backward=False, until=until)
        whole = whole.replaced(node.below, node.above, matrix)
        return {edge: x for edge, x in factors.items() if edge not in node.below} | dict.fromkeys(whole.edges, whole)

    def _at(self, i: int, t: Time, domain: Domain) -> Factors:
        """At a time t into period i, on the edges above the branches that live then."""
        key, factors = self._latest
        if key != (key := (i, to_sympy(t), domain.key)):
            factors, since = self.before(self.populations.passed[i], domain), self._times[i]
            for life, _, stage in self.populations.living[i]:
                age = since - life.periods[stage].start
                until = stage, t + age if isinstance(t, fmpq) else to_sympy(t) + to_sympy(age)
                factors = self._up(factors, life.branch, domain, until)
            living = {x.life.branch.above[0] for x in self.populations.living[i]}
            self._latest = key, (factors := {edge: x for edge, x in factors.items() if edge in living})
        return factors

    def _within(self, i: int, observable: Observable, t: Time, domain: Domain, passage: bool) -> Value:
        factors, living, (kind, argument) = self._at(i, t, domain), self.populations.living[i], observable
        if kind == "state":
            return self._of_state(factors, i, argument, domain)
        if passage:
            argument -= sum(draw.copies for period in self._process.plan.periods[i + 1 :] for draw in period.draws)
        if kind == "flux":
            fluxes = [self._flux(factors, x, argument, self._times[i], t, domain) for x in living]
            return domain.merged([domain.dot(fluxes, [domain.convert(1)] * len(fluxes))])[0]
        law: Row = {}
        if living:
            edge = living[0].life.branch.above[0]
            joint = beside(factors, edge, domain)
            levels = np.add.outer(edge.levels, range(joint.shape[1])).ravel()
            law = nonzero(enumerate(_summed(joint.reshape(-1, 1), levels, levels.max() + 1, domain)[:, 0]))
        weights = {n: _weight(kind, n, argument) for n in law or [0]}
        if len(set(weights.values())) == 1:  # Balls could never show that the chances sum to 1.
            return domain.convert(weights.popitem()[1])
        return domain.merged([domain.dot(map(domain.convert, weights.values()), law.values())])[0]

    def _of_state(self, factors: Factors, i: int, state: Counts, domain: Domain) -> Value:
        model, living = self._process.plan.periods[i].model, self.populations.living[i]
        if not is_state_of(model, state):
            return domain.convert(0)
        counts = {x.life.branch.above[0]: tuple(state[deme] for deme in x.demes) for x in living}
        if sum(map(sum, counts.values())) != sum(state) or not all(x in edge.index for edge, x in counts.items()):
            return domain.convert(0)
        chances = {id(x): x.values[tuple(edge.index[counts[edge]] for edge in x.edges)] for x in factors.values()}
        return domain.merged([prod(chances.values(), start=domain.convert(1))])[0]

    def _flux(self, factors: Factors, living: Living, level: int, since: Scalar, t: Time, domain: Domain) -> Value:
        """The rate at which mergers on one branch leave at most `level` lineages in all."""
        branch = living.life.branch
        (edge,), stage = branch.above, branch.stages[living.stage]
        law, age = beside(factors, edge, domain)[edge.can_be_empty :], domain.real(t) + domain.real(since - stage.start)
        paces, rates = [], []
        for curve, chain in stage.parts:
            for others, chances in enumerate(law.T[: max(level, 0)]):
                paces.append(domain.of_real(1 / curve.on(domain).at(age)))
                rates.append(apply(domain, Observable("flux", level - others).weights(chain, domain), chances))
        return domain.dot(paces, rates)

    def _at_infinity(self, observable: Observable, domain: Domain) -> Value:
        (root, *others), (kind, argument) = self.populations.roots, observable
        if not (others or kind == "state" or self._process.plan.free_symbols or root.process.stuck(root.stages[-1], 1)):
            return domain.convert(0 if kind == "flux" else _weight(kind, 1, argument))
        return timeline_of(self._process, domain).expect(observable, math.inf, domain)


def _weight(kind: str, n: int, argument: int) -> int:
    """Of n lineages in an observable."""
    return (
        n**argument
        if kind == "power"
        else int({"level": n == argument, "below": n <= argument}.get(kind, n > argument))
    )
