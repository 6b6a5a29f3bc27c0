"""Observables at any time of a history. Most models have one stage."""

import math
from bisect import bisect_left, bisect_right
from typing import Any

import sympy
from flint import fmpq

from ..._arithmetic.domains import EXACT, Balls, Domain, Value, nonzero
from ..._arithmetic.expressions import Combination, to_sympy
from ..._arithmetic.reading import as_combination
from ..._models.curves import UNIT, Exponential, stops_merging
from ..._models.size import Size
from ..._models.stages import Stage
from ..kernels.observables import Observable
from .ball_line import BallLine
from .exact_line import ExactLine
from .limits import limits
from .runs import runs_of


class Timeline:
    def __init__(self, stages: list[Stage], problem: Size) -> None:
        self.stages, self.runs, self._problem = stages, runs_of(stages), problem
        self._times = [stage.start for stage in stages]
        self._fixed_times = all(isinstance(time, fmpq) for time in self._times)
        self._places = [(r, at) for r, run in enumerate(self.runs) for at in range(len(run.stages))]
        self.exact, self.balls = ExactLine(self.runs, problem), BallLine(self.runs, problem)
        self._plain = len(stages) == 1 and len(stages[0].parts) == 1 and stages[0].parts[0].curve is UNIT

    def expect(self, observable: Observable, t: Any, domain: Domain, *, passage: bool = False) -> Value:
        """The observable at t ≥ 0: a rational number, infinity, or in the exact domain any expression.

        For a `passage`, copies that are yet to be sampled count as lineages.
        """
        if type(t) is fmpq and self._fixed_times:
            if self._plain and isinstance(domain, Balls):
                return self.balls.first.expect(observable, t, domain)
            i = bisect_right(self._times, t) - 1
            return self._within(i, observable, t - self._times[i], domain, passage)
        if isinstance(t, float) and t == math.inf:
            return self._at_infinity(observable, domain)
        if len(self.stages) == 1:
            return self._within(0, observable, t, domain, passage)
        time, starts = to_sympy(t), list(map(to_sympy, self._times))
        pieces: list[tuple[sympy.Expr, Any]] = []
        for i, start in enumerate(starts):
            condition = time < starts[i + 1] if i + 1 < len(starts) else sympy.true
            if condition is not sympy.false:
                value = to_sympy(self._within(i, observable, time - start, domain, passage))
                if pieces and pieces[-1][0] == value:
                    pieces.pop()
                pieces.append((value, condition.canonical))
            if condition is sympy.true:
                break
        return Combination.of(sympy.Piecewise(*pieces, evaluate=len(pieces) == 1))

    def just_before(self, observable: Observable, t: fmpq, domain: Domain) -> Value:
        """The limit of a passage from the left, at a positive time."""
        i = bisect_left(self._times, t) - 1
        return self._within(i, observable, t - self._times[i], domain, True)

    def _within(self, i: int, observable: Observable, t: Any, domain: Domain, passage: bool) -> Value:
        stage, (r, at) = self.stages[i], self._places[i]
        if passage:
            observable = observable._replace(argument=observable.argument - stage.waiting)
        if (certain := observable.certain(stage.shape)) is not None:
            return domain.convert(certain)
        if isinstance(domain, Balls):
            return self.balls.expect(r, at, observable, t, domain)
        value = self.exact.expect(r, observable, self.runs[r].elapsed(at, t, EXACT))
        if observable.kind == "flux" and stage.parts[0].curve is not UNIT:
            return value * as_combination(1 / stage.parts[0].curve.on(EXACT).at(to_sympy(t)))
        return value

    def _at_infinity(self, observable: Observable, domain: Domain) -> Value:
        last, run = len(self.runs) - 1, self.runs[-1]
        if observable.kind == "flux":
            return domain.convert(0)
        if run.scaled and run.for_ever(domain) is not None:
            if isinstance(domain, Balls):
                return self.balls.after(last, observable, run.for_ever, domain)
            stopped = self.exact.expect(last, observable, run.for_ever(domain))
            if stops_merging(curve := run.stages[-1].parts[0].curve):
                return stopped
            assert isinstance(curve, Exponential)
            pieces = (to_sympy(stopped), curve.rate < 0), (to_sympy(self._settled(observable, domain)), True)
            return Combination.of(sympy.Piecewise(*pieces))
        return self._settled(observable, domain)

    def _settled(self, observable: Observable, domain: Domain) -> Value:
        last, run = len(self.runs) - 1, self.runs[-1]
        values = limits(run.stages[-1], observable, self._problem, domain)
        if all(x is values[0] for x in values):
            return domain.convert(values[0])
        weights = nonzero(enumerate(map(domain.convert, values)))
        if isinstance(domain, Balls):
            return self.balls.at_start(last, weights, domain)
        return self.exact.at_start(last, weights)
