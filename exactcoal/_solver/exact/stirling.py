"""Wright–Fisher amplitudes without fractions until the last step.

A(n, k) is a product of two eigenvector entries of mode k. After powers of N and falling factorials are
taken out, every eigenvalue gap is the integer (or polynomial) g(i, j) = N^(j−i) − (N−i)_(j−i), and an
entry's denominator is a product of gaps. So numerators follow from Horner's rule.

Each new gap is first cancelled against its own numerator. That halves every length, because the model is
symmetric in two alleles, so modes of opposite parity do not mix and every other gap divides out.
"""

from collections.abc import Iterable
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

from flint import fmpq
from gmpy2 import divexact, fmma, gcd, mpz

from ..._arithmetic.functions import Scalar, cancel, factored
from ..._support.caching import cached_property


class Quotient(NamedTuple):
    """A fraction that is not yet reduced."""

    numerator: Any
    denominator: Any


class StirlingRates:
    """The amplitudes for n0 ≤ N + 1 lineages. State i has i + 1 lineages."""

    def __init__(self, size: Scalar, n0: int) -> None:
        self._numeric = isinstance(size, fmpq)
        self._size, self._n0 = mpz(int(size)) if self._numeric else size, n0
        self._one = self._size**0
        self._modes: dict[int, tuple[Quotient, list[Quotient]]] = {}
        self._columns: dict[int, list[Quotient]] = {}

    @cached_property
    def _stirling(self) -> list[list[Any]]:
        rows = [[self._one]]
        for _ in range(self._n0):
            pairs = zip([*rows[-1], 0], [0, *rows[-1]], strict=True)
            rows.append([k * same + new for k, (same, new) in enumerate(pairs)])
        return rows

    @cached_property
    def _falling(self) -> dict[tuple[int, int], Any]:
        """(N−i)(N−i−1)…(N−j+1), by (i, j)."""
        table = {}
        for i in range(1, self._n0 + 1):
            table[i, i] = self._one
            for j in range(i, self._n0):
                table[i, j + 1] = table[i, j] * (self._size - j)
        return table

    @cached_property
    def _gaps(self) -> dict[tuple[int, int], Any]:
        return {(i, j): self._size ** (j - i) - falling for (i, j), falling in self._falling.items()}

    def _substitute(self, gaps: list[Any], scales: list[Any], links: Iterable[list[Any]]) -> list[Quotient]:
        """x[0] = 1 and x[m] = Σ_(j<m) links[m][j]·scales[j]·x[j] / gaps[m], not quite in lowest terms."""
        horner, reduced = (fmma, _cancel_integers) if self._numeric else (_two_products, cancel)
        numerators, scaled, kept = [self._one], [scales[0]], [self._one]
        for row, gap, scale in zip(links, gaps[1:], scales[1:], strict=True):
            total = 0 * self._one
            for divisor, link, earlier in zip(kept, row, scaled, strict=True):
                total = horner(total, divisor, link, earlier)
            total, divisor = reduced(total, gap)
            numerators.append(total)
            scaled.append(total * scale)
            kept.append(divisor)
        return list(map(Quotient, numerators, accumulate(kept, mul)))

    def _mode(self, k: int) -> tuple[Quotient, list[Quotient]]:
        """The weight of mode k, and its shape at k, k−1, … 1 lineages."""
        if k not in self._modes:
            S, above, below = self._stirling, range(k, self._n0 + 1), range(k, 0, -1)
            gaps, scales = [self._gaps[k, n] for n in above], [self._falling[k, n] for n in above]
            top, bottom = self._substitute(gaps, scales, (S[n][k:n] for n in above[1:]))[-1]
            weight = _cancel_integers(top, bottom) if self._numeric else (factored(top / bottom), self._one)
            gaps, scales = [-self._gaps[n, k] for n in below], [self._size ** (k - n) for n in below]
            shape = self._substitute(gaps, scales, ([S[j][n] for j in range(k, n, -1)] for n in below[1:]))
            self._modes[k] = Quotient(*weight), shape
        return self._modes[k]

    def amplitude(self, n: int, k: int) -> Scalar:
        weight, shape = self._mode(k + 1)
        top, bottom = shape[k - n]
        if self._numeric:
            return fmpq(int(weight.numerator * top), int(weight.denominator * bottom))
        return weight.numerator * factored(top / bottom)

    def entry(self, n: int, k: int) -> Scalar | Quotient:
        """The same amplitude, reduced along with its whole column, for display alone."""
        if not self._numeric:
            return self.amplitude(n, k)
        if k not in self._columns:
            self._columns[k] = _lowest_terms(*self._mode(k + 1))
        return self._columns[k][k - n]


def _two_products(a: Scalar, b: Scalar, c: Scalar, d: Scalar) -> Scalar:
    return a * b + c * d


def _cancel_integers(top: mpz, bottom: mpz) -> tuple[mpz, mpz]:
    common = gcd(top, bottom)
    return divexact(top, common), divexact(bottom, common)


def _lowest_terms(weight: Quotient, shape: list[Quotient]) -> list[Quotient]:
    """weight × each entry, reduced with two long gcds in all, where each entry alone would take one.

    Every denominator divides the last. One gcd with the product of the numerators finds a short number
    that holds all that any of them can cancel.
    """
    modulus, product = weight.denominator * shape[-1].denominator, mpz(1)
    for top, _ in shape:
        product = product * top % modulus
    shared, from_weight = gcd(product, modulus), gcd(weight.numerator, shape[-1].denominator)
    entries = []
    for top, bottom in shape:
        denominator = weight.denominator * bottom
        common = gcd(gcd(top, shared) * from_weight, denominator) * (1 if denominator > 0 else -1)
        entries.append(Quotient(divexact(weight.numerator * top, common), divexact(denominator, common)))
    return entries
