"""Spectra through epochs and growth, the cost of long histories, and the stdpopsim catalog."""

import warnings
from typing import Any

import numpy as np

import exactcoal as ec

from .timing import alone, beside_phasegen, largest_error, phasegen, report, timed

BOTTLENECK = {0: 1, 0.1: 0.1, 0.3: 2}


def zigzag(epochs: int) -> dict[int, int]:
    return {500 * j: 5000 + 1000 * (37 * j % 11) for j in range(epochs)}


def history(sizes: dict, kind: Any = ec.Kingman) -> ec.Epochs:
    return ec.Epochs([(start, kind(size)) for start, size in sizes.items()])


def islands(size: int) -> ec.Structured:
    return ec.Structured([size, 2000], [[0, 1e-4], [2e-4, 0]])


def long_history(epochs: int, kind: Any, n0: Any, exact: bool) -> Any:
    sol = ec.solve(history(zigzag(epochs), kind), n0)
    return sol.tmrca.mean() if exact else sol.numeric().total_length.variance()


def beside_moments(n0: int) -> None:
    """Growth from N = 1 to 10 over the last 0.5 N generations."""
    import moments
    import sympy

    def ours() -> np.ndarray:
        growth = ec.Kingman(ec.ExponentialGrowth(10, 2 * sympy.log(10)))
        return ec.solve(ec.Epochs([(0, growth), (0.5, ec.Kingman())]), n0).numeric().sfs() / 2

    def theirs() -> np.ndarray:
        spectrum = moments.Demographics1D.snm([n0])
        spectrum.integrate(lambda t: [10 ** (2 * t)], 0.5)
        return spectrum.data[1:-1]

    (our_time, exact), (their_time, rough) = timed(ours), timed(theirs)
    report(f"spectrum under growth, n0 = {n0}", our_time, "moments", their_time, largest_error(rough, exact, 0.05))


def catalog() -> None:
    import stdpopsim

    def slowest(graph: Any) -> float:
        living = [deme.name for deme in graph.demes if deme.end_time == 0]
        return max(
            timed(lambda x=x: ec.solve(ec.from_demes(graph, ploidy=2), {x: 3}).numeric().tmrca.mean(), 1)[0]
            for x in living
        )

    with warnings.catch_warnings(action="ignore"):
        models = [model for species in stdpopsim.all_species() for model in species.demographic_models]
        seconds = sorted((slowest(model.model.to_demes()), model.id) for model in models)
    median, (longest, name) = seconds[len(seconds) // 2][0], seconds[-1]
    print(f"  {len(seconds)} catalog models: median {median:.2g} s; slowest {longest:.2g} s, {name}")


def main() -> None:
    pg = phasegen()

    def ours(sizes: dict, n0: int) -> np.ndarray:
        return ec.solve(history(sizes), n0).numeric().sfs()

    def theirs(sizes: dict, n0: int) -> np.ndarray:
        return pg.Coalescent(n={"a": n0}, demography=pg.Demography(pop_sizes={"a": sizes})).sfs.mean.data[1:-1]

    at_400 = beside_phasegen(
        "spectrum, 3 epochs, n0 = 400", lambda: ours(BOTTLENECK, 400), lambda: theirs(BOTTLENECK, 400), 2
    )
    beside_phasegen("spectrum, 64 epochs, n0 = 100", lambda: ours(zigzag(64), 100), lambda: theirs(zigzag(64), 100), 2)
    report("spectrum, 3 epochs, n0 = 1000", timed(lambda: ours(BOTTLENECK, 1000))[0], "PhaseGen at n0 = 400", at_400)
    beside_moments(100)
    beside_moments(1000)
    for name, kind, n0 in [
        ("Kingman", ec.Kingman, 20),
        ("Wright–Fisher", ec.WrightFisher, 20),
        ("two demes", islands, (2, 2)),
    ]:
        for exact in (False, True) if kind is not ec.WrightFisher else (False,):
            costs = (
                (count, *alone(long_history, (2, kind, n0, exact), (count, kind, n0, exact)))
                for count in (10, 100, 1000)
            )
            task = f"{name}, n0 = {n0}, {'exact mean' if exact else 'variance of the length'}:"
            print(" ", task, "; ".join(f"{count} epochs {s:.2g} s, {mb:.0f} MB" for count, s, mb in costs), flush=True)
    catalog()
