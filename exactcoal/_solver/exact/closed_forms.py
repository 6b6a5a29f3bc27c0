"""Observables exactly: choosing the route to the modes, and writing them as functions of time."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

from flint import fmpq

from ..._arithmetic.domains import EXACT, Value, nonzero
from ..._arithmetic.expressions import Combination, add_up, combine, to_sympy
from ..._arithmetic.functions import Scalar, measure
from ..._arithmetic.reading import as_combination
from ..._models.chain import Chain, Row
from ..._models.size import Size
from ..._support import costs
from ..._support.costs import Cost, size
from ..._support.errors import shown
from ..._support.progress import track
from ..kernels.clock import clock_of
from ..kernels.eigenvectors import Eigenvectors
from ..kernels.observables import Observable, mode_weights
from ..kernels.quadratic import QuadraticRates, quadratic_offset
from ..kernels.vectors import observe
from .recurrence import Recurrence
from .residues import Mode, Residues
from .steps import ExactSteps
from .stirling import StirlingRates
from .terms import terms_of


class ClosedForms:
    def __init__(self, chain: Chain, start: Row, from_top: bool, problem: Size) -> None:
        self._chain, self._start, self._from_top, self._problem = chain, start, from_top, problem
        self._clock = clock_of(chain.discrete)
        self._modes: dict[Observable, list[Mode]] = {}

    @cached_property
    def _route(self) -> Any:
        """The one place that chooses how exact amplitudes are found."""
        chain = self._chain
        if self._from_top and (line := quadratic_offset(chain)):
            return QuadraticRates(chain, EXACT, line)  # Constant time an entry.
        if self._from_top and chain.stirling_size is not None and chain.states[-1] == len(chain):
            return StirlingRates(chain.stirling_size, len(chain))  # No gcd inside the cubic loop.
        if not chain.simple:
            return Residues(chain, self._start)  # The recurrence would divide by zero, or has no meaning.
        if chain.one_step:
            return Eigenvectors(chain, EXACT, self._start)  # Products alone, so symbols stay factored.
        return Recurrence(chain, self._start)

    def _modes_cost(self, rows: float = 1) -> Cost:
        """Of the weights of all modes in this many rows."""
        chain, problem, states = self._chain, self._problem, len(self._chain)
        generic = problem.symbols > states  # With a symbol for each jump, nothing cancels.
        bits, kept = problem.exact_bits(states**2 / 6 if generic else states / 2), states * rows
        if isinstance(self._route, QuadraticRates):
            operations = kept
        elif isinstance(self._route, Residues):
            width = max(map(len, chain.blocks))
            bits, operations = problem.exact_bits(states * width / 2), states * (chain.jump_count + states * rows)
            kept = states**2
        else:
            fast = isinstance(self._route, StirlingRates)
            operations, kept = states * chain.jump_count * (0.01 if fast else 2) + 10 * kept, states**2 / 2
        atoms = max(len(mass.terms) if isinstance(mass, Combination) else 1 for mass in self._start.values())
        return problem.exact_work(operations * atoms, bits) + costs.stored(kept * atoms, bits)

    def amplitude(self, n: int, k: int) -> Value:
        """For display, in a chain with distinct eigenvalues."""
        self._problem.allow("an exact amplitude", self._first_cost, exact=True)
        return (self._route.entry if isinstance(self._route, StirlingRates) else self._route.amplitude)(n, k)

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
            if isinstance(self._route, Residues):
                modes = self._route.modes(observable.weights(chain, EXACT))
            else:
                weight_of = mode_weights(observable, chain, EXACT, self._route.amplitude)
                weights = ((k, weight_of(k)) for k in track(range(len(chain)), "modes"))
                modes = [Mode([-chain.eigenvalue(k), fmpq(1)], 0, [w]) for k, w in weights if w != 0]
            self._modes[observable] = modes
        return self._modes[observable]

    def expect(self, observable: Observable, t: Any, *, compact: bool = True) -> Value:
        """The observable at a time t ≥ 0, which is a scalar or an expression.

        Unless `compact`, all states are written over the same few functions, as later epochs need.
        """
        if isinstance(t, fmpq) and t == 0:
            return observe(observable.weights(self._chain, EXACT), self._start, EXACT)
        if isinstance(t, fmpq) and self._chain.discrete:
            return self._at_step(observable, int(t))
        time = to_sympy(t)
        return combine(pair for mode in self.modes(observable) for pair in terms_of(mode, self._clock, time, compact))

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
