"""P(t) through the runs of a history, exactly."""

from typing import Any

import sympy
from flint import fmpq

from ..._arithmetic.domains import EXACT, Value
from ..._arithmetic.expressions import Combination
from ..._arithmetic.products import MatrixProduct
from ..._models.chain import Row
from ..._models.size import Size
from ..._support.errors import NoClosedForm
from ..._support.progress import track
from ..exact.closed_forms import ClosedForms
from ..exact.flows import exponential_of, matrix_of, too_many_terms
from ..kernels.observables import Observable
from ..kernels.vectors import observe
from .runs import Run


class ExactLine:
    def __init__(self, runs: list[Run], problem: Size) -> None:
        self._runs, self._problem = runs, problem
        self._starts: dict[int, Row] = {}
        self._ends: dict[int, Row] = {}
        self._closed_forms: dict[int, ClosedForms] = {}
        self._factors: dict[int, list[sympy.Basic]] = {}

    def explicit(self, r: int) -> bool:
        """Whether results in run r are multiplied out."""
        return self._runs[0].shape.discrete or not too_many_terms(
            [len(run.shape) for run in self._runs[: min(r + 1, 64)]]
        )

    def closed_forms(self, r: int) -> ClosedForms:
        if r not in self._closed_forms:
            run = self._scaled(r)
            from_top = r == 0 and run.entry[0].keys() == {len(run.shape) - 1}
            self._closed_forms[r] = ClosedForms(run.shape, self.start(r), from_top, self._problem)
        return self._closed_forms[r]

    def _scaled(self, r: int) -> Run:
        if not self._runs[r].scaled:
            raise NoClosedForm("a model whose demes grow")
        return self._runs[r]

    def start(self, r: int) -> Row:
        for i in track(range(len(self._starts), r + 1), "epochs"):
            self._starts[i] = self._runs[i].entered(self.end(i - 1) if i else {0: fmpq(1)}, EXACT)
        return self._starts[r]

    def end(self, r: int) -> Row:
        if r not in self._ends:
            self._ends[r] = self.closed_forms(r).vector(self._runs[r].whole(EXACT), self._runs[r + 1].entry)
        return self._ends[r]

    def expect(self, r: int, observable: Observable, elapsed: Any) -> Value:
        """At the time that the shape of run r takes for `elapsed`."""
        if self.explicit(r):
            return self.closed_forms(r).expect(observable, elapsed)
        shape = self._scaled(r).shape
        return self._product(
            r, [exponential_of(shape.rows_with_diagonal(EXACT), elapsed)], observable.weights(shape, EXACT)
        )

    def at_start(self, r: int, weights: Row) -> Value:
        return observe(weights, self.start(r), EXACT) if self.explicit(r) else self._product(r, [], weights)

    def _product(self, r: int, last: list[sympy.Basic], weights: Row) -> Value:
        if not weights:
            return fmpq(0)
        for i in range(len(self._factors), r + 1):
            run, factors, before = self._runs[i], [], 1
            if i:
                earlier = self._scaled(i - 1)
                factors, before = (
                    [exponential_of(earlier.shape.rows_with_diagonal(EXACT), earlier.whole(EXACT))],
                    len(earlier.shape),
                )
            in_place = i and before == len(run.shape) and all(row == {j: 1} for j, row in run.entry.items())
            self._factors[i] = factors + ([] if in_place else [matrix_of(run.entry, (before, len(run.shape)))])
        column = matrix_of({j: {0: weight} for j, weight in weights.items()}, (len(self._runs[r].shape), 1))
        return Combination.of(MatrixProduct(*(x for i in range(r + 1) for x in self._factors[i]), *last, column))
