"""Runs of stages that differ in size alone.

If every rate is proportional to 1/N(t), then P(t) is the solution for N = 1 at the time Λ(t) = ∫ du/N(u).
So a run needs one set of amplitudes, however many epochs it has.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import EXACT, Balls, Domain, nonzero
from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._models.chain import Row
from ..._models.curves import UNIT, Exponential, Steady, may_stop_merging
from ..._models.stages import Stage
from ..._support.caching import cached_property
from ..kernels.vectors import step


class Run:
    def __init__(self, stages: Sequence[Stage]) -> None:
        self.stages, self.first, self.shape = stages, stages[0], stages[0].shape
        self.scaled = len(self.first.parts) == 1
        """If not, this is a single stage in which demes change their sizes apart."""
        self.endless = stages[-1].duration is None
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
    def _span(stage: Stage, t: Any, domain: Domain) -> Any:
        return stage.parts[0].curve.on(domain).elapsed(domain.real(t))

    def elapsed(self, at: int, t: Any, domain: Domain) -> Any:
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

    def whole(self, domain: Domain) -> Any:
        """Λ over all of a run that ends."""
        return self.elapsed(len(self.stages) - 1, self.stages[-1].duration, domain)

    def for_ever(self, domain: Domain) -> Any | None:
        """Λ(∞), if the size may grow so fast into the past that it is finite."""
        last = self.stages[-1]
        if not may_stop_merging(curve := last.parts[0].curve):
            return None
        assert isinstance(curve, Exponential)
        before = domain.real(self.elapsed(len(self.stages) - 1, fmpq(0), domain))
        return before - 1 / domain.real(curve.rate * curve.size)

    def entered(self, vector: Row, domain: Domain) -> Row:
        """The vector at the end of the run before, as this one begins."""
        entry = self.entry
        rows = {i: {j: domain.convert(p) for j, p in entry[i].items()} for i in vector if i in entry}
        return nonzero(step({i: vector[i] for i in rows}, rows).items())

    @property
    def entry(self) -> dict[int, Row]:
        assert self.first.entry is not None
        return self.first.entry


def runs_of(stages: Sequence[Stage]) -> list[Run]:
    starts = [i for i, stage in enumerate(stages) if stage.moves is not None]
    return [Run(stages[a:b]) for a, b in zip(starts, [*starts[1:], len(stages)], strict=True)]
