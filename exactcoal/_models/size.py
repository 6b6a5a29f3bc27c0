"""How large a problem is, estimated in milliseconds and without building it."""

import math
from dataclasses import dataclass

from .._arithmetic.functions import RationalFunction, measure
from .._support.budget import USE_NUMERIC, Budget, multiplication, size
from .._support.errors import shown
from .base import Model
from .chain import State, lineages

_PROBED = 12
"""Rates are measured for this many lineages, and taken to grow in proportion."""


@dataclass(frozen=True)
class Size:
    """Counts of states and jumps, the length of one typical exact rate, and the budget to hold work to."""

    budget: Budget
    label: str
    states: float
    jumps: float
    width: float
    bits: float
    degree: float
    symbols: int
    moment_rates: float
    """How many rates a mean is as long as."""

    @classmethod
    def of(cls, model: Model, sample: State, budget: Budget) -> "Size":
        """The estimate; it refuses a problem whose jumps cannot even be listed."""
        n0, models = lineages(sample), [epoch for _, epoch in model._epochs()]
        extents = zip(*(epoch._extent(n0) for epoch in models), strict=True)
        states, jumps, width = (size(max(counts)) for counts in extents)
        label = f"n0 = {shown(sample)}" + (f" (up to {states:,.0f} states)" if width > 1 else "")
        memory = len(models) * (states * 1000 + jumps * 130)
        budget.check(f"listing the jumps for {label}", states * 1e-5 + jumps * 2e-6, memory, "use a smaller n0")
        bits, degree, symbols = map(max, zip(*(_probe(epoch, n0) for epoch in models), strict=True))
        moment_rates = min(states / 2, 2) if model._short_moments else states / 2
        return cls(budget, label, states, jumps, width, bits, degree, symbols, moment_rates)

    @property
    def elimination(self) -> float:
        """Operations in one linear solve. Blocks are banded."""
        band = 1 if self.jumps <= 4 * self.states else self.width**0.7
        return self.jumps + self.states * band**2

    def length(self, bits: float, degree: float) -> float:
        """The bits in a polynomial of this degree in our symbols, whose coefficients have `bits`."""
        degree = min(degree, 1e12)
        terms = math.lgamma(degree + self.symbols + 1) - math.lgamma(degree + 1) - math.lgamma(self.symbols + 1)
        return (64 + bits) * math.exp(min(terms, 100))

    def exact_bits(self, rates: float) -> float:
        """The length of an exact value that is built from this many rates."""
        return self.length(self.bits * rates, self.degree * rates)

    def seconds(self, operations: float, bits: float) -> float:
        """The time for operations on exact values of this length."""
        return operations * (multiplication(bits) / 4 + (3e-5 if self.symbols else 1e-6))

    def check(self, work: str, precision: int, *, operations: float, rates: float, kept: float) -> None:
        """Refuse `operations` on balls, or on values built from `rates` rates, `kept` of which are stored."""
        bits = precision or self.exact_bits(rates)
        seconds = operations * 2 * multiplication(bits) if precision else self.seconds(operations, bits)
        self.allow(work, seconds, kept * (bits / 8 + 130), exact=not precision)

    def allow(self, work: str, seconds: float, memory: float, *, exact: bool) -> None:
        self.budget.check(f"{work} for {self.label}", seconds, memory, USE_NUMERIC if exact else "ask for less")


def _probe(model: Model, n0: int) -> tuple[float, float, int]:
    """Bits, degree and number of symbols of the rates, ignoring a scale that they all share."""
    chain = model._chain([model._small_sample(min(n0, _PROBED))])
    rates = [rate for rate in chain.leaving if rate != 0]
    if not rates:
        return 1, 0, 0
    symbols = len({symbol for rate in rates if isinstance(rate, RationalFunction) for symbol in rate.symbols})
    bits, degree = measure((rates[-1] / rates[0]) ** 1)
    if chain.one_step:
        return 2 + bits / 4, 0, symbols  # Products of gaps stay factored, and mostly cancel.
    if not chain.triangular:
        # Rates with demes are homogeneous, which takes out one symbol, and much of each determinant cancels.
        return (4 + bits) * (1 if symbols else 10), degree / 2, symbols - (symbols > 1)
    growth = size(model._extent(n0)[0]) / len(chain)
    return (1 + bits) * growth, degree * growth, symbols
