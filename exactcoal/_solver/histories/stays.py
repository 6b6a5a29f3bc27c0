"""The mean products of the times spent with each number of lineages, for one-step chains through a history.

One flow carries them all. State (m,) is the chance of m lineages; (m, l) is that times the time spent with l;
and (m, l, 0) sums it over the time spent with m. No term is negative.
"""

from functools import cache, partial

from flint import arb, fmpq

from ..._arithmetic.domains import Balls, Domain
from ..._arithmetic.matrices import Matrix
from ..._arithmetic.special import rational
from ..._models.chain import Chain, Row
from ..._models.curves import UNIT
from ..._support import costs
from ..._support.progress import track
from ..balls.flows import Cloud, advance
from ..kernels.flow import Flow, Rates
from ..kernels.rewards import time
from .endings import Ending
from .process import Process
from .tallies import Question


def stay_products(process: Process, balls: Balls) -> Matrix:
    """At [l][k] for 2 ≤ k ≤ l, and halved for k = l."""
    n, stages = process.n0, process.stages(balls)
    process.size.allow("the covariances", costs.steps(10 * n**3) + costs.stored(30 * n**2, balls.precision))
    horizon = Ending(stages[-1], Question(1, (time,)), process.budget).horizon(balls.precision)
    unit, later = stages[-1].start + horizon or fmpq(1), range(2, n + 1)
    states = [
        x
        for m in later
        for x in (*((m, low, 0) for low in later[m - 2 :]), *((m, low) for low in later[m - 2 :]), (m,))
    ]
    index = {state: at for at, state in enumerate(states)}

    def jumps(chain: Chain, domain: Domain) -> list[Row]:
        rates = [domain.convert(rate) for rate in chain.leaving]
        moves = (
            (at, rates[m - 1], index.get((m - 1, *rest))) if len(rest) < 2 else None
            for at, (m, *rest) in enumerate(states)
        )
        return [
            {} if move is None else {move[0]: -move[1]} | ({} if move[2] is None else {move[2]: move[1]})
            for move in moves
        ]

    def earnings(domain: Domain) -> list[Row]:
        speed = domain.convert(1 / unit)
        return [
            {index[(*state, 0) if len(state) == 2 else state * 2]: speed} if len(state) < 3 else {} for state in states
        ]

    rates, earning = cache(lambda chain: Rates(partial(jumps, chain))), Rates(earnings, gains=True)
    blocks, products = [range(at, at + 1) for at in range(len(states))], [[arb(0)] * (n + 1) for _ in range(n + 1)]
    cloud = Cloud({index[n,]: arb(1)}, arb(0))
    for stage in track(stages, "epochs"):
        ((curve, chain),), now = stage.parts, fmpq(0)
        flow, end = (
            Flow(False, [(curve, rates(chain)), (UNIT, earning)], blocks),
            horizon if stage.duration is None else stage.duration,
        )
        while now < end and cloud.values:
            # The sums are taken out at doubling times, so that the states that have emptied can be dropped.
            with Balls(16):
                stay = (200 * curve.on(balls).at(arb(now)) / chain.leaving[states[max(cloud.values)][0] - 1]).mid()
            until = min(end, now + max(now, rational(stay)))
            values, spread = advance(flow, now, until, cloud, balls, process.size)
            for at in [at for at in values if len(states[at]) == 3]:
                products[states[at][1]][states[at][0]] += values.pop(at)
            now, cloud = until, Cloud(values, spread)
    # What is left: in a constant stage, 1/rate for each later stay; else at most the mass, by the choice of unit.
    error, waits = cloud.spread, [arb(0)] * (n + 1)
    if stages[-1].grows:
        error += sum(cloud.values.values(), arb(0)).abs_upper()
    else:
        waits[2:] = (1 / (arb(rate) * unit) for rate in stages[-1].chain.leaving[1:])
        error *= (1 + max(wait.upper() for wait in waits)) ** 2
    for low in later:
        held = waits[low] * sum((cloud.values.get(index[m,], 0) for m in later[low - 2 :]), arb(0))
        for k in range(low, 1, -1):
            held += cloud.values.get(index[k, low], 0)
            products[low][k] = (products[low][k] + held * waits[k] + arb(0, error.upper())) * unit**2
    return products
