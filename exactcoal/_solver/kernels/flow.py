"""A linear equation for one epoch: y′ = y·A(t), or y(t + 1) = y(t)·A, with A(t) = Σ rates/N(t) over its parts.

Probabilities obey one, and so do moments and transforms on a larger set of states. No entry off the diagonal
is negative. A vector goes forward as a row, and backward as a column.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb

from ..._arithmetic.domains import Balls, Domain, Value
from ..._models.chain import Row
from ..._models.curves import Curve, Steady


class Rates:
    """A matrix with its diagonal, in any domain. Unless it `gains`, no row sums to more than a chain's would.

    Rates that gain are never divided by a size.
    """

    def __init__(self, build: Callable[[Domain], list[Row]], *, gains: bool = False) -> None:
        self._build, self.gains = build, gains
        self._kept: dict[Hashable, Any] = {}

    def rows(self, domain: Domain) -> list[Row]:
        return self.kept(domain.precision, lambda: self._build(domain))

    def gain(self, balls: Balls) -> arb:
        """A bound on the sum of any row."""
        if not self.gains:
            return arb(0)
        sums = (sum(row.values(), arb(0)).upper() for row in self.rows(balls))
        return self.kept(("gain", balls.precision), lambda: max(arb(0), *sums))

    def kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """For forms of this matrix that several epochs can share."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]


@dataclass(frozen=True)
class Flow:
    """No entry leads to a later one of the `blocks`."""

    discrete: bool
    parts: Sequence[tuple[Curve, Rates]]
    blocks: Sequence[range]

    def __len__(self) -> int:
        return self.blocks[-1].stop

    @property
    def steady(self) -> bool:
        return all(isinstance(curve, Steady) for curve, _ in self.parts)

    def gain(self, balls: Balls) -> arb:
        """In continuous time, no vector grows in norm faster than exp(gain·t), whichever states hold it."""
        return sum((rates.gain(balls) for _, rates in self.parts), arb(0)).upper()

    def rows(self, domain: Domain) -> list[Row]:
        """A, if it is steady."""
        if self.discrete:
            return self.parts[0][1].rows(domain)
        return weighted_sum((1 / domain.convert(curve.size), rates.rows(domain)) for curve, rates in self.parts)


def weighted_sum(matrices: Iterable[tuple[Value, Sequence[Row]]]) -> list[Row]:
    total: list[Row] = []
    for weight, rows in matrices:
        total = total or [{} for _ in rows]
        for into, row in zip(total, rows, strict=True):
            for j, rate in row.items():
                into[j] = into[j] + rate * weight if j in into else rate * weight
    return total


def off_diagonal(rows: Sequence[Row]) -> list[Row]:
    return [{j: rate for j, rate in row.items() if j != i} for i, row in enumerate(rows)]
