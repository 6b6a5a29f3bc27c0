"""Mean pair times in many demes at constant rates, without listing the pairs.

With the Laplacian Λ of the migration rates, and c the rates of merging, the matrix T obeys

    A(T) = Λ·T + (Λ·T)ᵀ + diag(c_i·T_ii) = 1.

Floats find it by a Krylov method, and its residual r is computed in integers. If every pair meets, A⁻¹ has no negative
entry, so the error A⁻¹(r) is at most ρ·T with ρ = max |r|. For ρ ≤ 1/2 that is at most 2ρ times what was found.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from flint import arb, fmpq

from ..._arithmetic.domains import GUARD_BITS, Balls
from ..._arithmetic.rounding import to_float

_ROUND = 1e-9
"""What one round in floats takes off the residual."""


def pair_times(
    routes: Sequence[dict[int, fmpq]], merging: Sequence[fmpq], balls: Balls, tick: Callable[[], None]
) -> np.ndarray | None:
    """For demes that all lead to each other. None if the floats do not converge."""
    demes, bits = len(routes), balls.precision + 32
    pace = max(*merging, *(sum(row.values()) for row in routes))
    # Rates and times are whole multiples of 2**-bits, in units of the pace. The rates are off by less than that.
    moves = [{j: int((rate / pace * 2**bits).floor()) for j, rate in row.items()} for row in routes]
    mergers = [int((rate / pace * 2**bits).floor()) for rate in merging]
    solve, found = _in_floats(routes, merging, pace, tick), np.zeros((demes, demes), dtype=object)
    one, largest = 1 << 2 * bits, math.inf
    residual = np.full((demes, demes), one, dtype=object)
    while (largest := _halved(largest, abs(residual).max())) > one >> balls.precision - GUARD_BITS + 20:
        shift = largest.bit_length() - 60
        correction = solve((residual >> shift).astype(float))
        if not np.isfinite(correction).all():
            return None
        found = found + (np.frompyfunc(int, 1, 1)(correction) << shift >> bits)
        flow = np.array(
            [sum(((found[i] - found[j]) * x for j, x in row.items()), found[i] * 0) for i, row in enumerate(moves)]
        )
        residual = one - flow - flow.T
        residual[np.diag_indices(demes)] -= found.diagonal() * np.array(mergers, dtype=object)
    rounding = (2 * max(map(len, moves)) + 1) * 2 * abs(found).max()
    if largest < 0 or 2 * (largest + rounding) > one:
        return None
    scale = arb(1, 2 * arb(fmpq(largest + rounding, one)).upper()) / (pace * 2**bits)
    times, upper = np.empty_like(found), np.triu_indices(demes)
    times[upper] = times.T[upper] = found[upper] * np.array([scale], dtype=object)
    return times


def _halved(earlier: float, now: int) -> int:
    """The new residual, or −1 once it has ceased to fall."""
    return now if 2 * now < earlier else -1


def _in_floats(
    routes: Sequence[dict[int, fmpq]], merging: Sequence[fmpq], pace: fmpq, tick: Callable[[], None]
) -> Callable[[np.ndarray], np.ndarray]:
    from scipy import sparse  # Slow to import, and few models have so many demes.

    demes, own = len(routes), np.array([to_float(rate / pace) for rate in merging])
    rows, columns, rates = zip(
        *((i, j, to_float(x / pace)) for i, row in enumerate(routes) for j, x in row.items()), strict=True
    )
    moves = sparse.csr_array((rates, (rows, columns)), (demes, demes))
    leaving = moves.sum(axis=1)
    laplacian, diagonal = (sparse.diags_array(leaving) - moves).tocsr(), np.add.outer(leaving, leaving) + np.diag(own)

    def applied(flat: np.ndarray) -> np.ndarray:
        flow = laplacian @ flat.reshape(demes, demes)
        result = (flow + flow.T).ravel()
        result[:: demes + 1] += own * flat[:: demes + 1]
        return result

    system, scaling = (
        sparse.linalg.LinearOperator((demes**2,) * 2, matvec, dtype=float)
        for matvec in (applied, partial(np.multiply, 1 / diagonal.ravel()))
    )
    method = sparse.linalg.bicgstab if (moves != moves.T).nnz else sparse.linalg.cg

    def solve(side: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            flat, _ = method(
                system, side.ravel(), rtol=_ROUND, maxiter=50 * demes, M=scaling, callback=lambda _: tick()
            )
        return (flat.reshape(demes, demes) + flat.reshape(demes, demes).T) / 2

    return solve
