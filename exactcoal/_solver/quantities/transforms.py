"""Laplace and Z-transforms, and the law of the number of mutations, through any history."""

from collections.abc import Callable
from contextlib import suppress
from math import factorial, inf
from typing import Literal

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import EXACT, Balls, Domain, Value
from ..._arithmetic.expressions import Combination, to_sympy
from ..._arithmetic.functions import RationalFunction, Scalar, as_scalar
from ..._arithmetic.rounding import Signs, settle
from ..._models.layouts.process import Process
from ..._support.errors import InvalidValue, shown
from .. import routes
from ..balls.generating import mutation_law
from ..equations.clock import KroneckerDelta, Mutations, clock_of
from ..equations.observables import Observable
from ..equations.rewards import Discount, Functional, Reward, length, time
from ..histories.expectations import Expectation
from ..histories.length import length_timeline
from ..histories.terminal import first_step
from ..histories.timeline import timeline_of
from .moments import moment
from .mutations import S_VARIABLE, coefficient


def reward_transform(process: Process, level: int, reward: Reward, s: Scalar, domain: Domain) -> Value:
    """E[exp(−sX)] or E[s^(−X)], for a reward gathered until there are at most `level` lineages."""
    functional = Functional(level, (), (), Discount(s, reward))
    if process.plan.level_at_start() <= level or not functional.earns(reward, process.stages(domain)):
        return domain.convert(1)
    if s == clock_of(process.plan.discrete).neutral:
        return timeline_of(process, domain).expect(Observable("below", level), inf, domain)
    _require_convergence(process, functional, domain)
    return Expectation(process.stages(domain), functional, domain, process.workload).forward()


def state_transform(process: Process, observable: Observable, s: Scalar, domain: Domain) -> Value:
    """The Laplace or Z-transform of an observable."""
    stages = process.stages(domain)
    seen = [shape.levels[j] for shape in {stage.shape for stage in stages} for j in observable.weights(shape, domain)]
    if not seen:
        return domain.convert(0)
    functional = Functional(min(seen) - 1, (observable.values,), None, Discount(s, time))
    _require_convergence(process, functional, domain)
    if s == 0 and stages[-1].grows and not process.stuck(stages[-1], functional.level):
        return moment(process, functional.level, {observable.values: 1}, domain)  # The mean time in those states.
    expectation = Expectation(stages, functional, domain, process.workload)
    return expectation.forward() * expectation.scale((1,))


def mutations(process: Process, reward: Reward, count: int, rate: Scalar, domain: Domain) -> Value:
    """The chance of this many mutations on a length L: E[exp(−rate·L)·(rate·L)^count/count!], for a positive rate."""
    key = "mutations", reward, to_sympy(rate), domain.key
    laws: dict[int, Callable[[int], Value]] = process.kept(key, dict)
    if (top := min((top for top in laws if top >= count), default=None)) is not None:
        return laws[top](count)
    # A route gives all lower counts too. They are mostly asked for in rising order, so where that is cheap, look ahead.
    functional = Functional(1, (reward,), (count,), Discount(mutation_discount(process, rate), reward))
    task, work = routes.Asked(process, domain, functional), f"the probability of {shown(count)} mutations"
    if (route := routes.taken(routes.MUTATIONS, task, work)) is routes.DISCOUNTED_STEP:
        stage = process.stages(domain)[0]
        steps = process.kept((*key, "first step"), lambda: first_step(stage, functional, domain)[0])
        return (
            steps.moments((count,))[stage.origin]
            * domain.convert(rate) ** count
            / domain.convert(fmpq(factorial(count)))
        )
    top = max(2 * count, 16) if laws and isinstance(domain, Balls) else count
    functional, stages = functional._replace(order=(top,)), process.stages(domain)
    process.workload.allow(work, route.cost(task._replace(functional=functional)), domain)
    if route is routes.GENERATING_FUNCTION:
        laws[top] = mutation_law(stages[0].chain, domain.convert(rate), top + 1, domain).__getitem__
    else:
        expectation = Expectation(stages, functional, domain, process.workload, [1 / rate])
        laws[top] = lambda k: expectation.forward((k,))
    return laws[top](count)


def mutations_in_symbol(process: Process, count: sympy.Expr, rate: Scalar, kind: Literal["flux", "above"]) -> Value:
    """The chance of `count` mutations, from the modes of the length's density; or of more, from those of its tail."""
    if rate == 0 or process.n0 == 1:
        return Combination.of(KroneckerDelta(0, count)) if kind == "flux" else fmpq(0)
    if process.model.discrete or process.plan.grows:
        raise InvalidValue("a symbol for the number of segregating sites needs continuous time, and no growth")
    if not process.plan.constant:
        transform = reward_transform(process, 1, length, s := RationalFunction.variable(S_VARIABLE), EXACT)
        return coefficient(transform if kind == "flux" else (1 - transform) * (rate / s), count, rate)
    forms = length_timeline(process, EXACT).closed_forms(0)
    value = forms.expect(Observable(kind, 1), count, clock=Mutations(to_sympy(rate)))
    return value if kind == "flux" else value * rate


def mutation_discount(process: Process, rate: Scalar) -> Scalar:
    """The s at which a transform weighs a length x by exp(−rate·x)."""
    return EXACT.exp(rate) if process.model.discrete else rate


def _require_convergence(process: Process, functional: Functional, domain: Domain) -> None:
    """Raise for a number s at which the transform diverges, where its formula would mislead.

    Where that depends on symbols, the domain is told.
    """
    process.workload.allow("the transform", routes.FORWARD.cost(routes.Asked(process, domain, functional)), domain)
    assert functional.discount is not None
    last, discount = process.stages(domain)[-1], functional.discount
    if not (number := to_sympy(discount.s)).is_number or last.grows:
        return
    modulus = abs(number) if process.model.discrete else number.as_real_imag()[0]
    excess = modulus - int(process.model.discrete)
    if excess.is_positive or (excess == 0 and functional.order is not None):
        return
    slowest = functional._replace(discount=discount._replace(s=as_scalar(modulus)))

    def least_pivot(field: Domain) -> fmpq | arb:
        """After a pivot that is not positive, the others mean nothing."""
        with suppress(ZeroDivisionError):
            for pivot in first_step(last, slowest, field)[1].pivots():
                if isinstance(pivot, fmpq | arb) and not pivot > 0:
                    return pivot
                if isinstance(pivot, RationalFunction):
                    if (positive := (to_sympy(pivot) > 0).canonical) is sympy.false:
                        return fmpq(0)
                    domain.finite_if(positive)
            return field.convert(1)
        return fmpq(0)

    exactly = modulus.is_Rational or process.plan.free_symbols
    if (least_pivot(EXACT) if exactly else settle(least_pivot, Signs())) <= 0:
        raise discount.diverges()
    if modulus != number:
        domain.undefined_if_infinite()
