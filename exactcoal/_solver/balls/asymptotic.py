"""What is left to gather when exponential growth never ends, as a series in the reciprocal rates.

Let A(t) = Σ_d exp(g_d·t)·M_d, and let G_i be the largest g_d that acts in row i, or 0. The column
u = Σ_γ u_γ·exp(−γt) obeys −u′ = A·u if, in each row i,

    Σ_d M_d·u_(γ − G_i + g_d) = (γ − G_i)·u_(γ − G_i),

which gives u_γ from earlier terms by one linear solve. The series diverges in the end, so we begin it only once
the growing rates are large, and cut it off. The terms that were not solved for are then its residual. The flow
enlarges no error beyond its gain, so their integral over all later time bounds the error.
"""

from collections import defaultdict

import sympy
from flint import arb, fmpq

from ..._arithmetic.domains import Balls, apply
from ..._arithmetic.special import rational
from ..._models.chains.chain import Row
from ..._models.chains.curves import Exponential
from ..._support.budget import Budget
from ..equations.flow import Flow, off_diagonal, weighted_sum
from ..kernels.linear import System

_WORK = "the series for growth that never ends"


class AsymptoticSeries:
    """The states before `first` are never left. Exponents are counted in units of the first rate of growth."""

    def __init__(self, flow: Flow, first: int, balls: Balls, budget: Budget) -> None:
        self._flow, self._first, self._balls = flow, first, balls
        self._tick = budget.meter(_WORK, "end the growth with a later epoch")
        rates = [curve.rate if isinstance(curve, Exponential) else sympy.S.Zero for curve, _ in flow.parts]
        unit = abs(next(filter(None, rates)))
        self._unit, self._powers = balls.convert(unit), [fmpq((g / unit).p, (g / unit).q) for g in rates]
        self._rows = [part.balls(balls) for _, part in flow.parts]
        acting = list(zip(self._powers, self._rows, strict=True))
        self._leading = [max([fmpq(0), *(g for g, rows in acting if rows[i])]) for i in range(len(flow))]

    def _weights(self, t: fmpq) -> list[arb]:
        return [1 / curve.on(self._balls).at(arb(t)) for curve, _ in self._flow.parts]

    def start(self, latest: fmpq | None) -> fmpq | None:
        """A time from which the terms fall far enough before they rise, or None if that is after `latest`."""
        sizes = [[sum(map(abs, row.values()), arb(0)) for row in rows] for rows in self._rows]
        stride, t = (1 / (4 * self._unit * max(map(abs, self._powers)))).mid(), arb(0)
        while latest is None or t < latest:
            self._tick()
            with Balls(32):
                time = rational((+t).mid())
            parts = list(zip(self._powers, self._weights(time), sizes, strict=True))
            if all(
                sum(weight * norms[i] * (1 if g == top else -4) for g, weight, norms in parts)
                > 2 * self._balls.precision * top * self._unit
                for i, top in enumerate(self._leading)
                if top > 0
            ):
                return time
            t += stride + t / 32
        return None

    def values(self, t: fmpq) -> list[arb] | None:
        """u(t), for u = 1 in state 0 and 0 in the other ends; None if it is infinite."""
        balls, size, zero = self._balls, len(self._flow), arb(0)
        # Entries that carry u_γ into the equation for u_(γ + gap), by gap.
        feeding: dict[fmpq, list[tuple[arb, list[Row]]]] = defaultdict(list)
        for g, weight, rows in zip(self._powers, self._weights(t), self._rows, strict=True):
            for top in set(self._leading):
                chosen = [row if self._leading[i] == top else {} for i, row in enumerate(rows)]
                if any(chosen) or g == top:
                    feeding[top - g].append((weight, chosen))
        links = {gap: weighted_sum(matrices) for gap, matrices in feeding.items()}
        main = links.pop(fmpq(0))
        jumps, blocks = off_diagonal(main), [block for block in self._flow.blocks if block.start >= self._first]
        gain = self._flow.gain(balls)
        total, pending = [zero] * size, {fmpq(0): [arb(1)] + [zero] * (size - 1)}
        best, error = None, arb.pos_inf()
        while pending:
            self._tick()
            side = pending.pop(gamma := min(pending))
            diagonal = [
                gamma * self._unit * (top == 0) - row.get(i, 0)
                for i, (top, row) in enumerate(zip(self._leading, main, strict=True))
            ]
            system = System(jumps, diagonal, blocks, balls)
            if gamma == 0 and any(arb(pivot) <= 0 for pivot in system.pivots()):
                return None
            term = system.solve(side)
            total = [a + b for a, b in zip(total, term, strict=True)]
            for gap, rows in links.items():
                later = pending.setdefault(gamma + gap, [zero] * size)
                later[:] = [x + apply(balls, row, term) if row else x for x, row in zip(later, rows, strict=True)]
            for i, top in enumerate(self._leading):
                if top > 0:
                    pending.setdefault(gamma + top, [zero] * size)[i] -= gamma * self._unit * term[i]
            bound = self._residual(pending, gain)
            if bound < error:
                best, error = total, bound
            if error < arb((1, 16 - balls.precision)) or (
                bound > error * 2**balls.precision and gamma > balls.precision
            ):
                break
        return [x + arb(0, error) for x in best or total]

    def _residual(self, pending: dict[fmpq, list[arb]], gain: arb) -> arb:
        bound = arb(0)
        for gamma, side in pending.items():
            for top in set(self._leading):
                largest = max(x.abs_upper() for x, own in zip(side, self._leading, strict=True) if own == top)
                if largest > 0:
                    decay = (gamma - top) * self._unit - gain
                    bound += largest / decay if decay > 0 else arb.pos_inf()
        return bound.upper()
