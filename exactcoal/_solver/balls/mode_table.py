"""A sum of modes, with how many of its terms each time needs."""

from bisect import bisect_right
from dataclasses import dataclass

from flint import arb, fmpq

from ..._arithmetic.domains import GUARD_BITS, Balls

_SLACK_BITS = GUARD_BITS - 16
"""The modes left out stay this far above the working precision, relative to the slowest one."""
_ZERO = arb(0)


@dataclass(frozen=True)
class Table:
    """One observable at one precision. From `times[i]` on, `counts[i]` terms are enough."""

    cut: int
    terms: list[tuple[arb, arb]]
    """The weight of each mode, and its exponent less that of the mode before."""
    times: list[arb]
    counts: list[int]
    error: arb
    """Encloses the terms left out, divided by the exponential of the first."""
    bend: arb | None = None
    """By how much each exponent exceeds the next from the third term on, if that is constant."""

    def at(self, t: fmpq) -> arb | None:
        """Σ weight·exp(−decay·t) by Horner's rule, or None if that needs more modes."""
        time = arb(t)
        at = bisect_right(self.times, time.lower())
        if not at:
            return None  # With every mode in the table, `times` begins at 0.
        total, terms = _ZERO, self.terms[self.counts[at - 1] - 1 :: -1]
        if self.bend is not None and len(terms) > 4:
            # Quadratic rates: each exponential is the one before times a constant.
            factor, ratio = (terms[0][1] * time).exp(), (self.bend * time).exp()
            for weight, _ in terms[:-2]:
                total = (total + weight) * factor
                factor *= ratio
            terms = terms[-2:]
        for weight, exponent in terms[:-1]:
            total = (total + weight) * (exponent * time).exp()
        weight, exponent = terms[-1]
        return (total + weight + self.error) * (exponent * time).exp()


def tabulate(
    cut: int, terms: list[tuple[arb, arb]], decays: list[arb], rest: tuple[arb, arb] | None, precision: int
) -> Table:
    """Find from which time on each number of terms is enough. `rest` is the decay and size of the others."""
    if not terms:
        return Table(cut, [(arb(0), arb(0))], [] if rest else [arb(0)], [1], arb(0))
    with Balls(64):
        error = terms[0][0].abs_upper() * arb((1, _SLACK_BITS - precision))
        # What follows the first `count` terms is at most `left`·exp(−`decay`·t).
        decay, left = rest or (arb(0), arb(0))
        times: list[arb] = []
        counts: list[int] = []
        for count in range(len(terms), 0, -1):
            time = arb(0) if left <= error else ((left / error).log() / (decay - decays[0]).lower()).upper()
            if time.is_finite() and (left <= error or decay > decays[0]):
                while times and times[-1] >= time:
                    del times[-1], counts[-1]
                times.append(time)
                counts.append(count)
            decay, left = decays[count - 1], (left + terms[count - 1][0].abs_upper()).upper()
    return Table(cut, terms, times, counts, arb(0, error))
