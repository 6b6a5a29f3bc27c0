"""Observables exactly, as sums of modes or, for a whole number of generations, by steps."""

import math
from collections.abc import Collection
from functools import partial
from typing import Any

from flint import fmpq

from ..._arithmetic.domains import EXACT, Value, nonzero
from ..._arithmetic.expressions import Combination, add_up, combine, to_sympy
from ..._arithmetic.functions import Scalar, measure
from ..._arithmetic.reading import as_combination
from ..._models.chain import Chain, Row
from ..._models.size import Size
from ..._support import costs
from ..._support.caching import cached_property
from ..._support.costs import Cost, size
from ..._support.errors import shown
from ..._support.progress import track
from ..kernels.clock import Continuous, clock_of
from ..kernels.observables import Observable
from ..kernels.vectors import observe
from .residues import Mode
from .routes import Route, route_for
from .steps import ExactSteps
from .terms import terms_of


class ClosedForms:
    def __init__(self, chain: Chain, start: Row, from_top: bool, problem: Size) -> None:
        self._chain, self._start, self._from_top, self._problem = chain, start, from_top, problem
        self._clock = clock_of(chain.discrete)
        self._modes: dict[Observable, list[Mode]] = {}

    @cached_property
    def _route(self) -> Route:
        return route_for(self._chain, self._start, self._from_top)

    def _modes_cost(self, rows: float = 1) -> Cost:
        """Of the weights of all modes in this many rows."""
        problem, states, (operations, rates, kept) = self._problem, len(self._chain), self._route.work(rows)
        generic = problem.symbols > states  # With a symbol for each jump, nothing cancels.
        bits = problem.exact_bits(max(rates, states**2 / 6) if generic else rates)
        atoms = max(len(mass.terms) if isinstance(mass, Combination) else 1 for mass in self._start.values())
        return problem.exact_work(operations * atoms, bits) + costs.stored(kept * atoms, bits)

    def amplitude(self, n: int, k: int) -> Value:
        """For display, in a triangular chain."""
        self._problem.allow("an exact amplitude", self._first_cost, exact=True)
        return self._route.entry(n, k)

    @cached_property
    def _first_cost(self) -> Cost:
        return self._modes_cost()

    def vector(self, t: Any, states: Collection[int]) -> Row:
        """P(t) in these states, written over the same few functions, as later epochs need."""
        if not self._start:
            return {}
        if not self._chain.discrete:
            self._problem.allow("the closed form at the end of an epoch", self._modes_cost(len(states)), exact=True)
        chosen = track(sorted(states, reverse=True), "end of an epoch")
        found = ((j, self.expect(Observable("state", self._chain.states[j]), t, compact=False)) for j in chosen)
        return nonzero((j, value if isinstance(t, fmpq) else _powers_as_weights(value)) for j, value in found)

    def modes(self, observable: Observable) -> list[Mode]:
        if observable not in self._modes:
            chain = self._chain
            rows = len(chain) if observable.kind == "power" else 1
            self._problem.allow("the closed form", self._modes_cost(rows), exact=True)
            self._modes[observable] = self._route.modes(observable)
        return self._modes[observable]

    def expect(self, observable: Observable, t: Any, *, compact: bool = True, clock: Continuous | None = None) -> Value:
        """The observable at a time t ≥ 0, which is a scalar or an expression.

        Unless `compact`, all states are written over the same few functions, as later epochs need.
        """
        if isinstance(t, fmpq) and t == 0:
            return observe(observable.weights(self._chain, EXACT), self._start, EXACT)
        if isinstance(t, fmpq) and self._chain.discrete:
            return self._at_step(observable, int(t))
        terms = partial(
            terms_of, clock=clock or self._clock, t=to_sympy(t), compact=compact, of_length=bool(self._chain.length_of)
        )
        return combine(pair for mode in self.modes(observable) for pair in terms(mode))

    @cached_property
    def _steps(self) -> ExactSteps:
        return ExactSteps(self._chain, self._start)

    @cached_property
    def _growth(self) -> tuple[float, float]:
        """The bits and the degree that one step adds to a probability."""
        bits, degree = zip(*map(measure, self._chain.leaving), strict=True)
        return max(bits), max(degree)

    def _at_step(self, observable: Observable, t: int) -> Value:
        chain, problem = self._chain, self._problem
        bits = problem.length(self._growth[0] * size(t), self._growth[1] * size(t))
        each = problem.exact_work(1, bits) if problem.symbols else costs.scalings(1, bits, self._growth[0])
        stepping = each * (size(t) * (chain.jump_count + len(chain))) + costs.stored(2 * len(chain), bits)
        summing = costs.NEVER
        if chain.triangular:
            summing = problem.exact_work(20 * len(chain), bits) + costs.stored(2 * len(chain), bits)
            summing += Cost() if observable in self._modes else self._first_cost
        problem.allow(f"an exact probability at t = {shown(t)}", min(stepping, summing), exact=True)
        if stepping < summing:
            return self._steps.expect(observable.weights(chain, EXACT), t)
        modes = [mode for mode in self.modes(observable) if mode.power <= t]
        powers = (_power(-mode.factor[0], t - mode.power) * math.comb(t, mode.power) for mode in modes)
        return EXACT.dot((mode.weight[0] for mode in modes), track(powers, "powers", len(modes)))


def _powers_as_weights(value: Value) -> Value:
    """Powers of a symbolic time must be scalars, to cancel against those of other epochs."""
    if not isinstance(value, Combination):
        return value
    return add_up(as_combination(term) * weight for term, weight in value.terms.items())


def _power(base: Scalar, exponent: int) -> Scalar:
    return base ** min(exponent, 1) if base == 0 or base == 1 else base**exponent
