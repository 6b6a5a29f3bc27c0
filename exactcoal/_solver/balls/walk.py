"""Applying W one step at a time. Nothing cancels, so early times and exact zeros come cheaply."""

from flint import arb, arb_poly, fmpq

from ..._arithmetic.domains import Balls
from ..._models.chains.chain import Chain, Row, with_diagonal
from ..._support import costs
from ..._support.budget import Budget
from ..._support.progress import track
from ..equations.observables import Observable
from ..equations.vectors import observe, step
from .squaring import applied, dense

_USUAL = Budget()
_WORK = "the series for a very small probability"


class Walk:
    """P(t) in balls. Continuous time is uniformised: steps of 1 + W/pace, at the times of a Poisson process."""

    def __init__(self, chain: Chain, balls: Balls, start: Row, budget: Budget = _USUAL) -> None:
        self._chain, self._balls, self._budget = chain, balls, budget
        self._pace = chain.pace
        rows = chain.rows(balls)
        if self._pace != 1:
            rows = [{j: rate / self._pace for j, rate in row.items()} for row in rows]
        self._rows = with_diagonal(rows, (balls.convert(1 - rate / self._pace) for rate in chain.leaving))
        self._matrix = dense(self._rows) if chain.dense and 10 * chain.jump_count > len(chain) ** 2 else None
        self._vectors = [start]
        self._series: dict[Observable, tuple[int, arb_poly, arb]] = {}

    def _after(self, steps: int) -> Row:
        for _ in track(range(len(self._vectors), steps + 1), "steps"):
            last = self._vectors[-1]
            if self._matrix is None:
                self._vectors.append(step(last, self._rows))
            else:
                self._vectors.append(applied(self._matrix, last))
        return self._vectors[steps]

    def enclose(self, observable: Observable, t: fmpq, wanted: Balls) -> arb:
        if self._chain.discrete:
            return observe(observable.weights(self._chain, self._balls), self._after(int(t)), self._balls)
        mean = arb(self._pace * t)
        damping = (-mean).exp()
        terms = costs.poisson_terms(float(mean.upper()), wanted.precision - 64)
        tick = self._budget.meter(_WORK)
        while True:
            tick()
            self._budget.check(_WORK, costs.stored(terms * len(self._vectors[-1]), self._balls.precision))
            terms, polynomial, largest = self._polynomial(observable, terms)
            value = polynomial(mean) * damping
            if terms > len(self._chain) and value == 0:
                return value  # Every path that exists has been taken by now.
            # No step adds mass, so the observable stays below `largest`; the Poisson tail is below a geometric one.
            tail = (2 * largest * damping * mean**terms / arb.fac_ui(terms) * (terms + 1) / (terms + 1 - mean)).upper()
            if wanted.resolves(value + arb(0, tail)) or tail < value.rad():
                return value + arb(0, tail)
            terms += 1

    def vector(self, t: fmpq) -> Row:
        """All of P(t), for a t of under one step. Tiny entries stay unresolved: they can need endless terms."""
        if t == 0:
            return self._vectors[0]
        states, wanted = enumerate(self._chain.states), Balls(self._balls.precision, self._balls.precision)
        return {i: self.enclose(Observable("state", state), t, wanted) for i, state in states}

    def _polynomial(self, observable: Observable, terms: int) -> tuple[int, arb_poly, arb]:
        """Σ (observable after m steps)·x^m/m! to at least this many terms, and a bound on the observable."""
        if self._series.get(observable, (0,))[0] < terms:
            if terms > len(self._vectors):
                self._after(terms + min(terms // 8, 200))
            weights, share, coefficients = observable.weights(self._chain, self._balls), arb(1), []
            for m, vector in enumerate(self._vectors, 1):
                coefficients.append(observe(weights, vector, self._balls) * share)
                share /= m
            largest = max(map(arb.upper, weights.values())) * sum(self._vectors[0].values())
            self._series[observable] = len(coefficients), arb_poly(coefficients), largest
        return self._series[observable]
