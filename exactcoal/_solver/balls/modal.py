"""Sums of modes in balls. At a time t only the slow modes are summed; the rest are bounded.

Modes that were never computed are bounded too. Together they are a contour integral of the transform,
along Re s = −σ (in discrete time, around a circle) between them and the computed ones. There no factor
1/(s − λ) exceeds its value at the real point, so one solve with absolute gaps bounds the integrand.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

from flint import arb, fmpq

from ..._arithmetic.domains import GUARD_BITS, Balls, nonzero
from ..._models.chain import Chain, Row
from ..._support import costs
from ..kernels.clock import clock_of
from ..kernels.eigenvectors import Eigenvectors, is_dense
from ..kernels.observables import Observable, mode_weights
from ..kernels.quadratic import QuadraticRates, quadratic_offset
from ..kernels.vectors import observe

_SLACK_BITS = GUARD_BITS - 16
"""The modes left out stay this far above the working precision, relative to the slowest one."""
_FEWEST_MODES = 24
_ZERO = arb(0)


@dataclass(frozen=True)
class _Table:
    """One observable at one precision. From `times[i]` on, `counts[i]` terms are enough."""

    cut: int
    terms: list[tuple[arb, arb]]
    """The weight of each mode, and its exponent less that of the mode before."""
    times: list[arb]
    counts: list[int]
    error: arb
    """Encloses the terms left out, divided by the exponential of the first."""
    bend: arb | None = None
    """By how much each exponent exceeds the next from the third term on, if that is constant."""


class Modes:
    """For a triangular chain with distinct eigenvalues. `start` gives P(0) at any precision."""

    first = 0
    """The sums hold at every positive time."""

    def __init__(self, chain: Chain, start: Callable[[Balls], Row], from_top: bool) -> None:
        self._chain, self._start, self._clock = chain, start, clock_of(chain.discrete)
        self._line = quadratic_offset(chain) if from_top else None
        self._spectrum: tuple[int, QuadraticRates | Eigenvectors] | None = None
        self._tables: dict[tuple[Observable, int], _Table] = {}
        self._weights: dict[Observable, Callable[[int], arb]] = {}
        self._remainders: dict[int, tuple[arb, Row]] = {}

    @cached_property
    def _order(self) -> list[int]:
        """The modes, slowest first. A zero eigenvalue in discrete time adds nothing after t = 0."""
        chain = self._chain
        lasting = (k for k in range(len(chain)) if not (chain.discrete and chain.leaving[k] == 1))
        return sorted(lasting, key=chain.leaving.__getitem__)

    def enclose(self, observable: Observable, t: fmpq, precision: int) -> arb | None:
        """The sum at the current precision, or None if `extend` must come first."""
        table = self._tables.get((observable, precision))
        if table is None:
            return None
        time = arb(t)
        at = bisect_right(table.times, time.lower())
        if not at:
            return None  # With every mode in the table, `times` begins at 0.
        total, terms = _ZERO, table.terms[table.counts[at - 1] - 1 :: -1]
        if table.bend is not None and len(terms) > 4:
            # Quadratic rates: each exponential is the one before times a constant.
            factor, ratio = (terms[0][1] * time).exp(), (table.bend * time).exp()
            for weight, _ in terms[:-2]:
                total = (total + weight) * factor
                factor *= ratio
            terms = terms[-2:]
        for weight, exponent in terms[:-1]:
            total = (total + weight) * (exponent * time).exp()
        weight, exponent = terms[-1]
        return (total + weight + table.error) * (exponent * time).exp()

    def _next_cut(self, observable: Observable, precision: int) -> int:
        table = self._tables.get((observable, precision))
        cut = table.cut * 3 // 2 if table else _FEWEST_MODES
        few = self._line and len(self._order) <= 128 and observable.kind != "power"
        return len(self._order) if few or 5 * cut >= 4 * len(self._order) else cut

    def cost(self, observable: Observable, precision: int) -> costs.Cost:
        """Of the next `extend`, and of one sum after it."""
        chain, cut = self._chain, self._next_cut(observable, precision)
        rows = cut if observable.kind == "power" else 1
        if self._line:
            work = costs.products(cut * (30 + 5 * rows), precision) + costs.steps(len(chain))
            return work + costs.stored(cut * rows, precision)
        links = cut * chain.jump_count
        work = costs.products(8 * links, precision)
        if is_dense(chain):
            work = costs.inner_products(links, precision) + costs.steps(links / 30)
        return work + costs.products(30 * cut, precision) + costs.stored(chain.jump_count + cut * len(chain), precision)

    def spectrum(self, precision: int) -> tuple[int, QuadraticRates | Eigenvectors]:
        """Amplitudes at this precision or above, and the precision that they must be used at."""
        if self._spectrum is None or self._spectrum[0] < precision + 32:
            # Aim high, so that the next few precisions need not start again.
            precision += max(precision, 512 if self._line else min(len(self._chain), 512))
            self._weights = {}
            with Balls(precision) as balls:
                if self._line:
                    self._spectrum = precision, QuadraticRates(self._chain, balls, self._line)
                else:
                    self._spectrum = precision, Eigenvectors(self._chain, balls, self._start(balls))
        return self._spectrum

    def extend(self, observable: Observable, precision: int) -> None:
        """Take more modes into the table."""
        cut = self._next_cut(observable, precision)
        higher, spectrum = self.spectrum(precision)
        with Balls(higher) as balls:
            weights = observable.weights(self._chain, balls)
            lowest = min(weights)
            modes = [k for k in self._order[:cut] if k >= lowest]
            spectrum.prepare(modes)
            if observable not in self._weights:
                weight_of = mode_weights(observable, self._chain, balls, spectrum.amplitude)
                self._weights[observable] = cache(weight_of)
            weight_of = self._weights[observable]
            found = list(nonzero((k, weight_of(k)) for k in modes).items())
            decays = [self._clock.decay(self._chain.leaving[k]) for k, _ in found]
            rest = None
            if cut < len(self._order):
                decay, bounds = self._remainder(cut, balls)
                rest = decay, observe(weights, bounds, balls)
        with Balls(precision):
            amplitudes = [+weight for _, weight in found]
            terms = [(a, b - c) for a, b, c in zip(amplitudes, [arb(0), *decays], decays, strict=False)]
            table = _table(cut, terms, decays, rest, precision)
            unbroken = len(found) > 2 and found[-1][0] - found[1][0] == len(found) - 2
            if self._line and unbroken and not self._chain.discrete:
                table = replace(table, bend=arb(self._chain.leaving[2] - 2 * self._chain.leaving[1]))
        self._tables[observable, precision] = table

    def _remainder(self, cut: int, balls: Balls) -> tuple[arb, Row]:
        """σ and a vector: in each state, the modes from `cut` on sum to at most that times exp(−σt)."""
        if cut not in self._remainders:
            chain, rows = self._chain, self._chain.rows(balls)
            between = (chain.leaving[self._order[cut - 1]] + chain.leaving[self._order[cut]]) / 2
            scale = 1 - between if chain.discrete else max(between, chain.leaving[self._order[-1]])
            bounds = {i: mass * scale for i, mass in self._start(balls).items()}
            with Balls(64):
                for i in range(len(chain) - 1, -1, -1):
                    if i in bounds:
                        bounds[i] = mass = bounds[i] / abs(chain.leaving[i] - between)
                        for j, rate in rows[i].items():
                            bounds[j] = bounds[j] + mass * rate if j in bounds else mass * rate
            self._remainders[cut] = self._clock.decay(between), bounds
        return self._remainders[cut]


def _table(
    cut: int, terms: list[tuple[arb, arb]], decays: list[arb], rest: tuple[arb, arb] | None, precision: int
) -> _Table:
    """Find from which time on each number of terms is enough. `rest` is the decay and size of the others."""
    if not terms:
        return _Table(cut, [(arb(0), arb(0))], [] if rest else [arb(0)], [1], arb(0))
    with Balls(64):
        error = terms[0][0].abs_upper() * arb((1, _SLACK_BITS - precision))
        # What follows the first `count` terms is at most `left`·exp(−`decay`·t).
        decay, left = rest or (arb(0), arb(0))
        times: list[arb] = []
        counts: list[int] = []
        for count in range(len(terms), 0, -1):
            time = arb(0) if left <= error else ((left / error).log() / (decay - decays[0]).lower()).upper()
            if time.is_finite() and (left <= error or decay > decays[0]):
                while times and times[-1] >= time:
                    del times[-1], counts[-1]
                times.append(time)
                counts.append(count)
            decay, left = decays[count - 1], (left + terms[count - 1][0].abs_upper()).upper()
    return _Table(cut, terms, times, counts, arb(0, error))
