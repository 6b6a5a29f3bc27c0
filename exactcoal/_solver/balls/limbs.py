"""Fixed-point numbers of any length in arrays of doubles, so that BLAS does their arithmetic a vector at a time.

A number is Σ limb[l]·2^(−bits·l), along the last axis. Limbs are whole, at most 2^bits in size, and so short
that a sum of their products stays below 2^53: every operation on doubles is then exact, in any order. The one
error is that a product keeps only as many limbs as its factors have.
"""

import math
from collections.abc import Iterable

import numpy as np
from flint import arb
from numpy.lib.stride_tricks import as_strided

HEAD_BITS = 12
"""Numbers must stay below 2 to this power."""


class Limbs:
    """A format with `unit` below 2**-`precision`, in which `terms` products may be added before carrying."""

    def __init__(self, precision: int, terms: int) -> None:
        self.bits = 24
        while True:
            self.count = -(-(precision + precision.bit_length()) // self.bits) + 2
            if 2 * self.bits + math.log2(terms * self.count) <= 52:
                break
            self.bits -= 1
        assert self.bits > HEAD_BITS + 1
        self.point = self.bits * (self.count - 1)
        # A product drops fewer than `count` pairs of limbs at each place from `count` on.
        self.unit = arb((2 * self.count, self.bits * (2 - self.count)))
        """Bounds the error of one product, and of `of`."""
        self._shifts = np.array(range(self.point, -1, -self.bits), dtype=object)
        # A pass takes a limb of 2^e to 2^(bits − 1) + 2^(e − bits).
        self._passes = math.ceil((54 - self.bits) / self.bits)

    def of(self, balls: Iterable[arb]) -> np.ndarray:
        """The midpoints. Their radii are for the caller to account for."""
        pairs = (ball.mid().man_exp() for ball in balls)
        whole = [int(m) << shift if (shift := int(e) + self.point) >= 0 else int(m) >> -shift for m, e in pairs]
        limbs = np.array(whole, dtype=object)[:, None] >> self._shifts
        limbs[:, 1:] &= (1 << self.bits) - 1
        return limbs.astype(float)

    def balls(self, limbs: np.ndarray) -> list[arb]:
        whole = (limbs.astype(np.int64).astype(object) << self._shifts).sum(axis=1)
        return [arb((number, -self.point)) for number in whole]

    def carried(self, limbs: np.ndarray) -> np.ndarray:
        """The same numbers with short limbs again, in place."""
        flat, base = limbs.reshape(-1), 2.0**self.bits
        for _ in range(self._passes):
            carries = np.rint(limbs * (1 / base))
            carries[..., 0] = 0
            flat[:-1] += carries.reshape(-1)[1:]
            carries *= base
            limbs -= carries
        return limbs

    def shifted(self, limbs: np.ndarray, depth: int | None = None) -> np.ndarray:
        """For each number, `depth` rows that hold it moved down by 0, 1, … limbs.

        The limbs of another number, times those rows, are the product of the two.
        """
        depth = depth or self.count
        padded = np.zeros((len(limbs), depth - 1 + self.count))
        padded[:, depth - 1 :] = limbs
        outer, inner = padded.strides
        view = as_strided(padded[:, depth - 1 :], (len(limbs), depth, self.count), (outer, -inner, inner))
        return view.reshape(-1, self.count) if len(limbs) > 1 else view[0].copy()
