"""Laplace and Z-transforms, and the law of the number of mutations, through any history."""

from collections.abc import Callable
from contextlib import suppress
from math import factorial, inf
from typing import Literal

import sympy
from flint import fmpq

from ..._arithmetic.domains import EXACT, Balls, Domain, Value
from ..._arithmetic.expressions import Combination, to_sympy
from ..._arithmetic.functions import Scalar
from ..._arithmetic.reading import as_scalar
from ..._arithmetic.rounding import Signs, settle
from ..._models.stages import Stage
from ..._support.errors import InvalidValue, shown
from ..balls.generating import mutation_cost, mutation_law
from ..histories.endings import diverges, first_step
from ..histories.journey import Journey
from ..histories.process import Process
from ..histories.tallies import Discount, Question
from ..histories.telescoping import can_telescope, telescoped
from ..kernels.clock import KroneckerDelta, Mutations
from ..kernels.observables import Observable
from ..kernels.rewards import Reward, length, time
from .moments import moment


def reward_transform(process: Process, level: int, reward: Reward, s: Scalar, domain: Domain) -> Value:
    """E[exp(−sX)] or E[s^(−X)], for a reward gathered until there are at most `level` lineages."""
    if process.plan.level_at_start() <= level or process.earns_nothing(reward, level, domain):
        return domain.convert(1)
    if s == process.clock.neutral:
        return process.timeline(domain).expect(Observable("below", level), inf, domain)
    question = Question(level, (), (), Discount(s, reward))
    _check_transform(process, question, domain)

    def from_then_on(stage: Stage, now: Scalar) -> list[Value]:
        discount = process.clock.discount(s, now, EXACT)
        return [x * discount for x in first_step(stage, question, EXACT)[0].moments(())]

    if not domain.precision and reward is time and can_telescope(process):
        with suppress(ZeroDivisionError):  # An epoch that ends has no pole, though its terms here may.
            return telescoped(process, level, from_then_on)
    return Journey(process.stages(domain), question, domain, process.size).forward()


def state_transform(process: Process, observable: Observable, s: Scalar, domain: Domain) -> Value:
    """The Laplace or Z-transform of an observable."""
    stages = process.stages(domain)
    seen = [shape.levels[j] for shape in {stage.shape for stage in stages} for j in observable.weights(shape, domain)]
    if not seen:
        return domain.convert(0)
    question = Question(min(seen) - 1, (observable.values,), None, Discount(s, time))
    _check_transform(process, question, domain)
    if s == process.clock.neutral and stages[-1].grows and not process.stuck(stages[-1], question.level):
        return moment(process, question.level, {observable.values: 1}, domain)  # The mean time in those states.
    journey = Journey(stages, question, domain, process.size)
    return journey.forward() * journey.scale((1,))


def mutations(process: Process, count: int, rate: Scalar, domain: Domain) -> Value:
    """The chance of this many mutations: E[exp(−rate·L)·(rate·L)^count/count!], for a positive rate."""
    work = f"the probability of {shown(count)} mutations"
    question = Question(1, (length,), (count,), Discount(mutation_discount(process, rate), length))
    stage, key = process.stages(domain)[0], ("mutations", to_sympy(rate), domain.precision)
    by_series = process.plan.constant and process.model.discrete and isinstance(domain, Balls)
    if process.plan.constant and not by_series:
        process.check_orders(work, (count,), domain, 1)
        damped = process.kept(key, lambda: first_step(stage, question, domain)[0]).moments((count,))[stage.origin]
        return damped * domain.convert(rate) ** count / domain.convert(fmpq(factorial(count)))
    laws: dict[int, Callable[[int], Value]] = process.kept(key, dict)
    top = min((top for top in laws if top >= count), default=None)
    if top is None:
        # These routes give all lower counts too. Counts are mostly asked for in rising order, so look ahead.
        top = max(2 * count, 16) if domain.precision and laws else count
        if by_series and isinstance(domain, Balls):
            process.size.allow(work, mutation_cost(stage.chain, top + 1, domain.precision))
            laws[top] = mutation_law(stage.chain, domain.convert(rate), top + 1, domain).__getitem__
        else:
            process.check_orders(work, (top,), domain, 1)
            journey = Journey(process.stages(domain), question._replace(order=(top,)), domain, process.size, [1 / rate])
            laws[top] = lambda k: journey.forward((k,))
    return laws[top](count)


def mutations_in_symbol(process: Process, count: sympy.Expr, rate: Scalar, kind: Literal["flux", "above"]) -> Value:
    """The chance of `count` mutations, from the modes of the length's density; or of more, from those of its tail."""
    if rate == 0 or process.n0 == 1:
        return Combination.of(KroneckerDelta(0, count)) if kind == "flux" else fmpq(0)
    if process.model.discrete or not process.plan.constant:
        raise InvalidValue("a symbol for the number of segregating sites needs a constant model in continuous time")
    forms = process.length_timeline(EXACT).exact.closed_forms(0)
    value = forms.expect(Observable(kind, 1), count, clock=Mutations(to_sympy(rate)))
    return value if kind == "flux" else value * rate


def mutation_discount(process: Process, rate: Scalar) -> Scalar:
    """The s at which a transform weighs a length x by exp(−rate·x)."""
    return EXACT.exp(rate) if process.model.discrete else rate


def _check_transform(process: Process, question: Question, domain: Domain) -> None:
    """Raise for a number s at which the transform diverges, where its formula would mislead.

    Where that depends on symbols, the domain is told.
    """
    process.check_orders("the transform", (), domain, 2)
    assert question.discount is not None
    last, (s, reward) = process.stages(domain)[-1], question.discount
    number = to_sympy(s)
    if not number.is_number or last.grows:
        return
    modulus = abs(number) if process.model.discrete else number.as_real_imag()[0]
    excess = modulus - to_sympy(process.clock.neutral)
    if excess.is_positive or (excess == 0 and question.order is not None):
        return

    def least_pivot(field: Domain) -> Value:
        try:
            pivots = first_step(last, question._replace(discount=Discount(as_scalar(modulus), reward)), field)[
                1
            ].pivots()
        except ZeroDivisionError:
            return fmpq(0)
        if isinstance(field, Balls):  # After one that is not positive, the others mean nothing.
            return next((pivot for pivot in pivots if not pivot > 0), field.convert(1))
        for pivot in dict.fromkeys(to_sympy(x) for x in pivots if not isinstance(x, fmpq)):
            if pivot.is_nonpositive:
                return fmpq(0)
            domain.finite_if((pivot > 0).canonical)
        return next((pivot for pivot in pivots if isinstance(pivot, fmpq) and pivot <= 0), fmpq(1))

    exactly = modulus.is_Rational or process.plan.free_symbols
    if (least_pivot(EXACT) if exactly else settle(least_pivot, Signs())) <= 0:
        raise diverges(s)
    if modulus != number:
        domain.undefined_if_infinite()
