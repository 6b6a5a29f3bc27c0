"""A size as a function of the time since its epoch began, with the integrals that the solver needs.

`on(domain)` gives the same curve with expressions or balls for its numbers, and each formula serves both.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import Domain
from ..._arithmetic.expressions import exponential, to_sympy
from ..._arithmetic.special import scaled_e1


def _exp(x: Any) -> Any:
    return x.exp() if isinstance(x, arb) else exponential(x)


@dataclass(frozen=True)
class Steady:
    """N(t) = size."""

    size: Any

    def on(self, domain: Domain) -> Steady:
        return Steady(domain.real(self.size))

    def at(self, t: Any) -> Any:
        return self.size

    def later(self, t: Any) -> Steady:
        return self

    def elapsed(self, t: Any) -> Any:
        """Λ(t) = ∫ du/N(u), from 0 to t."""
        return t / self.size

    def haste(self, t: arb) -> arb:
        """|N′/N|."""
        return arb(0)

    def series(self, t: arb, h: arb) -> Iterator[arb]:
        """The Taylor coefficients of 1/N(t + hτ) in τ. Each is at most |h|·haste(t) times the one before."""
        yield 1 / self.size


@dataclass(frozen=True)
class Exponential:
    """N(t) = size·exp(−rate·t). The methods are those of `Steady`."""

    size: Any
    rate: Any

    def on(self, domain: Domain) -> Exponential:
        return Exponential(domain.real(self.size), domain.real(self.rate))

    def at(self, t: Any) -> Any:
        return self.size * _exp(-self.rate * t)

    def later(self, t: Any) -> Exponential:
        return Exponential(self.at(to_sympy(t)), self.rate)

    def elapsed(self, t: Any) -> Any:
        if t is sympy.oo:  # Only asked for where the rate is negative.
            return -1 / (self.rate * self.size)
        x = self.rate * t
        return (x.expm1() if isinstance(x, arb) else _exp(x) - 1) / (self.rate * self.size)

    def haste(self, t: arb) -> arb:
        return abs(self.rate)

    def series(self, t: arb, h: arb) -> Iterator[arb]:
        term = 1 / self.at(t)
        for j in count(1):
            yield term
            term = term * self.rate * h / j

    def wait(self, decay: Any, t: Any) -> Any:
        """The G(t) for which −G·exp(−decay·Λ) has the derivative exp(−decay·Λ): eˣE₁(x)/rate.

        Where it is finite, it is the mean wait from t on for an event of rate decay/N.
        """
        x = decay / (self.rate * self.at(t))
        if isinstance(x, arb):
            return scaled_e1(x) / self.rate
        return sympy.exp(x) * (sympy.expint(1, x) if self.rate.is_positive else -sympy.Ei(-x)) / self.rate


@dataclass(frozen=True)
class Linear:
    """N(t) = size − rate·t. The methods are those of `Exponential`."""

    size: Any
    rate: Any

    def on(self, domain: Domain) -> Linear:
        return Linear(domain.real(self.size), domain.real(self.rate))

    def at(self, t: Any) -> Any:
        return self.size - self.rate * t

    def later(self, t: Any) -> Linear:
        return Linear(self.at(to_sympy(t)), self.rate)

    def elapsed(self, t: Any) -> Any:
        x = -self.rate * t / self.size
        return -(x.log1p() if isinstance(x, arb) else sympy.log(1 + x)) / self.rate

    def haste(self, t: arb) -> arb:
        return abs(self.rate / self.at(t))

    def series(self, t: arb, h: arb) -> Iterator[arb]:
        term = 1 / self.at(t)
        ratio = self.rate * h * term
        while True:
            yield term
            term = term * ratio

    def wait(self, decay: Any, t: Any) -> Any:
        return self.at(t) / (decay + self.rate)


Curve: TypeAlias = Steady | Exponential | Linear
UNIT = Steady(fmpq(1))


def fades(curve: Curve) -> bool:
    """Whether the size is known to grow without bound into the past, so that 1/N(t) tends to 0."""
    return not isinstance(curve, Steady) and bool(curve.rate.is_negative)


def stops_merging(curve: Curve) -> bool:
    """Whether it grows so fast that Λ(∞) is finite."""
    return isinstance(curve, Exponential) and fades(curve)


def may_stop_merging(curve: Curve) -> bool:
    """The same, unless the assumptions on its rate rule it out."""
    return isinstance(curve, Exponential) and curve.rate.is_negative is not False


def last_wait(curve: Exponential | Linear, decay: Any) -> Any:
    """`wait` at the start of an epoch that never ends. A symbol for the rate may also stand for 0."""
    if isinstance(decay, arb):
        return curve.wait(decay, arb(0))
    wait = curve.wait(decay, 0)
    if isinstance(curve, Linear) or curve.rate.is_zero is False or curve.rate.is_number:
        return wait
    return sympy.Piecewise((curve.size / decay, sympy.Eq(curve.rate, 0)), (wait, True))
