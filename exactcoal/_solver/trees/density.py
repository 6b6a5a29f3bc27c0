"""The log density of a labelled, dated tree, summed over the demes of its ancestors."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, product
from math import prod
from typing import Any

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import Balls, Domain, Real, Value, needs_numbers
from ..._arithmetic.functions import Scalar, symbols_of
from ..._models.base import Model
from ..._models.chains.chain import Chain, total
from ..._models.chains.curves import Curve
from ..._models.chains.graphs import reached
from ..._models.layouts.plan import Plan
from ..._models.layouts.stages import listing_cost
from ..._models.layouts.workload import Workload
from ..._models.samples import Sample
from ..._models.trees.gene_tree import GeneTree, in_order
from ..._models.trees.rates import Epoch, Rules, has_binary_trees
from ..._support import costs
from ..._support.budget import Budget
from ..._support.errors import InvalidValue
from ..equations.flow import Flow, Rates
from ..equations.vectors import Enclosure
from ..histories.advance import advance

Demes = tuple[int, ...]
_MERGED: Demes = (-1,)
"""The state after a merger that the tree does not have."""
_WORK = "the sum over the demes of the ancestors"


class _Impossible(Exception):
    """The model cannot give the tree."""


class Densities:
    """Those of one model."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self._plan = Plan(model, Sample(1, 0, 0))
        self._epochs, self._binary = (
            [Epoch(model, at) for at in range(len(self._plan.periods))],
            has_binary_trees(model),
        )
        self._budget, self._discrete = budget, model.discrete
        self._one_population = all(epoch.demes == 1 for epoch in self._epochs)

    def _events(self, tree: GeneTree) -> list[tuple[Scalar, str, int]]:
        """A generation's mergers come before what happens at its end. In continuous time, they come after."""
        n = len(tree.tips)
        changes = [(epoch.start, "epoch", at) for at, epoch in enumerate(self._epochs) if at]
        samples = [(time, "sample", tip) for tip, time in enumerate(tree.times[:n])]
        mergers = [(time, "merger", at) for at, time in enumerate(tree.times[n:])]
        events = [*mergers, *changes, *samples] if self._discrete else [*changes, *samples, *mergers]
        events = [events[at] for at in in_order([time for time, *_ in events])]
        while events[-1][1] == "epoch":
            events.pop()
        return events

    def log_density(self, tree: GeneTree, sample: Sequence[Sample], domain: Domain) -> Value:
        if isinstance(domain, Balls):
            self._plan.require_numbers()
            if symbols := {x for time in tree.times if not isinstance(time, fmpq) for x in symbols_of(time)}:
                raise needs_numbers(symbols)
        if not self._binary:
            tree = tree.collapsed()
        lineages, now = _Lineages(self._epochs[0], domain, self._budget), fmpq(0)
        try:
            for (time, kind), events in groupby(self._events(tree), lambda event: event[:2]):
                if self._discrete and not isinstance(time, fmpq):
                    raise InvalidValue("in discrete time, the times of a tree must be numbers")
                if self._discrete:
                    lineages.stay(time - now - (kind == "merger"))
                elif time != now:
                    lineages.wait(now, time)
                now, which = time, [at for *_, at in events]
                if kind == "epoch":
                    lineages.enter(self._epochs[which[0]])
                elif kind == "sample":
                    for tip in which:
                        lineages.add(tip, self._deme(sample[tip], lineages.epoch))
                else:
                    at_once = self._discrete or lineages.epoch.has_simultaneous_mergers(len(tree.tips))
                    for tied in [which] if at_once else [[at] for at in which]:
                        lineages.merge({len(tree.tips) + at: tree.children[at] for at in tied}, time)
        except _Impossible:
            return domain.infinity(-1)
        return lineages.log_density()

    def _deme(self, sample: Sample, epoch: Epoch) -> int:
        deme = 0 if self._one_population else sample.deme or 0
        if deme not in (epoch.names if isinstance(deme, str) else range(epoch.demes)):
            raise _Impossible
        return epoch.names.index(deme) if isinstance(deme, str) else deme


class _Lineages:
    """Some lineages are `sure` to be in one deme. `vector` has a weight for each placing of the `loose` ones."""

    def __init__(self, epoch: Epoch, domain: Domain, budget: Budget) -> None:
        self.epoch, self._domain, self._budget, self._tick = epoch, domain, budget, budget.meter(_WORK)
        self._sure, self._counts, self._loose = dict[int, int](), Counter[int](), list[int]()
        self._vector: dict[Demes, Any] = {(): domain.convert(1)}
        self._logs: list[Real] = []

    def add(self, lineage: int, deme: int) -> None:
        self._sure[lineage] = deme
        self._counts[deme] += 1

    def _loosen(self, lineages: list[int]) -> None:
        demes = tuple(map(self._sure.pop, lineages))
        self._counts -= Counter(demes)
        self._loose += lineages
        self._vector = {state + demes: weight for state, weight in self._vector.items()}

    def _set(self, vector: dict[Demes, Any]) -> None:
        """If one placing is left, its weight is a factor of the density."""
        self._tick()
        self._vector = vector
        if not vector:
            raise _Impossible
        if len(vector) == 1:
            ((state, weight),) = vector.items()
            for lineage, deme in zip(self._loose, state, strict=True):
                self.add(lineage, deme)
            self._logs.append(self._log(weight))
            self._loose, self._vector = [], {(): self._domain.convert(1)}

    def _log(self, value: Value) -> Real:
        return value.log() if isinstance(value, arb) else sympy.expand_log(sympy.log(self._domain.real(value)))

    def _allow(self, placings: float) -> None:
        placings = costs.size(placings)
        cost = listing_cost(placings, placings * len(self._loose)) * 5
        self._budget.check(f"{_WORK} ({placings:.2g} placings)", cost, "use a tree with fewer tips")

    def _merging(self, rates: Rules, state: Demes) -> Scalar:
        counts = self._counts + Counter(state) if state else self._counts
        return total([rates.total(n, deme) for deme, n in counts.items()])

    def stay(self, generations: fmpq) -> None:
        """With no merger, in one population."""
        chance = 1 - self._merging(self.epoch.whole, ())
        if generations.q != 1 or generations < 0 or (generations and chance == 0):
            raise _Impossible
        if generations:
            self._logs.append(self._log(self._domain.convert(chance)) * self._domain.real(generations))

    def wait(self, start: Scalar, end: Scalar) -> None:
        """With no merger."""
        epoch, domain = self.epoch, self._domain
        start, end = start - epoch.start, end - epoch.start
        if any(epoch.routes[deme] for deme in self._counts):
            self._loosen([lineage for lineage, deme in self._sure.items() if epoch.routes[deme]])
        if any(epoch.routes[deme] for state in self._vector for deme in state):
            self._set(self._migrated(start, end))
            return
        curves = (curve.on(domain) for curve, _ in epoch.terms)
        spans = [curve.elapsed(domain.real(end)) - curve.elapsed(domain.real(start)) for curve in curves]

        def hazard(state: Demes) -> Real:
            parts = zip(epoch.terms, spans, strict=True)
            found = sum(domain.real(self._merging(rates, state)) * span for (_, rates), span in parts)
            return found if isinstance(domain, Balls) else sympy.expand_mul(found)

        if self._loose:
            self._set({state: weight * domain.decayed(hazard(state)) for state, weight in self._vector.items()})
        else:
            self._logs.append(-hazard(()))

    def _migrated(self, start: Scalar, end: Scalar) -> dict[Demes, Any]:
        epoch, domain = self.epoch, self._domain
        self._allow(prod(len(reached(set(demes), epoch.routes)) for demes in zip(*self._vector, strict=True)))

        def jumps(rates: Rules) -> Any:
            def of(state: Demes) -> Iterator[tuple[Demes, Scalar]]:
                yield _MERGED, self._merging(rates, state)
                for at, deme in enumerate(state):
                    yield from (((*state[:at], to, *state[at + 1 :]), x) for to, x in rates.routes[deme].items())

            return lambda state: {} if state == _MERGED else dict(of(state))

        shape = Chain.explore(False, self._vector, jumps(epoch.whole), None, lambda state: 1 + (state != _MERGED))
        parts: list[tuple[Curve, Rates]] = []
        for curve, rates in epoch.terms:
            chain = shape if rates is epoch.whole else shape.with_jumps(jumps(rates))
            if chain.jump_count:
                parts.append((curve, Rates(chain.rows_with_diagonal, chain=chain)))
        wanted = [at for at, state in enumerate(shape.states) if state != _MERGED]
        vector = Enclosure({shape.index[state]: weight for state, weight in self._vector.items()})
        flow, workload = Flow(False, parts, shape.blocks), Workload.of_chains([shape], self._budget)
        values, error = advance(flow, start, end, domain, workload, vector, wanted=wanted)
        doubt = arb(0, error) if isinstance(domain, Balls) else fmpq(0)
        return {shape.states[at]: values.get(at, 0) + doubt for at in wanted}

    def enter(self, epoch: Epoch) -> None:
        before, self.epoch = self.epoch, epoch
        if before.demes == epoch.demes == 1:
            return
        moves = epoch.origins(before)
        self._loosen([lineage for lineage, deme in self._sure.items() if len(moves[deme]) > 1])
        self._sure = {lineage: next(iter(moves[deme])) for lineage, deme in self._sure.items()}
        self._counts = Counter(self._sure.values())
        self._allow(sum(prod(len(moves[deme]) for deme in state) for state in self._vector))
        vector: dict[Demes, Any] = {}
        for state, weight in self._vector.items():
            for choice in product(*(moves[deme].items() for deme in state)):
                to, chance = tuple(deme for deme, _ in choice), prod((share for _, share in choice), start=fmpq(1))
                vector[to] = vector.get(to, 0) + weight * self._domain.convert(chance)
        self._set(vector)

    def merge(self, groups: dict[int, tuple[int, ...]], time: Scalar) -> None:
        """Each group becomes one lineage, all in one event."""
        epoch, domain, kids = self.epoch, self._domain, [kid for group in groups.values() for kid in group]
        self._loosen([kid for kid in kids if kid in self._sure])
        if not set(kids) <= set(self._loose):
            raise _Impossible
        places = [self._loose.index(kid) for kid in kids]
        others = [at for at in range(len(self._loose)) if at not in places]
        age, sizes, vector = domain.real(time - epoch.start), list(map(len, groups.values())), {}
        for state, weight in self._vector.items():
            if len(demes := {state[at] for at in places}) == 1:
                n = self._counts[deme := demes.pop()] + state.count(deme)
                rates = [(curve, x) for curve, known in epoch.terms if (x := known.of(n, sizes, deme)) != 0]
                if rates:
                    rate = sum(domain.real(x) / curve.on(domain).at(age) for curve, x in rates)
                    vector[(*(state[at] for at in others), *[deme] * len(groups))] = weight * domain.of_real(rate)
        self._loose = [*(self._loose[at] for at in others), *groups]
        self._set(vector)

    def log_density(self) -> Value:
        domain, weights = self._domain, list(self._vector.values())
        logs = [*self._logs, self._log(domain.merged([sum(weights[1:], weights[0])])[0])]
        return sum(logs) if isinstance(domain, Balls) else domain.of_real(sympy.Add(*logs))
