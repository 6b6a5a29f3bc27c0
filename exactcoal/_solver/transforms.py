"""Laplace and Z-transforms, through any epochs."""

from math import inf

from flint import fmpq

from .._arithmetic.domains import EXACT, Domain, Value
from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._support.errors import InvalidValue, shown
from .first_step import FirstStep
from .observables import Observable
from .process import Process


def time_transform(process: Process, level: int, s: Scalar, domain: Domain) -> Value:
    """E[exp(−sT)] or E[s^(−T)], for the time to at most `level` lineages."""
    if process.n0 <= level:
        return domain.convert(1)
    if s == process.clock.neutral:
        return process.timeline(domain).expect(Observable("below", level), inf, domain)
    _check_transform(process, level, s, False, domain)

    def from_then_on(i: int, time: Scalar) -> list[Value]:
        discount = process.clock.discount(s, time, domain)
        return [x * discount for x in _discounted(process, i, level, domain.convert(s), False, domain).moments(0, 0)]

    return process.telescoped(level, from_then_on, domain)


def state_transform(process: Process, observable: Observable, s: Scalar, domain: Domain) -> Value:
    """The Laplace or Z-transform of an observable."""
    stages = process.timeline(domain).stages
    seen = [stage.chain.levels[j] for stage in stages for j in observable.weights(stage.chain, domain)]
    if not seen:
        return domain.convert(0)
    level = min(seen) - 1
    _check_transform(process, level, s, False, domain)

    def from_then_on(i: int, time: Scalar) -> list[Value]:
        chain = process.stages[i].chain
        weights = observable.weights(chain, domain)
        side = [weights.get(j, domain.convert(0)) for j in range(len(chain))]
        scale = process.clock.discount(s, time, domain) * domain.convert(process.clock.resolvent_scale(s))
        return [x * scale for x in _discounted(process, i, level, domain.convert(s), False, domain).system.solve(side)]

    return process.telescoped(level, from_then_on, domain)


def length_transform(process: Process, s: Scalar, domain: Domain) -> Value:
    """E[exp(−sL)] or E[s^(−L)]."""
    process.require_length_law()
    if process.n0 == 1 or s == process.clock.neutral:
        return time_transform(process, 1, process.clock.neutral, domain)
    _check_transform(process, 1, s, True, domain)
    return _at_sample(process, _discounted(process, 0, 1, domain.convert(s), True, domain).moments(0, 0))


def damped_length_moment(process: Process, q: int, rate: Scalar, domain: Domain) -> Value:
    """E[L^q exp(−rate·L)], for a positive rate."""
    process.check_orders(f"the probability of {shown(q)} mutations", 0, q, domain, 1)
    process.require_length_law()
    process.timeline(domain)
    s = domain.exp(rate) if process.model.discrete else domain.convert(rate)
    key = "damped", to_sympy(rate), domain.precision
    return _at_sample(process, process.kept(key, lambda: _discounted(process, 0, 1, s, True, domain)).moments(0, q))


def _at_sample(process: Process, values: list[Value]) -> Value:
    return values[process.stages[0].chain.index[process.sample]]


def _discounted(process: Process, i: int, level: int, s: Value, by_length: bool, domain: Domain) -> FirstStep:
    chain = process.stages[i].chain
    shifts = {speed: process.clock.shift(s, speed) for speed in (set(chain.levels) if by_length else [1])}
    return FirstStep(chain, domain, level, [shifts[n if by_length else 1] for n in chain.levels])


def _check_transform(process: Process, level: int, s: Scalar, by_length: bool, domain: Domain) -> None:
    """Raise for a number s at which the transform diverges, where its formula would mislead."""
    process.check_orders("the transform", 0, 0, domain, 2)
    process.timeline(domain)
    if not isinstance(s, fmpq) or (modulus := abs(s) if process.model.discrete else s) > process.clock.neutral:
        return
    try:
        pivots = _discounted(process, -1, level, modulus, by_length, EXACT).system.pivots()
    except ZeroDivisionError:
        pivots = [fmpq(0)]
    if any(isinstance(pivot, fmpq) and pivot <= 0 for pivot in pivots):
        raise InvalidValue(
            f"the transform diverges at s = {shown(to_sympy(s))}; use a larger s, or a symbol for its formula"
        )
