"""The Beta-coalescent with α = 3/2, beside PhaseGen."""

from typing import Any

import exactcoal as ec

from .timing import GRID, beside_phasegen, phasegen, report, timed


def main() -> None:
    pg = phasegen()

    def ours(n0: int) -> ec.Solution:
        return ec.solve(ec.Beta("3/2"), n0).numeric()

    def theirs(n0: int) -> Any:
        return pg.Coalescent(n=n0, model=pg.BetaCoalescent(alpha=1.5, scale_time=False))

    at_40 = beside_phasegen("spectrum, n0 = 40", lambda: ours(40).sfs(), lambda: theirs(40).sfs.mean.data[1:-1], 2)
    report("spectrum, n0 = 500", timed(lambda: ours(500).sfs(), 2)[0], "PhaseGen at n0 = 40", at_40)
    beside_phasegen("cdf, n0 = 200", lambda: ours(200).tmrca.cdf(GRID), lambda: theirs(200).tree_height.cdf(GRID), 2)
