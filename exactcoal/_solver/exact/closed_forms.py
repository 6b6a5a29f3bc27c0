"""Observables exactly, as sums of modes or, for a whole number of generations, by steps."""

import math
from collections.abc import Collection

import sympy
from flint import fmpq

from ..._arithmetic.domains import EXACT, Value, nonzero
from ..._arithmetic.expressions import Combination, add_up, as_combination, combine, to_sympy
from ..._arithmetic.functions import Scalar, measure
from ..._models.chains.chain import Chain, Row
from ..._models.layouts.workload import Workload
from ..._support.caching import cached_property
from ..._support.costs import Cost
from ..._support.errors import InvalidValue, shown
from ..._support.progress import track
from .. import routes
from ..equations.clock import Continuous, clock_of
from ..equations.observables import Observable, mode_weights
from ..equations.vectors import observe
from ..kernels.eigenvectors import Eigenvectors
from ..kernels.quadratic import QuadraticRates
from .recurrence import Recurrence
from .residues import Mode, Residues
from .steps import ExactSteps
from .stirling import Quotient, StirlingRates
from .terms import terms_of


class ClosedForms:
    """The solution of a constant chain from one start."""

    def __init__(self, chain: Chain, start: Row, workload: Workload) -> None:
        self._chain, self._start, self._workload = chain, start, workload
        self._modes: dict[Observable, list[Mode]] = {}
        functions = max((len(x.terms) if isinstance(x, Combination) else 1 for x in start.values()), default=1)
        self._task = routes.Amplitudes(chain, start == {len(chain) - 1: 1}, EXACT, workload, 1, functions)
        self._route = routes.AMPLITUDES.choose(self._task)

    @cached_property
    def _solved(self) -> QuadraticRates | StirlingRates | Eigenvectors | Recurrence | Residues:
        chain, start = self._chain, self._start
        match self._route:
            case routes.QUADRATIC:
                return QuadraticRates(chain, EXACT)
            case routes.STIRLING:
                return StirlingRates(chain.stirling_size, len(chain))
            case routes.EIGENVECTORS:
                return Eigenvectors(chain, EXACT, start)
            case routes.RECURRENCE:
                return Recurrence(chain, start)
        return Residues(chain, start)

    @cached_property
    def _cost(self) -> Cost:
        return self._route.cost(self._task)

    def _allow(self, work: str, rows: int = 1) -> None:
        self._workload.allow(work, self._cost if rows == 1 else self._route.cost(self._task._replace(rows=rows)), EXACT)

    def amplitude(self, n: int, k: int) -> Value | Quotient:
        """For display, in a triangular chain."""
        self._allow("an exact amplitude")
        chain, solved = self._chain, self._solved
        if not isinstance(solved, Residues):
            return solved.entry(n, k) if isinstance(solved, StirlingRates) else solved.amplitude(n, k)
        # States that share an eigenvalue share one mode, which goes in the column of the highest.
        modes = self._modes_of(Observable("state", chain.states[n]))
        if any(mode.power for mode in modes):
            raise InvalidValue(
                f"this model has repeated eigenvalues, so P({chain.levels[n]}, t) has terms with powers of t that a "
                "matrix of amplitudes cannot express; probability(n, t) with a symbolic t gives the closed form"
            )
        if any(chain.leaving[k] - other == 0 for other in chain.leaving[k + 1 :]):
            return fmpq(0)
        return sum((mode.weight[0] for mode in modes if mode.factor[0] + chain.eigenvalue(k) == 0), fmpq(0))

    def _modes_of(self, observable: Observable) -> list[Mode]:
        if observable not in self._modes:
            chain = self._chain
            self._allow("the closed form", len(chain) if observable.kind == "power" else 1)
            if isinstance(self._solved, Residues):
                self._modes[observable] = self._solved.modes(observable.weights(chain, EXACT))
            else:
                weight_of = mode_weights(observable, chain, EXACT, self._solved.amplitude)
                weights = nonzero((k, weight_of(k)) for k in track(range(len(chain)), "modes"))
                self._modes[observable] = [Mode([-chain.eigenvalue(k), fmpq(1)], 0, [w]) for k, w in weights.items()]
        return self._modes[observable]

    def vector(self, t: Scalar | sympy.Expr, states: Collection[int]) -> Row:
        """P(t) in these states, written over the same few functions, as later epochs need."""
        if not self._start:
            return {}
        if not self._chain.discrete:
            self._allow("the closed form at the end of an epoch", len(states))
        chosen = track(sorted(states, reverse=True), "end of an epoch")
        found = ((j, self.expect(Observable("state", self._chain.states[j]), t)) for j in chosen)
        return nonzero((j, value if isinstance(t, fmpq) else _powers_as_weights(value)) for j, value in found)

    def expect(self, observable: Observable, t: Scalar | sympy.Expr, *, clock: Continuous | None = None) -> Value:
        """The observable at a time t ≥ 0."""
        if isinstance(t, fmpq) and t == 0:
            return observe(observable.weights(self._chain, EXACT), self._start, EXACT)
        if isinstance(t, fmpq) and self._chain.discrete:
            return self._at_step(observable, int(t))
        clock, time, of_length = clock or clock_of(self._chain.discrete), to_sympy(t), bool(self._chain.length_of)
        modes = self._modes_of(observable)
        return combine(pair for mode in modes for pair in terms_of(mode, clock, time, of_length=of_length))

    @cached_property
    def _steps(self) -> ExactSteps:
        return ExactSteps(self._chain, self._start)

    @cached_property
    def _growth(self) -> tuple[float, float]:
        bits, degree = zip(*map(measure, self._chain.leaving), strict=True)
        return max(bits), max(degree)

    def _at_step(self, observable: Observable, t: int) -> Value:
        unknown = Cost() if observable in self._modes else self._cost
        route = routes.GENERATION.choose(
            task := routes.Generation(self._chain, t, self._growth, unknown, self._workload)
        )
        self._workload.allow(f"an exact probability at t = {shown(t)}", route.cost(task), EXACT)
        if route is routes.EXACT_STEPS:
            return self._steps.expect(observable.weights(self._chain, EXACT), t)
        modes = [mode for mode in self._modes_of(observable) if mode.power <= t]
        powers = (_power(-mode.factor[0], t - mode.power) * math.comb(t, mode.power) for mode in modes)
        return EXACT.dot((mode.weight[0] for mode in modes), track(powers, "powers", len(modes)))


def _powers_as_weights(value: Value) -> Value:
    """Powers of a symbolic time must be scalars, to cancel against those of other epochs."""
    if not isinstance(value, Combination):
        return value
    return add_up(as_combination(term) * weight for term, weight in value.terms.items())


def _power(base: Scalar, exponent: int) -> Scalar:
    return base ** min(exponent, 1) if base == 0 or base == 1 else base**exponent
