"""What every history of observables shares: finding the period, or a piece for each."""

from bisect import bisect_left, bisect_right

import sympy
from flint import fmpq

from ..._arithmetic.domains import Domain, Value
from ..._arithmetic.expressions import Combination, to_sympy
from ..._arithmetic.functions import Scalar
from ..equations.observables import Observable, Time


class Observed:
    """Observables at any time, from those within each of the periods that begin at these times."""

    def __init__(self, times: list[Scalar]) -> None:
        self._times, self._fixed_times = times, all(isinstance(time, fmpq) for time in times)

    def _within(self, i: int, observable: Observable, t: Time, domain: Domain, passage: bool) -> Value:
        raise NotImplementedError

    def _at_infinity(self, observable: Observable, domain: Domain) -> Value:
        raise NotImplementedError

    def expect(self, observable: Observable, t: Time, domain: Domain, *, passage: bool = False) -> Value:
        """The observable at t ≥ 0. For a `passage`, copies that are yet to be sampled count as lineages."""
        if type(t) is fmpq and self._fixed_times:
            i = bisect_right(self._times, t) - 1
            return self._within(i, observable, t - self._times[i], domain, passage)
        if isinstance(t, float):
            return self._at_infinity(observable, domain)
        if len(self._times) == 1:
            return self._within(0, observable, t, domain, passage)
        time, starts = to_sympy(t), list(map(to_sympy, self._times))
        pieces: list[tuple[sympy.Expr, sympy.Basic]] = []
        for i, start in enumerate(starts):
            condition = time < starts[i + 1] if i + 1 < len(starts) else sympy.true
            if condition is not sympy.false:
                value = to_sympy(self._within(i, observable, time - start, domain, passage))
                if pieces and pieces[-1][0] == value:
                    pieces.pop()
                pieces.append((value, condition.canonical))
            if condition is sympy.true:
                break
        return Combination.of(sympy.Piecewise(*pieces, evaluate=len(pieces) == 1))

    def just_before(self, observable: Observable, t: fmpq, domain: Domain) -> Value:
        """The limit of a passage from the left, at a positive time."""
        i = bisect_left(self._times, t) - 1
        return self._within(i, observable, t - self._times[i], domain, True)
