"""The one loop over epochs: a vector through a history, forward or backward, in any domain."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import sympy
from flint import fmpq

from ..._arithmetic.domains import Domain, Value, nonzero
from ..._arithmetic.expressions import Combination, to_sympy
from ..._arithmetic.functions import Scalar
from ..._arithmetic.long_numbers import to_matrix
from ..._arithmetic.products import MatrixExp
from ..._models.chains.chain import Row
from ..._models.layouts.workload import Workload
from ..._support.progress import track
from ..equations.flow import Flow
from ..equations.vectors import Enclosure, step, times_column
from ..exact.multiplying import MatrixProduct
from .advance import advance

Moves: TypeAlias = Mapping[int, Row]
"""For each state at the end of one leg, where it leads as the next begins. No row sums to more than 1."""


class Leg(NamedTuple):
    """A stretch of a history on `size` states, and the `moves` after it; None leaves the states as they are.

    `cross(vector, backward, wanted)` goes through it, and keeps to the contract of `Stepper`. If it is one steady
    flow, `exponent` gives its matrix and its duration.
    """

    size: int
    cross: Callable[[Enclosure, bool, Collection[int] | None], Enclosure]
    exponent: Callable[[], tuple[list[Row], Scalar]] | None = None
    moves: Moves | None = None


def flowing(flow: Flow, duration: Scalar, domain: Domain, workload: Workload) -> Leg:
    cross = partial(advance, flow, fmpq(0), duration, domain, workload)
    return Leg(len(flow), cross, (lambda: (flow.rows(domain), duration)) if flow.steady else None)


def carry(
    legs: Sequence[Leg],
    vector: Enclosure,
    domain: Domain,
    *,
    backward: bool = False,
    wanted: Collection[int] | None = None,
) -> Enclosure:
    """A row from the start of the first leg to after the last. Or a column back, of which some entries are `wanted`."""
    for leg in track(legs[::-1] if backward else legs, "epochs"):
        if backward:
            if leg.moves is not None:
                vector = vector._replace(values=times_column(leg.moves.items(), vector.values, domain))
            vector = leg.cross(vector, True, wanted if leg is legs[0] else None)
        else:
            vector = leg.cross(vector, False, leg.moves)
            if leg.moves is not None:
                moving = {i: x for i, x in vector.values.items() if i in leg.moves}
                vector = vector._replace(values=nonzero(step(moving, leg.moves).items()))
    return vector


class Unmultiplied:
    """The same exactly, with the product of the legs left as it stands. After them there are `size` states."""

    def __init__(self, legs: Sequence[Leg], size: int) -> None:
        self._sizes, self._factors = [*(leg.size for leg in legs), size], list[sympy.Basic]()
        for leg, following in zip(legs, self._sizes[1:], strict=True):
            if leg.exponent is None:
                columns = (leg.cross(Enclosure({j: fmpq(1)}), True, None).values for j in range(leg.size))
                self._factors.append(_matrix(enumerate(columns), leg.size, leg.size).T)
            elif (exponent := leg.exponent())[1] != 0:
                self._factors.append(MatrixExp(_matrix(enumerate(exponent[0]), leg.size, leg.size, exponent[1])))
            if leg.moves is not None and (following != leg.size or any(x != {j: 1} for j, x in leg.moves.items())):
                self._factors.append(_matrix(leg.moves.items(), leg.size, following))

    def between(self, row: Row, column: Row) -> Value:
        if not (row and column):
            return fmpq(0)
        ends = _matrix([(0, row)], 1, self._sizes[0]), _matrix([(0, column)], 1, self._sizes[-1]).T
        return Combination.of(MatrixProduct(ends[0], *self._factors, ends[1]))


def _matrix(rows: Iterable[tuple[int, Row]], height: int, width: int, factor: Scalar = 1) -> sympy.ImmutableMatrix:
    scale = to_sympy(factor)
    return to_matrix({(i, j): to_sympy(x) * scale for i, row in rows for j, x in row.items()}, (height, width))
