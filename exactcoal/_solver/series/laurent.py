"""Series in whole powers of ε that know how far they are right."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq

from ..._arithmetic import polynomials
from ..._arithmetic.domains import EXACT, Value
from ..._arithmetic.functions import Scalar, factored, fraction_in
from .constants import EPSILON, is_zero, tidy


class TooShort(Exception):
    """More terms are needed, because the first ones have cancelled."""


@dataclass(frozen=True)
class Laurent:
    """Σ terms[i]·ε^(low + i). Unless it is `whole`, what follows is O(ε^`end`), up to powers of log ε."""

    low: int
    terms: Sequence[Value]
    whole: bool = False

    @classmethod
    def of(cls, low: int, terms: Sequence[Value], whole: bool, most: int) -> "Laurent":
        """Without leading zeros, and with at most so many terms."""
        held = [i for i, term in enumerate(terms) if term != 0]
        first = held[0] if held else len(terms)
        stop = held[-1] + 1 if held and whole else len(terms)
        return cls(low + first, terms[first : min(stop, first + most)], whole and stop <= first + most)

    @classmethod
    def of_scalar(cls, value: Scalar, most: int) -> "Laurent":
        top, bottom = (cls.of(0, part, True, len(part)) for part in fraction_in(factored(value), EPSILON))
        whole, terms = len(bottom.terms) == 1, list[Value]()
        for i in range(len(top.terms) if whole else most):
            known = EXACT.dot(bottom.terms[1 : i + 1], terms[: -len(bottom.terms) : -1])
            terms.append((top.at(top.low + i) - known) / bottom.terms[0])
        return cls.of(top.low - bottom.low, terms, whole, most)

    @property
    def end(self) -> float:
        return math.inf if self.whole else self.low + len(self.terms)

    @property
    def is_zero(self) -> bool:
        return self.whole and not self.terms

    def at(self, power: int) -> Value:
        if power >= self.end:
            raise TooShort
        return self.terms[power - self.low] if 0 <= power - self.low < len(self.terms) else fmpq(0)

    def leading(self) -> "Laurent":
        """The same, from its first term that truly is not 0."""
        for i, term in enumerate(self.terms):
            if not is_zero(term):
                return Laurent(self.low + i, self.terms[i:], self.whole)
        return Laurent(self.low + len(self.terms), [], self.whole)

    def shifted(self, by: int) -> "Laurent":
        return Laurent(self.low + by, self.terms, self.whole)

    def plus(self, other: "Laurent", most: int) -> "Laurent":
        if self.is_zero or other.is_zero:
            return other if self.is_zero else self
        low, last = min(self.low, other.low), max(x.low + len(x.terms) for x in (self, other))
        end = int(min(self.end, other.end, last, low + 2 * most))
        terms = [self.at(power) + other.at(power) for power in range(low, end)]
        return Laurent.of(low, terms, self.whole and other.whole and end == last, most)

    def times(self, other: "Laurent", most: int) -> "Laurent":
        a, b = self.terms, other.terms
        if self.is_zero or other.is_zero:
            return ZERO
        count = int(min(self.end - self.low, other.end - other.low, max(len(a) + len(b) - 1, 0), most + 1))
        spans = (range(max(0, k - len(b) + 1), min(k + 1, len(a))) for k in range(count))
        terms = [tidy(EXACT.dot((a[i] for i in span), (b[k - i] for i in span))) for k, span in enumerate(spans)]
        return Laurent.of(
            self.low + other.low, terms, self.whole and other.whole and count == len(a) + len(b) - 1, most
        )


ZERO = Laurent(0, [], True)
UNKNOWN = Laurent(-(10**6), [])
"""Of which it is known only that some power bounds it."""

Function: TypeAlias = Callable[[Sequence[Value]], list[Value]]
"""From the coefficients of δ, whose constant is 0, to as many of a function of δ."""


def exp_of(delta: Sequence[Value]) -> list[Value]:
    """If f = exp δ, then i·f_i = Σ j·δ_j·f_(i − j)."""
    found: list[Value] = [fmpq(1)]
    for i in range(1, len(delta)):
        found.append(tidy(EXACT.dot((delta[j] * j for j in range(1, i + 1)), found[::-1])) / i)
    return found


def log_of(delta: Sequence[Value]) -> list[Value]:
    """log(1 + δ), from (1 + δ)·f′ = δ′."""
    found: list[Value] = [fmpq(0)]
    for i in range(1, len(delta)):
        found.append(delta[i] - tidy(EXACT.dot((found[j] * j for j in range(1, i)), delta[i - 1 : 0 : -1])) / i)
    return found


def power_of(exponent: Value, delta: Sequence[Value]) -> list[Value]:
    """(1 + δ)^a, from (1 + δ)·f′ = a·δ′·f."""
    found: list[Value] = [fmpq(1)]
    for i in range(1, len(delta)):
        found.append(tidy(EXACT.dot((delta[j] * (exponent * j + j - i) for j in range(1, i + 1)), found[::-1])) / i)
    return found


def polynomial_of(coefficient: Callable[[int], Value], delta: Sequence[Value]) -> list[Value]:
    """Σ coefficient(j)·δ^j."""
    found: list[Value] = [fmpq(0)] * len(delta)
    for j in reversed(range(len(delta))):
        found = list(map(tidy, polynomials.multiply(found, list(delta))[: len(delta)]))
        found[0] += coefficient(j)
    return found
