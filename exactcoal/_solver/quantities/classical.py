"""Covariances for Kingman's coalescent at a constant size, as formulas in the sample size n.

Each is the coefficient of θ² in the covariance of two numbers of mutations, with θ = 2Nμ. Those of the classes are by
Fu (1995), and those of the segregating sites and pairwise differences by Watterson (1975) and Tajima (1983, 1989).
"""

from typing import Any

import sympy
from sympy import Eq, Expr, harmonic


def _beta(n: Expr, i: Expr) -> Expr:
    return 2 * n * (harmonic(n) - harmonic(i - 1)) / ((n - i + 1) * (n - i)) - 2 / (n - i)


def with_all_sites(n: Expr, i: Expr) -> Expr:
    """Of class i and the segregating sites."""
    return (harmonic(n - 1) - harmonic(i - 1)) / (n - i)


def fu_covariance(n: Expr, i: Expr, j: Expr) -> Expr:
    """Of the classes i and j."""
    if i == j:
        return _pieces(n, i, i, _beta(n, i + 1), 2 * with_all_sites(n, i) - 1 / i**2, _beta(n, i) - 1 / i**2)
    cases = [(fu_covariance(n, i, i), Eq(i, j)), (_apart(n, i, j), i != 1 and i > j), (_apart(n, j, i), True)]
    return _possible(cases[:2] if j == 1 else cases)


def _possible(cases: list[tuple[Expr, Any]]) -> Expr:
    """A piece that divides by 0, as for a class above n − 1, cannot occur."""
    kept = [(x, when) for x, when in cases if when not in (False, sympy.false) and not x.has(sympy.zoo, sympy.nan)]
    *others, (last, _) = kept or [(sympy.nan, True)]
    return sympy.Piecewise(*others, (last, True))


def _apart(n: Expr, i: Expr, j: Expr) -> Expr:
    """For i > j."""
    both = with_all_sites(n, i) + with_all_sites(n, j) - (_beta(n, i) + _beta(n, j + 1)) / 2 - 1 / (i * j)
    return _pieces(
        n, i, j, (_beta(n, i + 1) - _beta(n, i)) / 2, both, (_beta(n, j) - _beta(n, j + 1)) / 2 - 1 / (i * j)
    )


def _pieces(n: Expr, i: Expr, j: Expr, fewer: Expr, just: Expr, more: Expr) -> Expr:
    """As i + j is below n, is n, or is above it. Since neither is n, the last needs both to pass 1."""
    cases = [(fewer, i + j < n), (just, Eq(i + j, n)), (more, sympy.true)]
    if 1 in (i, j):
        cases[1:] = [(just.subs(n, 2) if i == j else just, sympy.true)]
    elif i == j and n.is_Integer and n % 2:
        del cases[1]
    return _possible(cases)
