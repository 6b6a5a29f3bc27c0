"""All amplitudes of Wright–Fisher, beside the paper's recurrence on general-purpose exact numbers."""

from typing import Any

import gmpy2
import sympy
from sympy.functions.combinatorial.numbers import stirling

import exactcoal as ec

from .timing import alone, report, timed


def recurrence(N: Any, n0: int) -> dict[tuple[int, int], Any]:
    W = {}
    for n in range(1, n0 + 1):
        falling = N**0
        for k in range(1, n + 1):
            falling *= N - k + 1
            W[n, k] = int(stirling(n, k)) * falling / N**n
    A = {(n0, n0): N**0}
    for n in range(n0 - 1, 0, -1):
        for k in range(n + 1, n0 + 1):
            A[n, k] = sum(W[j, n] * A[j, k] for j in range(n + 1, k + 1)) / (W[k, k] - W[n, n])
        A[n, n] = -sum(A[n, k] for k in range(n + 1, n0 + 1))
    return A


def amplitudes(N: Any, n0: int) -> sympy.Matrix:
    return ec.solve(ec.WrightFisher(N), n0).amplitudes


def main() -> None:
    ours, A = timed(lambda: amplitudes(10_000, 100))
    theirs, B = timed(lambda: recurrence(gmpy2.mpq(10_000), 100), 1)
    assert all((A[n - 1, k - 1].p, A[n - 1, k - 1].q) == (x.numerator, x.denominator) for (n, k), x in B.items())
    megabytes = alone(amplitudes, (10, 3), (10_000, 100))[1]
    report("N = 10,000, n0 = 100", ours, "recurrence on gmpy2.mpq", theirs, f"Peak {megabytes:.0f} MB.")

    N = sympy.Symbol("N", positive=True)
    field = sympy.QQ.frac_field(N)
    ours, A = timed(lambda: (sympy.core.cache.clear_cache(), amplitudes(N, 20))[1])
    theirs, B = timed(lambda: recurrence(field.gens[0], 20), 1)
    assert all(field.from_sympy(A[n - 1, k - 1]) - x == 0 for (n, k), x in B.items())
    report("symbolic N, n0 = 20, factored", ours, "recurrence on QQ(N), unfactored", theirs)
