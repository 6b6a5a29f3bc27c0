"""Stages that differ in size alone, which are one constant chain at a changed time.

If every rate is proportional to 1/N(t), then P(t) is the solution for N = 1 at the time Λ(t) = ∫ du/N(u).
So they need one set of amplitudes, however many they are.
"""

from collections.abc import Sequence
from itertools import accumulate
from math import comb

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import EXACT, Balls, Domain, Real
from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._support.caching import cached_property
from ..chains.chain import Row
from ..chains.curves import UNIT, Exponential, Steady
from .stages import Stage


class TimeChange:
    """Consecutive stages with one `shape`. It is `unending` if the last of them is the last of the history."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages, self.first, self.shape = stages, stages[0], stages[0].shape
        self.scaled = len(self.first.parts) == 1
        """If not, this is a single stage in which demes change their sizes apart."""
        self.unending = stages[-1].duration is None
        self._sums: dict[int, list[arb]] = {}

    @cached_property
    def _rational(self) -> list[Scalar] | None:
        """Λ at each start, if that is a plain number."""
        curves = [stage.parts[0].curve for stage in self.stages]
        numbers = [curve.size for curve in curves] + [stage.duration for stage in self.stages[:-1]]
        if not all(isinstance(curve, Steady) for curve in curves) or not all(isinstance(x, fmpq) for x in numbers):
            return None
        spans = (curve.elapsed(stage.duration) for curve, stage in zip(curves, self.stages[:-1], strict=False))
        return list(accumulate(spans, initial=fmpq(0)))

    @cached_property
    def _spans(self) -> list[sympy.Expr]:
        return [self._span(stage, stage.duration, EXACT) for stage in self.stages[:-1]]

    @staticmethod
    def _span(stage: Stage, t: Scalar | sympy.Expr, domain: Domain) -> Real:
        return stage.parts[0].curve.on(domain).elapsed(domain.real(t))

    def elapsed(self, at: int, t: Scalar | sympy.Expr, domain: Domain) -> fmpq | Real:
        """Λ at a time t into stage `at`: an `fmpq` where it can be, and else an expression or a ball."""
        stage = self.stages[at]
        if not at and (stage.parts[0].curve is UNIT or t == 0):
            return t
        if self._rational and isinstance(t, fmpq):
            return self._rational[at] + stage.parts[0].curve.elapsed(t)
        if not isinstance(domain, Balls):
            before = [to_sympy(self._rational[at])] if self._rational else self._spans[:at]
            return sympy.Add(*before, self._span(stage, t, domain))
        if domain.precision not in self._sums:
            spans = (self._span(earlier, earlier.duration, domain) for earlier in self.stages[:-1])
            self._sums[domain.precision] = list(accumulate(spans, initial=arb(0)))
        return self._sums[domain.precision][at] + self._span(stage, t, domain)

    def whole(self, domain: Domain) -> fmpq | Real:
        """Λ over all of it, if it ends."""
        return self.elapsed(len(self.stages) - 1, self.stages[-1].duration, domain)

    def for_ever(self, domain: Domain) -> Real:
        """Λ(∞), where the size grows so fast into the past that it is finite."""
        curve = self.stages[-1].parts[0].curve
        assert isinstance(curve, Exponential)
        before = domain.real(self.elapsed(len(self.stages) - 1, fmpq(0), domain))
        return before - 1 / domain.real(curve.rate * curve.size)

    @property
    def has_modes(self) -> bool:
        """Whether it is in continuous time, and its shape has eigenvectors that substitution finds."""
        return self.scaled and not self.shape.discrete and self.shape.plain_modes

    @cached_property
    def is_kingman(self) -> bool:
        """Whether the states are 1, 2, … lineages, and each pair merges at rate 1/N. Rates alone do not tell: the
        star coalescent has those of a pair."""
        shape, counts = self.shape, range(1, len(self.shape) + 1)
        if not (self.has_modes and shape.one_step and list(shape.levels) == list(counts)):
            return False
        return list(shape.leaving) == [comb(n, 2) for n in counts]

    @property
    def entry(self) -> dict[int, Row]:
        assert self.first.entry is not None
        return self.first.entry


def time_changes(stages: Sequence[Stage]) -> list[TimeChange]:
    starts = [i for i, stage in enumerate(stages) if stage.moves is not None]
    return [TimeChange(stages[a:b]) for a, b in zip(starts, [*starts[1:], len(stages)], strict=True)]
