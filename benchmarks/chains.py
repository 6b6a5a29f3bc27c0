"""Two loci beside PhaseGen, and users' own chains of many states."""

import math

import sympy

import exactcoal as ec

from .timing import alone, beside_phasegen, phasegen, timed


def between_loci(sol: ec.Solution) -> object:
    return sol.covariance(sol.locus(0).tmrca, sol.locus(1).tmrca)


def line(states: int) -> float:
    model = ec.StateModel(lambda x: {x - 1: 2, min(x + 1, states - 1): 1} if x else {})
    return ec.solve(model, states - 1).numeric().tmrca.variance()


def grid(states: int) -> float:
    side = math.isqrt(states)

    def jumps(x: tuple[int, int]) -> dict:
        near = {(x[0] - 1, x[1]): 2, (x[0], x[1] - 1): 2, (x[0] + 1, x[1]): 1, (x[0], x[1] + 1): 1}
        return {y: rate for y, rate in near.items() if min(y) >= 0 and max(y) < side and any(x)}

    return ec.solve(ec.StateModel(jumps), (side - 1, side - 1)).numeric().tmrca.variance()


def endless(budget: int) -> None:
    try:
        ec.solve(ec.StateModel(lambda x: {x + 1: 1, x - 1: 2} if x else {}), 1, budget=budget).tmrca.mean()
    except ec.ExactcoalError:
        return
    raise AssertionError("an endless chain was not refused")


def main() -> None:
    pg = phasegen()
    for n0 in (8, 20):
        beside_phasegen(
            f"covariance of two loci, n0 = {n0}",
            lambda n0=n0: between_loci(ec.solve(ec.TwoLoci(1, 0.5), n0).numeric()),
            lambda n0=n0: pg.Coalescent(n=n0, loci=2, recombination_rate=0.5).tree_height.loci.cov[0, 1],
        )
    rho = sympy.Symbol("rho", positive=True)
    print(
        f"  the same with a symbol, n0 = 6: {timed(lambda: between_loci(ec.solve(ec.TwoLoci(1, rho / 2), 6)))[0]:.2g} s"
    )
    for work in (line, grid):
        costs = ((count, *alone(work, (2000,), (count,))) for count in (1000, 10_000, 100_000))
        print(
            f"  variance on a {work.__name__}:", "; ".join(f"{n:,} states {s:.2g} s, {mb:.0f} MB" for n, s, mb in costs)
        )
    print("  refusing an endless chain: {:.2g} s, {:.0f} MB".format(*alone(endless, (1,), (600,))))
