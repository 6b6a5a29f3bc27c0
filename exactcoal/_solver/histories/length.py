"""The total length or any other reward of a constant model, as the time to the end in a chain derived from it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from flint import fmpq

from ..._arithmetic.domains import EXACT, Domain
from ..._arithmetic.functions import Scalar
from ..._models.chain import Chain, Row, State, Watch, total
from ..._models.stages import Stage
from ..._support.progress import track


def length_stage(stage: Stage) -> Stage:
    chain = stage.chain
    if chain.discrete:
        return stage.with_chain(steps := _unit_steps(chain), {steps.states[-1]: fmpq(1)})
    return stage.with_chain(chain.slowed(chain.levels), {chain.states[stage.origin]: fmpq(1)})


def reward_stage(stage: Stage, speeds: Sequence[Scalar], watch: Watch) -> Stage:
    """Each state is left more slowly by its reward. In discrete time, where rewards must be whole, its state is
    (i, steps left − 1) as for the length. States that earn nothing are passed over.
    """
    rows = _censored(stage.chain, stage.origin, speeds, watch)

    def arrival(i: int) -> State:
        return _END if i == _END else (i, speeds[i] - 1 if stage.chain.discrete else 0)

    def jumps(state: State) -> dict[State, Scalar]:
        if state == _END:
            return {}
        i, left = state
        if not stage.chain.discrete:
            return {arrival(j): rate / speeds[i] for j, rate in rows[i].items()}
        if left:
            return {(i, left - 1): fmpq(1)}
        again = {arrival(i): 1 - total(rows[i].values())} if speeds[i] > 1 else {}
        return {arrival(j): chance for j, chance in rows[i].items()} | again

    start = {arrival(i): chance for i, chance in rows[_START].items()}
    chain = Chain.explore(stage.chain.discrete, start, jumps, watch, lambda x: 2 - (x == _END), sortable=False)
    return stage.with_chain(chain, start)


_END, _START = -1, -2


def _censored(chain: Chain, start: int, speeds: Sequence[Scalar], watch: Watch) -> dict[int, Row]:
    """The jumps between the states that earn. A jump into any other goes on to where that leads."""
    first = chain.first_above(1)
    rows: dict[int, Row] = {_START: {start if start >= first else _END: fmpq(1)}}
    for i, row in list(enumerate(chain.rows(EXACT)))[first:]:
        ending = [rate for j, rate in row.items() if j < first]
        rows[i] = {j: rate for j, rate in row.items() if j >= first} | ({_END: total(ending)} if ending else {})
    sources, work = defaultdict(set), 0
    for i, row in rows.items():
        for j in row:
            sources[j].add(i)
    for idle in track([i for i in range(first, len(chain)) if speeds[i] == 0], "states without reward"):
        onward = rows.pop(idle)
        leaving = total(onward.values())
        for i in sorted(sources.pop(idle, set()) & rows.keys()):
            share, work = rows[i].pop(idle) / leaving, work + len(onward)
            for j, rate in onward.items():
                if j != i:
                    rows[i][j] = rows[i].get(j, 0) + share * rate
                    sources[j].add(i)
        watch(len(rows), work)
    return rows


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
