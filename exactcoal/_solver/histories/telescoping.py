"""An exact shortcut for a few constant stages, which needs no more states than the chain has."""

from collections.abc import Callable

from flint import fmpq

from ..._arithmetic.domains import EXACT, Value
from ..._arithmetic.functions import Scalar
from ..._models.stages import Stage
from .process import Process

_MOST_STAGES = 16


def can_telescope(process: Process) -> bool:
    plan = process.plan
    if plan.grows or not (plan.one_time and plan.has_lineages) or len(plan.periods) > _MOST_STAGES:
        return False
    timeline = process.timeline(EXACT)
    return timeline.exact.explicit(len(timeline.runs) - 1)


def telescoped(process: Process, level: int, from_then_on: Callable[[Stage, Scalar], list[Value]]) -> Value:
    """An expectation over paths, from its values if a stage were to last for ever from a given time.

    Each stage adds that value at its start and takes it back at its end. Paths stop at `level`.
    """
    timeline, terms = process.timeline(EXACT), []
    for r, run in enumerate(timeline.runs):
        masses, going = timeline.exact.start(r), range(run.shape.first_above(level), len(run.shape))
        for at, stage in enumerate(run.stages):
            edges = [(1, stage.start, masses)]
            if stage.duration is not None:
                elapsed = run.elapsed(at, stage.duration, EXACT)
                masses = (
                    timeline.exact.end(r)
                    if stage is run.stages[-1]
                    else timeline.exact.closed_forms(r).vector(elapsed, going)
                )
                edges.append((-1, stage.start + stage.duration, masses))
            for sign, time, held in edges:
                values, states = from_then_on(stage, time), [j for j in held if j in going]
                terms.append(sign * EXACT.dot((held[j] for j in states), (values[j] for j in states)))
    return EXACT.dot(terms, [fmpq(1)] * len(terms))
