"""One Taylor step of a flow, with its error bounded. Sizes may change within the step.

Over a step of length h, with τ from 0 to 1, z = e^(xτ)·y obeys z′ = z·B(τ) for B = x + h·A. We take x no less
than any rate of leaving, so that B(0) has no negative entry and little cancels. With B = Σ B_j·τ^j,

    (k + 1)·z_(k+1) = Σ_j z_(k−j)·B_j.

Norms are sums forward and maxima backward; either way a matrix counts by its largest row. If ‖B_j‖ ≤ a_j,
then ‖z_k‖ is at most ‖z_0‖ times the coefficient of τ^k in m(τ) = exp ∫ a. So for any ρ > 1 the terms after
the K-th sum to at most ‖z_0‖·m(ρ)/ρ^(K+1), and an error made in one term adds at most m(1) times itself.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np
from flint import arb, arb_poly, fmpq

from ..._arithmetic.domains import Balls, rung
from ..._arithmetic.special import rational
from ..._models.chains.chain import BallRow, Row
from ..._support.caching import cached_property
from ..equations.flow import Flow, Rates, Step
from ..equations.vectors import norm
from .limbs import HEAD_BITS, Limbs

_RADII = [fmpq(5, 4), fmpq(3, 2), fmpq(15, 8), fmpq(5, 2), fmpq(7, 2), *(fmpq(r) for r in (5, 8, 16, 64, 1024, 2**20))]
_limbs = cache(Limbs)


class _Matrix:
    """The first `size` rows of one part, divided by a power of two that brings their norm to 1 at most."""

    def __init__(self, rows: Sequence[BallRow]) -> None:
        self.entries = [(i, j, rate) for i, row in enumerate(rows) for j, rate in row.items()]
        self.norm = max(sum(map(abs, row.values()), arb(0)).upper() for row in rows)
        mantissa, exponent = self.norm.man_exp()
        self.scale = arb((1, exponent + mantissa.bit_length()))
        self.leaving = np.array(
            [float(abs(row[i] / self.scale).upper()) if i in row else 0 for i, row in enumerate(rows)]
        )
        self.gain = max(arb(0), *(sum(row.values(), arb(0)).upper() for row in rows))
        self.radius = max((rate.rad() for *_, rate in self.entries), default=arb(0)) / self.scale
        places = np.array([entry[:2] for entry in self.entries], dtype=np.intp).reshape(-1, 2)
        self.width = max(int(np.bincount(index).max(initial=0)) for index in places.T)
        self._places, self._size = places, len(rows)
        self._forms: dict[tuple[Limbs, bool], tuple[Any, int]] = {}

    def times(self, vector: np.ndarray, limbs: Limbs, backward: bool) -> np.ndarray:
        if (limbs, backward) not in self._forms:
            from scipy.sparse import csr_array  # Slow to import, and not every session needs it.

            planes = limbs.carried(limbs.of(rate / self.scale for *_, rate in self.entries))
            at, plane = np.nonzero(planes)
            depth = int(plane.max()) + 1
            into, source = self._places[at].T if backward else self._places[at].T[::-1]
            shape = self._size, self._size * depth
            self._forms[limbs, backward] = csr_array((planes[at, plane], (into, source * depth + plane)), shape), depth
        matrix, depth = self._forms[limbs, backward]
        return matrix @ limbs.shifted(vector, depth)


class Taylor:
    """Steps on the first `size` states, each good to `accuracy` bits of the vector's norm."""

    cancels = True

    def __init__(self, flow: Flow, size: int, accuracy: int, *, backward: bool) -> None:
        self._size, self._accuracy, self._backward = size, accuracy, backward
        self._reach = min(accuracy // 4, 200)  # The largest x. Terms rise to about eˣ, which costs bits.
        self._bits = accuracy + int(2.2 * self._reach) + 2 * size.bit_length() + 32
        self.balls = Balls(rung(self._bits + 32))
        with self.balls:
            parts = ((curve.on(self.balls), rates, self._matrix(rates)) for curve, rates in flow.parts)
            self._parts = [(curve, matrix, rates.gains) for curve, rates, matrix in parts if matrix.norm > 0]
        self.gain = sum((matrix.gain for _, matrix, gains in self._parts if gains), arb(0))
        """The norm of a vector on these states grows no faster than exp(gain·t)."""
        self._steady = flow.steady

    def _matrix(self, rates: Rates) -> _Matrix:
        return rates.kept((self._size, self.balls.precision), lambda: _Matrix(rates.rows(self.balls)[: self._size]))

    @cached_property
    def _limbs(self) -> Limbs:
        widths = sum(matrix.width for _, matrix, _ in self._parts) + 1
        return _limbs(self._bits, 1 << max(widths, 1 if self._steady else self._bits + HEAD_BITS).bit_length())

    def _pace(self, t: fmpq) -> arb:
        """A bound on the rate of leaving any state, plus the gain."""
        weights = [(matrix.scale / curve.at(arb(t))).upper() for curve, matrix, _ in self._parts]
        top = max(weights)
        rates = sum(
            float((w / top).upper()) * matrix.leaving for w, (_, matrix, _) in zip(weights, self._parts, strict=True)
        )
        # The margins cover these few roundings, and underflow.
        return (top * (float(np.max(rates)) * (1 + 1e-9) + 1e-300) + self.gain).upper()

    def step(self, values: Row, t: fmpq, most: fmpq) -> Step:
        vector = [values.get(i, arb(0)) for i in range(self._size)]
        with self.balls:
            h, x, series, majorant = self._plan(t, most)
            limbs, peak = self._limbs, majorant(arb(1)).exp().upper()
            terms, tail = self._truncation(majorant, x)
            scale = (norm(vector, self._backward) * peak).upper()  # So that no term passes 1.
            start = [value / scale for value in vector]
            # For each entry and term: the products of every series and row, by factors below 2**HEAD_BITS.
            radius = max(
                ball.rad()
                for part in (start, *series, *([m.radius + arb(0, m.radius)] for _, m, _ in self._parts))
                for ball in part
            )
            products = (
                sum(len(part) + 1 + matrix.width for part, (_, matrix, _) in zip(series, self._parts, strict=True)) + 3
            )
            rounding = (limbs.unit + radius) * products * self._size * 2**HEAD_BITS
            total = limbs.balls(self._sum(limbs.of(start), x, series, terms))
            factor = scale * (-x).exp()
            return Step(
                h,
                {i: value * factor for i, value in enumerate(total)},
                factor * ((terms + 1) * rounding * peak + tail / peak),
            )

    def _plan(self, t: fmpq, most: fmpq) -> tuple[fmpq, arb, list[list[arb]], arb_poly]:
        """h, x, the series that multiplies each part, and ∫ a."""
        now, pace, unit = arb(t), self._pace(t), self._limbs.unit
        haste = max(curve.haste(now).upper() for curve, _, _ in self._parts)
        # Coefficients at least halve, and the change of the rates within the step adds little to the majorant.
        change = sum((matrix.norm * curve.haste(now) / curve.at(now) for curve, matrix, _ in self._parts), arb(0))
        rate = max(
            (pace / self._reach).upper(),
            (2 * haste).upper(),
            (3 * change / self._reach).nonnegative_part().sqrt().upper(),
        )
        with Balls(16):
            h = most if rate * most < 1 else min(most, rational((1 / rate).lower()))
        x, signed = (pace * h).upper(), arb(-h if self._backward else h)
        series, majorant = [], arb_poly([x + self.gain * h])
        for curve, matrix, _ in self._parts:
            scaled = (term * h * matrix.scale for term in curve.series(now, signed))
            # What is cut off sums to less than one unit.
            series.append(part := list(takewhile(lambda term: not abs(term) < unit / 2, scaled)) or [arb(0)])
            majorant += arb_poly([0, *(abs(term) * matrix.norm / matrix.scale for term in part[1:])])
        return h, x, series, majorant.integral()

    def _truncation(self, majorant: arb_poly, x: arb) -> tuple[int, arb]:
        """The last term to take, and the bound on the rest for ‖z_0‖ = 1."""
        wanted = self._accuracy * math.log(2) - float(x)
        counts = ((min(float(majorant(arb(rho)).upper()), 1e100) + wanted) / math.log(rho) for rho in _RADII)
        count, rho = min(zip(counts, _RADII, strict=True))
        terms = max(1, math.ceil(count))
        return terms, (majorant(arb(rho)).exp() / arb(rho) ** (terms + 1)).upper()

    def _sum(self, start: np.ndarray, x: arb, series: list[list[arb]], terms: int) -> np.ndarray:
        limbs, size = self._limbs, self._size
        count, kept = limbs.count, terms + 1 if max(map(len, series)) > 1 else 1
        factors = [limbs.shifted(limbs.of(part[::-1])) for part in series]
        shift, reciprocals = limbs.shifted(limbs.of([x])), limbs.of(1 / arb(k) for k in range(1, terms + 1))
        history, mixed = np.empty((size, kept * count)), np.empty((len(series), size, count))
        term, total = start, start.copy()
        for k in range(terms):
            end = min(k + 1, kept) * count
            history[:, end - count : end] = term
            for factor, into in zip(factors, mixed, strict=True):
                span = min(end, len(factor))
                np.matmul(history[:, end - span : end], factor[-span:], out=into)
            following = term @ shift
            for (_, matrix, _), vector in zip(self._parts, limbs.carried(mixed), strict=True):
                following += matrix.times(vector, limbs, self._backward)
            term = limbs.carried(limbs.carried(following) @ limbs.shifted(reciprocals[k : k + 1]))
            total += term
        return total
