"""The mean products of the sojourn times with each number of lineages, for one-step chains through a history.

They are at [l][k] for 2 ≤ k ≤ l, and halved for k = l.
"""

from functools import cache, partial

from flint import arb, fmpq

from ..._arithmetic.domains import Balls, Domain, Matrix, transpose
from ..._arithmetic.special import rational
from ..._models.chains.chain import Chain, Row
from ..._models.chains.curves import UNIT
from ..._models.layouts.process import Process
from ..._models.layouts.time_changes import TimeChange
from ..._support.progress import track
from ..equations.flow import Flow, Rates
from ..equations.rewards import HEIGHT
from ..equations.vectors import Enclosure
from ..kernels.eigenvectors import Eigenvectors
from .advance import advance
from .terminal import Terminal


def sojourns_by_modes(change: TimeChange, balls: Balls) -> Matrix:
    """For steady sizes: ∫∫ P(l at u)·P(k at v | l at u) over u < v, as a sum over the modes a and b of the two.

    That needs I(a, b) = ∫ exp(−λ_a·Λ(u))·W_b(u) du, with W_b the mean wait of mode b from u on. In an epoch of
    size N that ends at Λ = δ, W_b = N/λ_b + D_b·exp(−λ_b·(δ − Λ)), and each of the two terms integrates.
    """
    n, rates = len(change.shape), [balls.convert(rate) for rate in change.shape.leaving[1:]]
    edges = [arb(change.elapsed(at, fmpq(0), balls)) for at in range(len(change.stages))]
    left = [[(-rate * edge).exp() for rate in rates] for edge in edges] + [[arb(0)] * (n - 1)]
    steady, rising, falling, diagonal = [], [], [], [arb(0)] * (n - 1)
    waits: list[arb] = []
    for at in reversed(range(len(edges))):
        size = balls.convert(change.stages[at].parts[0].curve.size)
        own = [size / rate for rate in rates]
        steady.append(([(x - y) * w for x, y, w in zip(left[at], left[at + 1], own, strict=True)], own))
        if waits:
            span, excess = edges[at + 1] - edges[at], [later - w for later, w in zip(waits, own, strict=True)]
            early = [x * (-rate * span).exp() for x, rate in zip(excess, rates, strict=True)]
            rising.append(([x * size for x in left[at + 1]], excess))
            falling.append(([-x * size for x in left[at]], early))
            diagonal = [x + y * size * span * z for x, y, z in zip(diagonal, left[at + 1], excess, strict=True)]
            own = [w + x for w, x in zip(own, early, strict=True)]
        waits = own
    plain, crossed = (
        balls.product(transpose([a for a, _ in pairs]), [b for _, b in pairs])
        for pairs in (steady, rising + falling or [([arb(0)] * (n - 1),) * 2])
    )
    modes = range(n - 1)
    integrals = [
        [plain[a][b] + (diagonal[a] if a == b else crossed[a][b] / (rates[b] - rates[a])) for b in modes] for a in modes
    ]
    spectrum, zero = Eigenvectors(change.shape, balls, {n - 1: arb(1)}), arb(0)
    shares = spectrum.shares(range(1, n))
    amplitudes = [[spectrum.amplitude(low + 1, a + 1) for a in modes] for low in modes]
    firsts = balls.product(amplitudes, integrals)
    onward = [
        [row[b] * shares[b].get(low + 1, zero) / shares[b][n - 1] for b in modes] for low, row in enumerate(firsts)
    ]
    return [[zero] * (n + 1)] * 2 + [[zero, zero, *row] for row in balls.product(onward, transpose(amplitudes))]


def sojourns_by_flow(process: Process, balls: Balls) -> Matrix:
    """State (m,) is the chance of m lineages; (m, l) is that times the time spent with l; and (m, l, 0) sums it
    over the time spent with m. No term is negative.
    """
    n, stages = process.n0, process.stages(balls)
    horizon = Terminal(stages[-1], HEIGHT, balls, process.budget).horizon()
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
    chances = Enclosure({index[n,]: arb(1)})
    for stage in track(stages, "epochs"):
        ((curve, chain),), now = stage.parts, fmpq(0)
        flow, end = (
            Flow(False, [(curve, rates(chain)), (UNIT, earning)], blocks),
            horizon if stage.duration is None else stage.duration,
        )
        while now < end and chances.values:
            # The sums are taken out at doubling times, so that the states that have emptied can be dropped.
            with Balls(16):
                stay = (
                    200
                    * curve.on(balls).at(arb(now))
                    / balls.convert(chain.leaving[states[max(chances.values)][0] - 1])
                ).mid()
            until = min(end, now + max(now, rational(stay)))
            values, error = advance(flow, now, until, balls, process.workload, chances)
            for at in [at for at in values if len(states[at]) == 3]:
                products[states[at][1]][states[at][0]] += values.pop(at)
            now, chances = until, Enclosure(values, error)
    # What is left: in a constant stage, 1/rate for each later stay; else at most the mass, by the choice of unit.
    error, waits = arb(chances.error), [arb(0)] * (n + 1)
    if stages[-1].grows:
        error += arb.abs_upper(sum(chances.values.values(), arb(0)))
    else:
        waits[2:] = (1 / (balls.convert(rate) * unit) for rate in stages[-1].chain.leaving[1:])
        error *= (1 + max(wait.upper() for wait in waits)) ** 2
    for low in later:
        held = waits[low] * sum((chances.values.get(index[m,], 0) for m in later[low - 2 :]), arb(0))
        for k in range(low, 1, -1):
            held += chances.values.get(index[k, low], 0)
            products[low][k] = (products[low][k] + held * waits[k] + arb(0, error.upper())) * unit**2
    return products
