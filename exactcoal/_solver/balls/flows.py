"""A vector through one epoch in balls: choosing the route, and keeping errors from compounding.

A flow enlarges no error, beyond its known gain: in the sum norm forward, and in the maximum norm backward.
So a route whose terms cancel is given midpoints alone, and the radii pass beside it as one number. The errors
of successive epochs then add, and one precision serves a history of any length.
"""

from itertools import count
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from ..._arithmetic.domains import Balls, apply, nonzero, rung
from ..._models.chain import Row
from ..._models.size import Size
from ..._support import costs
from ..._support.progress import track
from ..kernels.flow import Flow
from ..kernels.vectors import step
from .powers import powers_cost
from .stiff import Stiff
from .taylor import Taylor
from .walk import dense

_WORK = "carrying the history through an epoch"
_SPARE_BITS = 24
"""Steps aim this far below the working precision, which has guard bits of its own."""


class Cloud(NamedTuple):
    """The true vector is within `spread`, in norm, of one that lies in these balls."""

    values: Row
    spread: arb

    def centred(self, *, backward: bool) -> "Cloud":
        """With exact midpoints. They are never negative, as the truth is not."""
        middles = nonzero((i, x.mid()) for i, x in self.values.items() if not x.mid() < 0)
        radii = [x.rad() for x in self.values.values()]
        return Cloud(middles, (self.spread + _norm(radii, backward)).upper())

    def dot(self, weights: Row) -> arb:
        """Of a vector that was carried forward."""
        largest = max((weight.abs_upper() for weight in weights.values()), default=arb(0))
        return sum((x * weights[i] for i, x in self.values.items() if i in weights), arb(0, self.spread * largest))


def _norm(values: list[arb], backward: bool) -> arb:
    return max(values, default=arb(0)) if backward else sum(values, arb(0)).upper()


def advance(
    flow: Flow, start: fmpq, end: fmpq, cloud: Cloud, balls: Balls, problem: Size, *, backward: bool = False
) -> Cloud:
    """From `start` to `end`, or backward from `end` to `start`."""
    if flow.discrete:
        return Cloud(_generations(flow, int(end - start), cloud.values, balls, problem, backward), cloud.spread)
    accuracy, tick, gain = balls.precision - _SPARE_BITS, problem.budget.meter(_WORK), flow.gain(balls)
    taylor, size, spent = None, len(flow), costs.NEGLIGIBLE * 30

    def grown(spread: arb, time: fmpq) -> arb:
        """The spread may lie in any state, a dropped one too, so it grows by the gain of the whole flow."""
        return (spread * (gain * time).exp()).upper() if spread > 0 else spread

    for _ in track(count(), "steps"):
        if start >= end:
            break
        tick()
        if not backward:
            held = 1 + max(cloud.values, default=0)
            if taylor is None or held < 0.8 * size or size - held > 0 == size // 32:
                taylor, size = None, next(block.stop for block in flow.blocks if block.stop >= held)
        taylor, now = taylor or Taylor(flow, size, accuracy + 8, backward=backward), end if backward else start
        if taylor.pace(now) == 0:
            return Cloud(cloud.values, grown(cloud.spread, end - start))
        stepping = taylor.cost(start, end)
        squarings = (
            (taylor.pace(start) * (end - start) + 1).upper().floor().unique_fmpz().bit_length() if flow.steady else 0
        )
        precision = rung(balls.precision + squarings)
        squaring = powers_cost(size, squarings, precision, False) if flow.steady else costs.NEVER
        # Forward, the fastest states empty and are dropped, so steps may cost far less than it now seems.
        if squaring < (stepping if backward else min(stepping, spent)):
            problem.allow(_WORK, squaring + costs.stored(12 * size**2, precision))
            with Balls(precision) as finer:
                matrix = (dense(flow.rows(finer)[:size]) * arb(end - start)).exp()
                return Cloud(_applied(matrix, cloud.values, backward), grown(cloud.spread, end - start))
        stiff = Stiff(flow, size, accuracy + 8, backward=backward)
        settling = costs.NEVER if flow.steady else stiff.cost(start, end, balls)
        problem.allow(_WORK, min(stepping, settling) if backward else taylor.cost(start, start))
        values, spread = cloud.centred(backward=backward)
        norm, vector = _norm(list(values.values()), backward), [values.get(i, arb(0)) for i in range(size)]
        if norm == 0:
            return Cloud({}, grown(spread, end - start))
        taken = stiff.step(vector, now, end - start) if settling < stepping else None
        h, vector, error = taken or taylor.step(vector, norm, now, end - start)
        cloud = Cloud(dict(enumerate(vector)), (grown(spread, h) + error).upper())
        if backward:
            end -= h
        else:
            spent += taylor.cost(start, start + h)
            start, cloud = start + h, _trimmed(cloud, norm * arb((1, -accuracy)))
    return cloud


def _trimmed(cloud: Cloud, allowed: arb) -> Cloud:
    """Without the last states, as far as their mass is negligible. It becomes part of the spread."""
    values, dropped = dict(cloud.values), arb(0)
    while values and (more := dropped + values[len(values) - 1].abs_upper()) < allowed:
        dropped = more
        del values[len(values) - 1]
    return Cloud(values, (cloud.spread + dropped).upper())


def _applied(matrix: arb_mat, vector: Row, backward: bool) -> Row:
    """No entry is negative, so nothing cancels and the radii may stay with their balls."""
    entries = [vector.get(i, 0) for i in range(matrix.nrows())]
    product = matrix * arb_mat(len(entries), 1, entries) if backward else arb_mat(1, len(entries), entries) * matrix
    return nonzero(enumerate(product.entries()))


def _generations(flow: Flow, count: int, vector: Row, balls: Balls, problem: Size, backward: bool) -> Row:
    """One by one, or the last few so and the rest by squaring."""
    with Balls(precision := rung(balls.precision + max(0, count.bit_length() - _SPARE_BITS))) as finer:
        rows = flow.rows(finer)
        size, entries = len(rows), sum(map(len, rows))
        sparse = costs.products(2 * entries, precision) * costs.size(count)
        each = costs.inner_products(4 * size**2, precision) + costs.steps(size + 3)
        plans = [
            (
                powers_cost(size, k, precision, True)
                + each * costs.size(k + (count >> k))
                + costs.stored(size**2, precision),
                k,
            )
            for k in range(count.bit_length())
        ]
        cost, squarings = min(plans)
        problem.allow(_WORK, min(sparse, cost))
        if sparse < cost:
            for _ in track(range(count), "generations"):
                if backward:
                    full = [vector.get(i, arb(0)) for i in range(size)]
                    vector = nonzero((i, apply(finer, row, full)) for i, row in enumerate(rows))
                else:
                    vector = step(vector, rows)
            return vector
        matrix = dense(rows)
        for digit in track(range(squarings), "matrix powers"):
            if count >> digit & 1:
                vector = _applied(matrix, vector, backward)
            matrix *= matrix
        for _ in track(range(count >> squarings), "generations"):
            vector = _applied(matrix, vector, backward)
        return vector
