"""A steady flow, exactly."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from flint import fmpq

from ..._arithmetic.domains import EXACT, nonzero
from ..._arithmetic.functions import Scalar
from ..._models.chains.chain import Chain, Row, converted
from ..._models.chains.curves import UNIT
from ..._models.layouts.workload import Workload
from ..equations.flow import Flow, Rates, Step, off_diagonal
from ..equations.vectors import transposed
from .closed_forms import ClosedForms


def closed_forms(rates: Rates, start: Row, workload: Workload) -> ClosedForms:
    """For the matrix of a chain. They are kept with their start, so the same vector always gets the same ones."""
    chain = rates.chain
    assert chain is not None
    return rates.kept(("closed forms", id(start)), lambda: ClosedForms(chain, start, workload))


class ClosedFormStep:
    """The `wanted` entries of a vector at the other end of an epoch, in one step."""

    cancels = False

    def __init__(self, flow: Flow, workload: Workload, wanted: Collection[int], *, backward: bool) -> None:
        self._flow, self._workload, self._wanted, self._backward = flow, workload, wanted, backward

    def step(self, values: Row, t: Scalar, most: Scalar) -> Step:
        flow, ((curve, rates), *others) = self._flow, self._flow.parts
        if rates.chain is not None and curve is UNIT and not (others or self._backward):
            return Step(most, closed_forms(rates, values, self._workload).vector(most, self._wanted))
        rows = flow.rows(EXACT)
        if self._backward:  # Transposed and numbered from the other end, it is a forward flow again.
            rows = [self._turned(column) for column in reversed(transposed(rows, len(rows)))]
        jumps = [nonzero(row.items()) for row in off_diagonal(rows)]
        leaving = [int(flow.discrete) - row.get(i, fmpq(0)) for i, row in enumerate(rows)]
        chain = Chain(
            flow.discrete, range(len(rows)), leaving, jumps, partial(converted, jumps), levels=[0] * len(rows)
        )
        chain.quadratic = None  # That shortcut takes the rate of leaving a state for the rate of its jump.
        forms = ClosedForms(
            chain, self._turned(values), replace(self._workload, states=len(chain), jumps=chain.jump_count)
        )
        return Step(most, self._turned(forms.vector(most, self._turned(dict.fromkeys(self._wanted, fmpq(0))))))

    def _turned(self, entries: Row) -> Row:
        return {len(self._flow) - 1 - j: x for j, x in entries.items()} if self._backward else entries
