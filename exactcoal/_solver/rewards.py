"""Larger chains that carry branch length in their states, so that the same solver finds its law."""

from dataclasses import replace
from functools import partial
from itertools import accumulate

from flint import fmpq

from .._arithmetic.domains import EXACT, Domain
from .._arithmetic.functions import Scalar
from .._models.chain import Chain, Row, converted
from .._models.custom import associated_chain
from .._models.epochs import Stage
from .clock import clock_of


def length_stage(stage: Stage) -> Stage:
    """A process whose time to one lineage is the total length of this one."""
    if not stage.chain.discrete:
        return replace(stage, chain=associated_chain(stage.chain))
    chain = _unit_steps(stage.chain)
    return replace(stage, chain=chain, entry={0: {len(chain) - 1: fmpq(1)}})


def _unit_steps(chain: Chain) -> Chain:
    """A generation with n lineages becomes n steps, counted down: the state is (n, steps left − 1)."""
    states = [(n, left) for n in chain.levels for left in range(n)]
    tops = [end - 1 for end in accumulate(chain.levels)]
    owners = [i for i, n in enumerate(chain.levels) for _ in range(n)]

    def build_rows(domain: Domain) -> list[Row]:
        jumps = chain.rows_with_diagonal(domain)
        return [
            {at - 1: domain.convert(1)} if left else {tops[j]: p for j, p in jumps[i].items() if n > 1}
            for at, (i, (n, left)) in enumerate(zip(owners, states, strict=True))
        ]

    targets = [
        [at - 1] if left else [tops[j] for j in (*chain.targets[i], i) if n > 1]
        for at, (i, (n, left)) in enumerate(zip(owners, states, strict=True))
    ]
    levels = [n for n, _ in states]
    steps = Chain(True, states, [fmpq(int(n > 1)) for n in levels], targets, build_rows, levels=levels)
    steps.length_of = chain
    return steps


def moment_stages(stages: list[Stage], level: int, orders: list[tuple[int, int]], unit: Scalar) -> list[Stage]:
    """Stages whose state (a, b, i) holds E[T^a L^b; in state i], for the time and length so far.

    T and L are counted in `unit`s, and stop at `level` lineages. `orders` ends with (0, 0), and no order
    comes before a higher one.
    """
    result: list[Stage] = []
    for before, stage in zip([None, *stages], stages, strict=False):
        chain = _moment_chain(stage.chain, level, orders, unit)
        entry = {
            (result[-1].chain.index[a, b, i] if before else 0): {chain.index[a, b, j]: p for j, p in move.items()}
            for a, b in (orders if before else [(0, 0)])
            for i, move in stage.entry.items()
        }
        result.append(replace(stage, chain=chain, entry=entry))
    return result


def _moment_chain(chain: Chain, level: int, orders: list[tuple[int, int]], unit: Scalar) -> Chain:
    states = [(a, b, i) for a, b in orders for i in range(len(chain))]
    index = {state: at for at, state in enumerate(states)}
    jumps = chain.rows(EXACT)
    rows: list[Row] = [{index[a, b, j]: rate for j, rate in jumps[i].items()} for a, b, i in states]
    # Rewards are earned on the way to the next state in discrete time, and while staying in continuous time.
    moves = [{i: fmpq(1)} for i in range(len(chain))]
    if chain.discrete:
        moves = chain.rows_with_diagonal(EXACT)
    for p, q, i in states:
        for a, b, weight in clock_of(chain.discrete).lower_moments(p, q) if chain.levels[i] > level else ():
            reward = weight * chain.levels[i] ** (q - b) / unit ** (p + q - a - b)
            rows[index[a, b, i]].update({index[p, q, j]: reward * chance for j, chance in moves[i].items()})
    levels = [chain.levels[i] for *_, i in states]
    keys = [(a, b, chain.levels[i]) for a, b, i in states]
    leaving = [chain.leaving[i] for *_, i in states]
    return Chain(chain.discrete, states, leaving, rows, partial(converted, rows), levels=levels, block_keys=keys)
