"""Joint moments of the time and the branch length, through any epochs."""

from dataclasses import replace
from math import comb

from flint import fmpq

from .._arithmetic.domains import Domain, Value
from .._arithmetic.functions import Scalar
from .._support.errors import shown
from .first_step import FirstStep
from .process import Process
from .rewards import moment_stages
from .timeline import Timeline


def moment(process: Process, level: int, p: int, q: int, domain: Domain) -> Value:
    """E[T^p L^q], for the time and the branch length until there are at most `level` lineages."""
    if p == q == 0 or process.n0 <= level:
        return domain.convert(int(p == q == 0))
    process.check_orders(f"a moment of order {shown(p + q)}", p, q, domain)
    process.require_passage(level, domain)
    stages = range(len(process.stages))
    if process.has_epochs and ((q and p + q > 1) or any(process.stuck(i, level) for i in stages)):
        return _carried_moment(process, level, p, q, domain)

    def from_then_on(i: int, time: Scalar) -> list[Value]:
        steps, now = _first_step(process, i, level, domain), domain.convert(time)
        if time == 0:
            return steps.moments(p, q)
        weights = [comb(p, a) * now ** (p - a) for a in range(p + 1)]
        return [
            domain.dot(weights, column) for column in zip(*(steps.moments(a, q) for a in range(p + 1)), strict=True)
        ]

    return process.telescoped(level, from_then_on, domain)


def _first_step(process: Process, i: int, level: int, domain: Domain) -> FirstStep:
    chain = process.stages[i].chain
    return process.kept(("first step", i, level, domain.precision), lambda: FirstStep(chain, domain, level))


def _carried_moment(process: Process, level: int, p: int, q: int, domain: Domain) -> Value:
    """Carry the moments so far through the early epochs, and finish by first-step analysis."""
    stages, last = process.stages, len(process.stages) - 1
    orders = sorted(((a, b) for a in range(p + 1) for b in range(q + 1)), key=lambda o: -sum(o))
    # In this unit the rewards stay below 1, which keeps uniformisation short.
    unit = stages[last].start * process.n0 if domain.precision and not process.model.discrete else fmpq(1)
    problem = replace(
        process.size, states=process.size.states * len(orders), jumps=process.size.jumps * len(orders) ** 2
    )
    problem.check(
        "moments through the epochs",
        domain.precision,
        operations=problem.jumps,
        rates=1,
        kept=problem.jumps,
    )
    carrier = process.kept(
        ("carrier", level, p, q, bool(domain.precision)),
        lambda: Timeline(moment_stages(stages, level, orders, unit), problem),
    )
    steps, masses = _first_step(process, last, level, domain), carrier.start(last, domain)
    held = (carrier.stages[last].chain.states[at] for at in masses)
    rest = (
        steps.moments(p - a, q - b)[i] * domain.convert(comb(p, a) * comb(q, b) * unit ** (a + b)) for a, b, i in held
    )
    return domain.dot(masses.values(), rest)
