"""The expected site-frequency spectrum, from lineage counts alone."""

from itertools import accumulate, pairwise
from math import comb
from operator import mul

import numpy as np
from flint import arb, arb_poly, fmpq

from ..._arithmetic.domains import Balls, Domain, Value
from ..._models.layouts.populations import populations_of
from ..._models.layouts.process import Process
from ..._models.layouts.time_changes import TimeChange
from ..._support.progress import track
from .. import routes
from ..equations.rewards import HEIGHT, time
from ..histories.terminal import require_finite
from ..histories.waits import waits
from .joint_spectrum import check_entries, from_heights, from_populations, pooled, spread
from .moments import moment


def spectrum(process: Process, domain: Domain) -> list[Value]:
    """The expected length of the branches above 1 … n0−1 samples."""
    if process.plan.consistent and routes.apart(process, domain):
        return _apart(process, domain, pooled=True)[1:-1].tolist()
    return _lengths(process, domain)[0]


def joint_spectrum(process: Process, domain: Domain) -> np.ndarray:
    """The same by the number of samples from each deme or `Sample`, with 0 in the two corners."""
    if process.plan.free_symbols:  # Each result that uses it must be told where it is finite.
        return _joint(process, domain)
    return process.kept(("joint", domain.key), lambda: _joint(process, domain))


def _joint(process: Process, domain: Domain) -> np.ndarray:
    check_entries(process, domain)
    if process.plan.consistent and routes.apart(process, domain):
        return _apart(process, domain, pooled=False)
    classes, joint = _lengths(process, domain)
    if joint is None:
        return process.kept(("spread", domain.key), lambda: spread(classes, process.plan.axes, domain))
    return joint


def _apart(process: Process, domain: Domain, *, pooled: bool) -> np.ndarray:
    found = process.kept(("apart", pooled, domain.key), lambda: from_populations(process, domain, pooled=pooled))
    if process.plan.grows and process.plan.free_symbols:
        require_finite(populations_of(process, subsamples=True).roots[0].process, HEIGHT, domain)
    return found


def _lengths(process: Process, domain: Domain) -> tuple[list[Value], np.ndarray | None]:
    """The pooled spectrum, and the joint one unless all copies are alike."""

    def compute() -> tuple[list[Value], np.ndarray | None]:
        whole = (
            process.first_copies(process.n0) if process.plan.exchangeable and len(process.plan.axes) > 1 else process
        )
        if not process.plan.exchangeable:
            check_entries(process, domain)
        route = routes.taken(routes.SPECTRUM, routes.Asked(whole, domain), "the spectrum")
        require_finite(process, HEIGHT, domain)
        match route:
            case routes.KINGMAN_SPECTRUM:
                return _from_waits(process.time_changes[0], process.n0, domain), None
            case routes.BINARY_TREES:
                return _from_binary_trees(process, domain), None
        joint = from_heights(whole, domain)
        return pooled(joint, domain), None if process.plan.exchangeable else joint

    if process.n0 == 1:
        return [], None
    found = process.kept(("spectrum", domain.key), compute)
    if process.plan.grows and process.plan.free_symbols:  # Each result that uses it must know where it is finite.
        require_finite(process, HEIGHT, domain)
    return found


def _from_waits(change: TimeChange, n: int, domain: Domain) -> list[Value]:
    """Polanski and Kimmel (2003): for Kingman, the length above b samples is Σ_j W_j(n − 2b)·wait_j.

    W_2 = 6/(n + 1), and W_(j+2)(x) = a_j·x·W_(j+1)(x) + b_j·W_j(x).
    """
    a = [fmpq(5, n + 2)] + [fmpq(3 + 2 * j, j * (n + j + 1)) for j in range(2, n)]
    b = [fmpq(0)] + [fmpq(-(1 + j) * (3 + 2 * j) * (n - j), j * (2 * j - 1) * (n + j + 1)) for j in range(2, n)]
    found: list[arb] = waits(change, change.shape.leaving[1:], domain)
    if not isinstance(domain, Balls):
        lengths = []
        for x in track(range(n - 2, -n, -2), "spectrum"):
            weights = [fmpq(0), fmpq(6, n + 1)]
            for up, back in zip(a[: n - 2], b, strict=False):
                weights.append(up * x * weights[-1] + back * weights[-2])
            lengths.append(domain.dot(weights[1:], found))
        return lengths
    # The W_j are Hahn polynomials, orthogonal for the weights b(n − b) ≥ 1. So none exceeds its norm, which
    # the recurrence gives, and that bounds what the radii of the waits can do.
    norms = accumulate(
        (arb(-b[i] * a[i - 1] / a[i]) for i in range(1, n - 1)), mul, initial=arb(fmpq(6 * n * (n - 1), n + 1))
    )
    error = arb(0, domain.dot((norm.sqrt() for norm in norms), (wait.rad() for wait in found)).upper())
    # W_j is even or odd with j. As polynomials in x², the whole sum runs inside Arb; their terms cancel.
    with Balls(domain.precision + 64 * (n // 48)):
        sums, earlier, latest = [arb_poly([error]), arb_poly()], arb_poly(), arb_poly([fmpq(6, n + 1)])
        for j, wait in enumerate(found):
            sums[j % 2] += latest * wait.mid()
            if j < n - 2:
                earlier, latest = latest, latest.left_shift(j % 2) * arb(a[j]) + earlier * arb(b[j])
        halves = [(sums[0](arb(x * x)), sums[1](arb(x * x)) * x) for x in range(n - 2, -1, -2)]
        return [even + odd for even, odd in halves] + [even - odd for even, odd in reversed(halves[: (n - 1) // 2])]


def _from_binary_trees(process: Process, domain: Domain) -> list[Value]:
    """Griffiths and Tavaré (1998): if a random pair merges each time, the shape is independent of the times."""
    n = process.n0
    reached = [moment(process, k, {time: 1}, domain) for k in range(1, n + 1)]
    lengths = [k * (later - earlier) for k, (later, earlier) in enumerate(pairwise(reached), 2)]
    return [
        domain.dot((domain.convert(fmpq(comb(n - i - 1, k - 2), comb(n - 1, k - 1))) for k in range(2, n + 1)), lengths)
        for i in range(1, n)
    ]
