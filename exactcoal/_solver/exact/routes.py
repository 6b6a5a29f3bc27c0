"""The exact routes to the modes of an observable, and the one place that chooses among them."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from flint import fmpq

from ..._arithmetic.domains import EXACT, Value
from ..._models.chain import Chain, Row
from ..._support.errors import InvalidValue
from ..._support.progress import track
from ..kernels.eigenvectors import Eigenvectors
from ..kernels.observables import Observable, mode_weights
from ..kernels.quadratic import QuadraticRates, quadratic_offset
from .recurrence import Recurrence
from .residues import Mode, Residues
from .stirling import StirlingRates

Entries: TypeAlias = Callable[[int, int], Value]


class Work(NamedTuple):
    """Operations on values that are as long as `rates` rates, and how many of those values are kept."""

    operations: float
    rates: float
    kept: float


class Route(Protocol):
    def modes(self, observable: Observable) -> list[Mode]: ...

    def entry(self, n: int, k: int) -> Value:
        """A(n, k), for display."""

    def work(self, rows: float) -> Work:
        """For the weights of all modes in this many states."""


def route_for(chain: Chain, start: Row, from_top: bool) -> Route:
    if from_top and (line := quadratic_offset(chain)):
        return _ByAmplitudes(chain, QuadraticRates(chain, EXACT, line).amplitude, 0)  # Constant time an entry.
    if from_top and chain.stirling_size is not None and chain.states[-1] == len(chain):
        stirling = StirlingRates(chain.stirling_size, len(chain))  # No gcd inside the cubic loop.
        return _ByAmplitudes(chain, stirling.amplitude, 0.01, stirling.entry)
    if not chain.simple:
        return _ByResidues(chain, start)  # The recurrence would divide by zero, or has no meaning.
    if chain.one_step:
        return _ByAmplitudes(chain, Eigenvectors(chain, EXACT, start).amplitude, 2)  # Symbols stay factored.
    return _ByAmplitudes(chain, Recurrence(chain, start).amplitude, 2)


class _ByAmplitudes:
    """`effort` counts operations for each jump and mode."""

    def __init__(self, chain: Chain, amplitude: Entries, effort: float, entry: Entries | None = None) -> None:
        self._chain, self._amplitude, self._effort, self._entry = chain, amplitude, effort, entry or amplitude

    def modes(self, observable: Observable) -> list[Mode]:
        chain = self._chain
        weight_of = mode_weights(observable, chain, EXACT, self._amplitude)
        weights = ((k, weight_of(k)) for k in track(range(len(chain)), "modes"))
        return [Mode([-chain.eigenvalue(k), fmpq(1)], 0, [w]) for k, w in weights if w != 0]

    def entry(self, n: int, k: int) -> Value:
        return self._entry(n, k)

    def work(self, rows: float) -> Work:
        states = len(self._chain)
        if not self._effort:
            return Work(states * rows, states / 2, states * rows)
        return Work(states * (self._chain.jump_count * self._effort + 10 * rows), states / 2, states**2 / 2)


class _ByResidues:
    def __init__(self, chain: Chain, start: Row) -> None:
        self._chain, self._residues = chain, Residues(chain, start)
        self._modes: dict[Observable, list[Mode]] = {}

    def modes(self, observable: Observable) -> list[Mode]:
        if observable not in self._modes:
            self._modes[observable] = self._residues.modes(observable.weights(self._chain, EXACT))
        return self._modes[observable]

    def entry(self, n: int, k: int) -> Value:
        """States that share an eigenvalue share one mode, which goes in the column of the highest."""
        chain, modes = self._chain, self.modes(Observable("state", self._chain.states[n]))
        if any(mode.power for mode in modes):
            raise InvalidValue(
                f"this model has repeated eigenvalues, so P({chain.levels[n]}, t) has terms with powers of t that a "
                "matrix of amplitudes cannot express; probability(n, t) with a symbolic t gives the closed form"
            )
        if any(chain.leaving[k] - other == 0 for other in chain.leaving[k + 1 :]):
            return fmpq(0)
        return sum((mode.weight[0] for mode in modes if mode.factor[0] + chain.eigenvalue(k) == 0), fmpq(0))

    def work(self, rows: float) -> Work:
        states, width = len(self._chain), max(map(len, self._chain.blocks))
        return Work(states * (self._chain.jump_count + states * rows), states * width / 2, states**2)
