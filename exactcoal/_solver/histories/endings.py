"""The last stage, which never ends: what each state of a tally has yet to pass to state 0.

With constant rates that is first-step analysis. So it is for one size N = a + bt, where moments of order k are
N^k times constants, which shifts the diagonal by −kb. Exponential growth has a series in the reciprocal rates,
from the time on at which they are large. Otherwise we step until little is left, and bound the rest.
"""

from functools import cache
from math import factorial, prod

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import Balls, Domain
from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._arithmetic.reading import as_scalar
from ..._arithmetic.special import rational
from ..._models.chain import Row
from ..._models.curves import Exponential, Linear, Steady, fades, stops_merging
from ..._models.graphs import reached
from ..._models.stages import Stage
from ..._support.budget import Budget
from ..._support.caching import cached_property
from ..._support.errors import InvalidValue, NoClosedForm, shown
from ..balls.asymptotic import Series, has_series
from ..kernels.clock import clock_of
from ..kernels.first_step import FirstStep
from ..kernels.flow import off_diagonal, weighted_sum
from ..kernels.linear import System
from ..kernels.rewards import Order, less
from ..kernels.vectors import transposed
from .tallies import Question, Tally

_SPANS = 2
"""Mean times to the end that are stepped through, for each bit of precision."""


def diverges(s: Scalar) -> InvalidValue:
    return InvalidValue(
        f"the transform diverges at s = {shown(to_sympy(s))}; use a larger s, or a symbol for its formula"
    )


def first_step(stage: Stage, question: Question, domain: Domain) -> tuple[FirstStep, System]:
    """For a constant stage, with the system that it solves."""
    chain, first, shifts = stage.chain, question.first(stage), None
    if discount := question.discount:
        s, speeds = domain.convert(discount.s), discount.reward(chain)
        shift = cache(lambda speed: clock_of(chain.discrete).shift(s, speed))
        shifts = [shift(speed) if isinstance(speed, int) else shift.__wrapped__(speed) for speed in speeds]
        if question.order is None:  # Where nothing more can be earned the value is 0, whatever the discount.
            earning = [i for i, x in enumerate(question.rewards[0](chain)) if x != 0]
            useful = reached(earning, transposed([dict.fromkeys(row) for row in chain.targets], len(chain)))
            shifts = [x if i in useful else domain.convert(1) for i, x in enumerate(shifts)]
    system = System.of(chain, domain, first, shifts)
    return FirstStep(chain, domain, first, question.rewards, lambda _: system, shifts), system


class Ending:
    def __init__(self, stage: Stage, question: Question, budget: Budget) -> None:
        self._stage, self._question, self._budget = stage, question, budget
        self._first = question.first(stage)
        self._linear = len(stage.parts) == 1 and isinstance(stage.parts[0].curve, Linear) and not question.discount
        earned = list(question.rewards)
        if question.discount and question.order is not None:
            earned.append(question.discount.reward)
        self._idle = not any(x != 0 for reward in earned for x in reward(stage.shape)[self._first :])
        self.closed = not stage.grows or self._linear or self._idle
        """Whether the values are known at the start of the stage, and in any domain."""

    def values(self, tally: Tally, domain: Domain, *, backward: bool = False) -> tuple[fmpq, Row]:
        """A time into the stage, and the values then."""
        layout, question = tally.layout(self._stage), self._question
        if self._idle:
            complete = [] if question.order is None else layout.place[0]
            return fmpq(0), dict.fromkeys([0, *complete], domain.convert(1))
        if not self.closed:
            if not isinstance(domain, Balls):
                raise NoClosedForm("with growth that never ends, this quantity")
            return self._later(tally, domain, backward)
        size = domain.convert(as_scalar(self._stage.parts[0].curve.size) if self._linear else 1)
        steps, system = (self._drifting(domain), None) if self._linear else first_step(self._stage, question, domain)
        values = {0: domain.convert(1)}
        for order, places in zip(tally.orders, layout.place, strict=True):
            rest = (1,) if question.order is None else less(question.order, order)
            scale = size ** sum(rest) / prod(
                domain.convert(unit) ** k * factorial(k) for unit, k in zip(tally.units, rest, strict=True)
            )
            if question.order is None and question.discount and system:
                scale *= domain.convert(clock_of(self._stage.shape.discrete).resolvent_scale(question.discount.s))
                side = [
                    domain.convert(x * (i >= self._first)) for i, x in enumerate(question.rewards[0](self._stage.shape))
                ]
                moments = system.solve(side)
            else:
                moments = steps.moments(rest)
            values |= {at: moment * scale for at, moment in zip(places, moments[self._first :], strict=True)}
        return fmpq(0), values

    def _starts(self) -> list[int]:
        """For each reward, the first state from which it can still be earned."""
        states = range(self._first, len(self._stage.shape))
        speeds = (reward(self._stage.shape) for reward in self._question.rewards)
        return [next((i for i in states if values[i] != 0), states.stop) for values in speeds]

    def _powers(self, order: Order) -> list[int]:
        """For each state, how much of this order is of rewards that can still be earned."""
        pairs = list(zip(self._starts(), order, strict=True))
        return [sum(k for start, k in pairs if start <= i) for i in range(len(self._stage.shape))]

    def require_finite(self, domain: Domain) -> None:
        """If one population grows into the past, the chance of still waiting may fall too slowly, or not to 0."""
        (curve, chain), *others = self._stage.parts
        if others or isinstance(curve, Steady) or curve.rate.is_nonnegative:
            return
        powers = self._powers(self._question.order or (1,))
        if isinstance(curve, Exponential):
            domain.finite_if(curve.rate >= 0 if any(powers) and not stops_merging(curve) else sympy.true)
            return
        for limit in dict.fromkeys(to_sympy(rate / k) for rate, k in zip(chain.leaving, powers, strict=True) if k):
            if (limit + curve.rate).is_nonpositive:
                raise InvalidValue(
                    f"this moment is infinite: into the past the size grows by {shown(-curve.rate)} a unit of time, "
                    f"and a moment of order {max(powers)} needs less than {shown(limit)}. "
                    "Probabilities and the cdf still work"
                )
            domain.finite_if((-curve.rate < limit).canonical)

    def _drifting(self, domain: Domain) -> FirstStep:
        ((curve, chain),) = self._stage.parts
        assert isinstance(curve, Linear)
        slope = as_scalar(curve.rate)

        def system(order: Order) -> System:
            return System.of(chain, domain, self._first, [domain.convert(k * slope) for k in self._powers(order)])

        return FirstStep(chain, domain, self._first, self._question.rewards, system)

    @cached_property
    def _mean(self) -> tuple[fmpq, int] | None:
        """(m, c) such that the discounted E[T^k/k!] is at most c·m^k, from any state and at any later time.

        Faster merging never delays the end of a locus, so the rates at their lowest bound its mean, and the sum
        over the loci that of the whole. A bound m on all means bounds the moments so (Kac). A discount s > 0
        gives m = 1/s, and one below 0 is a geometric series.
        """
        stage, discount, bounds = self._stage, self._question.discount, []
        with Balls(128) as balls:
            speeds = (
                [balls.convert(discount.s) * balls.convert(x) for x in discount.reward(stage.shape)[self._first :]]
                if discount
                else [arb(0)]
            )
            least = min(speed.lower() for speed in speeds)
            if least > 0:
                bounds.append(1 / least)
            parts = [part for part in stage.parts if not fades(part.curve)]
            if not stage.only(parts).stuck(self._question.level - stage.waiting):
                rows = weighted_sum(
                    (1 / balls.convert(curve.size), chain.rows_with_diagonal(balls)) for curve, chain in parts
                )
                diagonal = [-row.get(i, 0) for i, row in enumerate(rows)]
                blocks = [block for block in stage.shape.blocks if block.start >= self._first]
                means = System(off_diagonal(rows), diagonal, blocks, balls).solve(
                    [arb(int(i >= self._first)) for i in range(len(rows))]
                )
                mean = max(x.upper() for x in means) * stage.loci
                if mean.is_finite() and -least * mean < 0.5:
                    bounds.append(mean if least >= 0 else 2 * mean)
        with Balls(16):
            return (rational(min((+bound).upper() for bound in bounds)), 1 + bool(least < 0)) if bounds else None

    def horizon(self, precision: int) -> fmpq:
        """A time into the stage by which paths have ended, but for a chance of about 2**-precision."""
        return fmpq(0) if self.closed or self._mean is None else _SPANS * precision * self._mean[0]

    def _later(self, tally: Tally, balls: Balls, backward: bool) -> tuple[fmpq, Row]:
        flow, discount = tally.flow(self._stage), self._question.discount
        horizon = self.horizon(balls.precision) if self._mean else None
        # Forward, one population has emptied before its rates become too fast to step through.
        if has_series(flow) and (len(self._stage.parts) > 1 or horizon is None or backward):
            series = Series(flow, len(tally.orders), balls, self._budget)
            if (start := series.start(horizon)) is not None:
                if (found := series.values(start)) is None:
                    raise diverges(discount.s if discount else 0)
                return start, dict(enumerate(found))
        if horizon is None or self._mean is None:
            (curve, chain), *others = self._stage.parts
            if discount and not (others or self._question.rewards) and isinstance(curve, Linear) and discount.s > 0:
                # The discount leaves between 0 and 1 of a path. By this Λ, nearly all of them have ended.
                elapsed = _SPANS * balls.precision * sum(1 / rate for rate in set(chain.leaving[self._first :]))
                with Balls(16):
                    end = balls.convert(curve.size / -curve.rate) * (balls.convert(-curve.rate) * elapsed).exp()
                rest = dict.fromkeys(tally.layout(self._stage).place[0], arb(0.5, 0.5))
                return rational(end.upper()), {0: arb(1)} | rest
            if discount and len(self._stage.parts) == 1:
                raise diverges(discount.s)
            raise InvalidValue(
                "this cannot be bounded while deme sizes grow without limit into the past, and may be infinite; "
                "end the growth with a later epoch. Probabilities and the cdf still work"
            )
        mean, factor = self._mean
        speeds = (
            max(map(balls.convert, reward(self._stage.shape)), key=arb.upper) / balls.convert(unit)
            for reward, unit in zip(self._question.rewards, tally.units, strict=True)
        )
        reach, values = sum(speeds, arb(0)) * mean, {0: arb(1)}
        for order, places in zip(tally.orders, tally.layout(self._stage).place, strict=True):
            power = 1 if self._question.order is None else sum(self._question.order) - sum(order)
            half = (factor * reach**power / 2).upper() if power else arb(factor) / 2
            values |= dict.fromkeys(places, arb(half, half))
        return horizon, values
