"""Observables through a sequence of stages. Most models have one stage; `Epochs` has several."""

import math
from bisect import bisect_right
from functools import partial
from typing import Any

import sympy
from flint import fmpq

from .._arithmetic.domains import EXACT, GUARD_BITS, Balls, Domain, Value, nonzero
from .._arithmetic.expressions import Combination, to_sympy
from .._arithmetic.functions import RationalFunction, Scalar, factored
from .._models.chain import Chain, Row
from .._models.epochs import Stage
from .._models.size import Size
from .._support.progress import track
from .closed_forms import ClosedForms
from .enclosures import Enclosures
from .linear import System
from .observables import Observable
from .stepping import observe, step


class Timeline:
    def __init__(self, stages: list[Stage], problem: Size) -> None:
        self.stages, self._problem = stages, problem
        self._times = [stage.start for stage in stages]
        self._fixed_times = all(isinstance(time, fmpq) for time in self._times)
        self._ends: dict[tuple[int, int], Row] = {}
        self._closed_forms: dict[int, ClosedForms] = {}
        self.enclosures = [
            Enclosures(stage.chain, partial(self.start, i), self._from_top(i), problem)
            for i, stage in enumerate(stages)
        ]

    def _from_top(self, i: int) -> bool:
        return i == 0 and self.stages[0].entry[0].keys() == {len(self.stages[0].chain) - 1}

    def closed_forms(self, i: int) -> ClosedForms:
        if i not in self._closed_forms:
            self._closed_forms[i] = ClosedForms(
                self.stages[i].chain, self.start(i, EXACT), self._from_top(i), self._problem
            )
        return self._closed_forms[i]

    def start(self, i: int, domain: Domain) -> Row:
        """P as stage i begins."""
        before = self.end(i - 1, domain) if i else {0: domain.convert(1)}
        entry = self.stages[i].entry
        return step(before, {j: {k: domain.convert(p) for k, p in entry[j].items()} for j in before})

    def end(self, i: int, domain: Domain) -> Row:
        """P as stage i ends, good to the whole precision of the domain."""
        if (i, domain.precision) not in self._ends:
            states, duration = self.stages[i].chain.states, self._times[i + 1] - self._times[i]
            occupied = track(sorted(self.stages[i + 1].entry, reverse=True), "end of an epoch")
            observables = ((j, Observable("state", states[j])) for j in occupied)
            if domain.precision:
                with Balls(domain.precision + GUARD_BITS) as balls:
                    end = {j: self.enclosures[i].expect(one, duration, balls) for j, one in observables}
            else:
                if not self.stages[i].chain.discrete:
                    self.closed_forms(i).check_all_states()
                end = {j: self.closed_forms(i).expect(one, duration, compact=False) for j, one in observables}
            self._ends[i, domain.precision] = nonzero(end.items())
        return self._ends[i, domain.precision]

    def expect(self, observable: Observable, t: Any, domain: Domain) -> Value:
        """The observable at t ≥ 0: a rational number, infinity, or in the exact domain any expression."""
        if type(t) is fmpq and self._fixed_times:
            i = bisect_right(self._times, t) - 1 if len(self._times) > 1 else 0
            if isinstance(domain, Balls):
                return self.enclosures[i].expect(observable, t - self._times[i] if i else t, domain)
            return self.closed_forms(i).expect(observable, t - self._times[i])
        if isinstance(t, float) and t == math.inf:
            last = len(self.stages) - 1
            limits = _limits(self.stages[last].chain, observable, self._problem)
            if len(limits) == len(self.stages[last].chain) and all(x is limits[0] for x in limits.values()):
                return domain.convert(limits[0])
            return observe({j: domain.convert(x) for j, x in limits.items()}, self.start(last, domain), domain)
        if len(self.stages) == 1:
            return self.closed_forms(0).expect(observable, t)
        time, starts = to_sympy(t), list(map(to_sympy, self._times))
        before = [*(time < start for start in starts[1:]), sympy.true]
        pieces = []
        for i, condition in enumerate(before):
            if condition is not sympy.false and sympy.true not in before[:i]:
                pieces.append((to_sympy(self.closed_forms(i).expect(observable, time - starts[i])), condition))
        return Combination.of(sympy.Piecewise(*pieces, evaluate=len(pieces) == 1))


def _limits(chain: Chain, observable: Observable, problem: Size) -> dict[int, Scalar]:
    """The value of an observable after infinite time, from each state."""
    weights = observable.weights(chain, EXACT) if observable.kind != "flux" else {}
    final = [weights.get(i, fmpq(0)) for i in chain.blocks[0]]
    if not weights or (not chain.stuck(1) and all(weight == final[0] for weight in final)):
        return dict.fromkeys(range(len(chain)), final[0])
    # The final-value theorem: s times the transform, at s = 0.
    problem.check(
        "the limit at t = inf", 0, operations=30 * problem.elimination, rates=len(chain) ** 2, kept=len(chain)
    )
    symbol = sympy.Dummy("s")
    s = RationalFunction.variable(symbol)
    side = [weights.get(i, fmpq(0)) * s for i in range(len(chain))]
    return dict(enumerate(_at_zero(x, symbol) for x in System(chain, EXACT, 0, [s] * len(chain)).solve(side)))


def _at_zero(value: Scalar, symbol: sympy.Symbol) -> Scalar:
    value = factored(value)
    if not isinstance(value, RationalFunction):
        return value
    above, below = (value.coefficients(part, symbol)[0] for part in value.fraction())
    return above / below
