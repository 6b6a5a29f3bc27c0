"""One step of a flow in which growth has made some states very fast, at a cost that ignores their speed.

Once its mass has settled, a fast state holds just what flows through it: y = (inflow − y′)/leaving. A slow one
has y = y(0) + ∫ (inflow − leaving·y). Iterating both on polynomials gives a candidate. Nothing is assumed of
how good it is: the flow enlarges no error beyond its gain, so the candidate is off by at most its miss at the
start plus the integral of its residual, and both are then computed in balls. Backward, a column
obeys the same equation in reversed time, with rows in place of columns.
"""

import math
from itertools import islice

from flint import arb, arb_poly, fmpq

from ..._arithmetic.domains import Balls, rung
from ..._arithmetic.special import rational
from ..._models.chains.chain import Row
from ..._models.chains.curves import Linear, Steady
from ..equations.flow import Flow, Step
from ..equations.vectors import transposed

_SLOW = 8
"""A slow state is left at most this many times over the step; a fast one, once for each coefficient or more."""


def _size(polynomial: arb_poly) -> arb:
    """Bounds it from 0 to 1."""
    return sum((c.abs_upper() for c in polynomial.coeffs()), arb(0))


def _middle(polynomial: arb_poly, length: int) -> arb_poly:
    return arb_poly([c.mid() for c in polynomial.truncate(length).coeffs()])


def _reciprocal(polynomial: arb_poly, length: int) -> arb_poly:
    """By Newton's iteration."""
    result = arb_poly([1 / polynomial[0]])
    for doublings in range(length.bit_length() + 1):
        known = min(length, 2 << doublings)
        result = _middle(result * (2 - (polynomial * result).truncate(known)), known)
    return result


class Stiff:
    """Steps on the first `size` states, each good to `accuracy` bits of the vector's norm."""

    cancels = True

    def __init__(self, flow: Flow, size: int, accuracy: int, *, backward: bool) -> None:
        self._flow, self._size, self._accuracy, self._backward = flow, size, accuracy, backward
        self._length = accuracy * 2 // 3

    def step(self, values: Row, t: fmpq, most: fmpq) -> Step | None:
        """Sizes may change within it by a factor e to the `reach`."""
        vector = [values.get(i, arb(0)) for i in range(self._size)]
        entire = not any(isinstance(curve, Linear) for curve, _ in self._flow.parts)
        return (entire and self._step(vector, t, most, 3)) or self._step(vector, t, most, 0.25) or None

    def _step(self, values: list[arb], t: fmpq, most: fmpq, reach: float) -> Step | None:
        with Balls(rung(self._accuracy + 64)) as balls:
            parts = [(curve.on(balls), rates.rows(balls)[: self._size]) for curve, rates in self._flow.parts]
            leaving = [arb(0)] * self._size
            for curve, rows in parts:
                weight = 1 / curve.at(arb(t))
                leaving = [
                    rate - row[i] * weight if i in row else rate
                    for i, (rate, row) in enumerate(zip(leaving, rows, strict=True))
                ]
            h = self._length_of_step(parts, leaving, t, most, reach)
            if h is None:
                return None
            # Of each part: h/N as a polynomial, a bound on the rest of its series, and the jumps into each state.
            terms, signed = [], arb(-h if self._backward else h)
            for curve, rows in parts:
                series = [c * h for c in islice(curve.series(arb(t), signed), self._length + 1)]
                rest = arb(0) if isinstance(curve, Steady) else 2 * abs(series.pop())
                terms.append((arb_poly(series), rest, rows if self._backward else transposed(rows, self._size)))
            fast = [bool(rate * h > _SLOW) for rate in leaving]
            y = self._candidate(values, terms, fast)
            error = sum((abs(p[0] - value) for p, value in zip(y, values, strict=True)), arb(0))
            for i, p in enumerate(y):
                residual = p.derivative()
                for weight, rest, columns in terms:
                    net = sum((y[j] * rate for j, rate in columns[i].items()), arb_poly())
                    residual -= weight * net
                    error += rest * _size(net)
                error += _size(residual)
            error *= (self._flow.gain(balls) * h).exp()
            good = error < sum(values) * arb((1, 8 - self._accuracy))
            return Step(h, {i: p(arb(1)) for i, p in enumerate(y)}, error) if good else None

    def _length_of_step(self, parts: list, leaving: list[arb], t: fmpq, most: fmpq, reach: float) -> fmpq | None:
        """The longest for which every state is either slow or fast, and the series converge well."""
        haste = max(curve.haste(arb(t)).upper() for curve, _ in parts)
        h, rates = arb(most).min(reach / haste).lower(), sorted(rate.upper() for rate in leaving)
        for rate in rates:
            if rate * h > _SLOW and not (rate * h > self._length and rate > self._accuracy * haste * math.exp(reach)):
                h = ((_SLOW - 1) / rate).lower()
        if not rates[-1] * h > self._length or (reach > 1 and h * haste < 0.25):
            return None
        with Balls(16):
            return most if h * 1.001 > most else rational((+h).lower())

    def _candidate(self, values: list[arb], terms: list, fast: list[bool]) -> list[arb_poly]:
        length, small = self._length, sum(values) * arb((1, -self._accuracy - 8))
        leaving = [
            -sum((weight * columns[i].get(i, 0) for weight, _, columns in terms), arb_poly()) for i in range(self._size)
        ]
        stays = {i: _reciprocal(rate, length) for i, rate in enumerate(leaving) if fast[i]}
        y = [arb_poly([value]) for value in values]
        for _ in range(2 * length):
            change = arb(0)
            for i in range(self._size)[:: 1 if self._backward else -1]:
                inflow = arb_poly()
                for weight, _, columns in terms:
                    inflow += weight * sum((y[j] * rate for j, rate in columns[i].items() if j != i), arb_poly())
                if fast[i]:
                    better = _middle((inflow - y[i].derivative()).truncate(length) * stays[i], length)
                    change += _size(better - y[i]) * leaving[i][0]
                else:
                    better = _middle((inflow - leaving[i] * y[i]).integral() + values[i], length)
                    change += _size(better - y[i])
                y[i] = better
            if change < small:
                break
        return y
