"""Closed forms for any chain, from the poles of its transform: repeated eigenvalues, and demes.

The transform of an observable is a polynomial over the characteristic polynomial χ. At a root x of an
irreducible factor f of χ, its Laurent coefficients are polynomials in x, found by arithmetic modulo f.
"""

import math
from functools import reduce
from typing import NamedTuple

import sympy
from flint import fmpq

from ..._arithmetic import polynomials
from ..._arithmetic.domains import EXACT, Value
from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import RationalFunction, Scalar, factored, fraction_in
from ..._arithmetic.polynomials import Polynomial
from ..._models.chains.chain import Chain, Row
from ..._support.caching import cached_property
from ..._support.progress import track
from ..equations.vectors import observe, step
from ..kernels.linear import Block

ROOT = sympy.Dummy("x", dummy_index=1)
"""The same in every process, so that results are equal across them."""


class Mode(NamedTuple):
    """The sum, over the roots x of the monic `factor`, of weight(x) times the clock's mode of this power."""

    factor: Polynomial
    power: int
    weight: Polynomial


class Poles:
    """The roots of a product of monic, irreducible factors, each with its multiplicity."""

    def __init__(self, factors: list[tuple[Polynomial, int]]) -> None:
        self._factors = factors

    @cached_property
    def polynomial(self) -> Polynomial:
        return reduce(polynomials.multiply, (factor for factor, power in self._factors for _ in range(power)))

    @cached_property
    def _reciprocals(self) -> list[list[Polynomial]]:
        """For each factor with multiplicity m, the first m Taylor coefficients of ε^m / χ(x + ε)."""
        all_series = []
        for factor, power in track(self._factors, "poles"):
            below = _expansion(self.polynomial, factor, range(power, 2 * power))
            series = [polynomials.inverse(below[0], factor)]
            for order in range(1, power):
                rest = _coefficient(below[1:], series, order - 1, factor)
                series.append([-c for c in _coefficient([rest], series, 0, factor)])
            all_series.append(series)
        return all_series

    def modes(self, numerator: Polynomial) -> list[Mode]:
        """The principal parts of the numerator over this polynomial."""
        modes = []
        for (factor, power), reciprocal in zip(track(self._factors, "modes"), self._reciprocals, strict=True):
            above = _expansion(numerator, factor, range(power))
            for j in range(power):
                if weight := _coefficient(above, reciprocal, power - 1 - j, factor):
                    modes.append(Mode(factor, j, weight))
        return modes


def modes_of(value: Scalar, symbol: sympy.Expr) -> list[Mode]:
    """The principal parts of a rational function of this symbol."""
    if not isinstance(value := factored(value), RationalFunction):
        return []
    below = (
        (value.coefficients(factor.polynomial, symbol), -power) for factor, power in value.powers.items() if power < 0
    )
    factors = [([x / factor[-1] for x in factor], power) for factor, power in below if len(factor) > 1]
    top, bottom = fraction_in(value, symbol)
    return Poles(factors).modes([x / bottom[-1] for x in top]) if factors else []


class Residues:
    """The modes of any constant chain, as residues of its resolvent."""

    def __init__(self, chain: Chain, start: Row) -> None:
        self._chain, self._start = chain, start

    @cached_property
    def _poles(self) -> Poles:
        """Those of χ."""
        found: dict[tuple, tuple[Polynomial, int]] = {}
        for block in track(self._chain.blocks, "characteristic polynomials"):
            for factor, power in _block_factors(self._chain, block):
                key = tuple(map(to_sympy, factor))
                found[key] = factor, power + found.get(key, (factor, 0))[1]
        return Poles(list(found.values()))

    @cached_property
    def _iterates(self) -> list[Row]:
        """Wⁱ·P(0), the coefficients of the transform at infinity."""
        rows = self._chain.rows_with_diagonal(EXACT)
        iterates = [self._start]
        for _ in track(range(1, len(self._chain)), "powers"):
            iterates.append(step(iterates[-1], rows))
        return iterates

    def modes(self, weights: Row) -> list[Mode]:
        series = [observe(weights, iterate, EXACT) for iterate in self._iterates]
        chi = self._poles.polynomial
        return self._poles.modes([EXACT.dot(chi[i + 1 :], series[: len(series) - i]) for i in range(len(series))])


def _block_factors(chain: Chain, block: range) -> list[tuple[Polynomial, int]]:
    if len(block) == 1:
        return [([-chain.eigenvalue(block.start), fmpq(1)], 1)]
    x = RationalFunction.variable(ROOT)
    diagonal: dict[int, Value] = {i: x - chain.eigenvalue(i) for i in block}
    determinant = factored(math.prod(Block(block, chain.rows(EXACT), diagonal, EXACT).pivots.values()))
    listed = [(determinant.coefficients(f.polynomial, ROOT), power) for f, power in determinant.powers.items()]
    return [([c / factor[-1] for c in factor[:-1]] + [fmpq(1)], power) for factor, power in listed if len(factor) > 1]


def _expansion(polynomial: Polynomial, factor: Polynomial, orders: range) -> list[Polynomial]:
    """Taylor coefficients at a root of `factor`."""
    return [polynomials.divide(polynomials.taylor(polynomial, order), factor)[1] for order in orders]


def _coefficient(a: list[Polynomial], b: list[Polynomial], order: int, factor: Polynomial) -> Polynomial:
    """One coefficient of the product of two series at a root of `factor`."""
    negated: Polynomial = []
    for i in range(order + 1):
        negated = polynomials.subtract(negated, polynomials.multiply(a[i], b[order - i]))
    return [-c for c in polynomials.divide(negated, factor)[1]]
