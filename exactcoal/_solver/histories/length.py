"""The total length of a constant model, as the time to one lineage in a chain derived from it."""

from itertools import accumulate

from flint import fmpq

from ..._arithmetic.domains import Domain
from ..._models.chain import Chain, Row
from ..._models.stages import Stage


def length_stage(stage: Stage) -> Stage:
    chain = stage.chain
    return stage.with_chain(_unit_steps(chain) if chain.discrete else chain.slowed(chain.levels))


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
