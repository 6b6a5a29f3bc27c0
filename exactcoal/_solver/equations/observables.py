"""Weighted sums of P(state, t). Every probability, density and moment of the lineage count is one."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

import sympy
from flint import fmpq

from ..._arithmetic.domains import EXACT, Domain, Value
from ..._models.chains.chain import Chain, Row

Time: TypeAlias = fmpq | float | sympy.Expr
"""A rational number, infinity, or in the exact domain any expression."""


class Observable(NamedTuple):
    """Weights on the states, none negative, so that the sum itself never cancels.

    `state`: 1 on that state. `level`, `below`, `above`: 1 on the states with exactly, at most, or more than
    that many lineages. `flux`: the rate of jumping to at most that many. `power`: lineages to that power.
    Its `values` serve as a reward.
    """

    kind: Literal["state", "level", "below", "above", "flux", "power"]
    argument: Any

    def values(self, chain: Chain) -> list[Value]:
        weights = self.weights(chain, EXACT)
        return [weights.get(i, 0) for i in range(len(chain))]

    def certain(self, chain: Chain) -> int | None:
        """Its value, if that is the same in every state. Balls could never show that a variance is then 0."""
        if self.kind == "power" and chain.levels[0] == chain.levels[-1]:
            return chain.levels[0] ** self.argument
        return None

    def weights(self, chain: Chain, domain: Domain) -> Row:
        if self.kind == "state":
            return {chain.index[self.argument]: domain.convert(1)} if self.argument in chain.index else {}
        if self.kind == "power":
            return {i: domain.convert(n) ** self.argument for i, n in enumerate(chain.levels)}
        first = bisect_right(chain.levels, self.argument)
        if self.kind == "flux":
            rows = chain.rows(domain)
            feeding = range(first, min(first + 1, len(chain)) if chain.one_step else len(chain))
            flows = ((i, [rate for j, rate in rows[i].items() if j < first]) for i in feeding)
            return {i: sum(rates[1:], rates[0]) for i, rates in flows if rates}
        spans = {
            "level": range(bisect_left(chain.levels, self.argument), first),
            "below": range(first),
            "above": range(first, len(chain)),
        }
        return dict.fromkeys(spans[self.kind], domain.convert(1))


def mode_weights(
    observable: Observable, chain: Chain, domain: Domain, amplitude: Callable[[int, int], Value]
) -> Callable[[int], Value]:
    """The weight of mode k in an observable, as a function of k, from as few rows of A as possible.

    `below`, `above` and `flux` are one function of time, its complement and its derivative, so their
    weights differ by known factors. A one-step chain has its flux in a single row.
    """

    def projection(weights: Row) -> Callable[[int], Value]:
        def weight(k: int) -> Value:
            rows = [i for i in weights if i <= k]
            return domain.dot(map(weights.__getitem__, rows), (amplitude(i, k) for i in rows))

        return weight

    direct = projection(observable.weights(chain, domain))
    if observable.kind not in ("below", "above", "flux"):
        return direct
    source = Observable("flux" if chain.one_step else "below", observable.argument)
    from_source = projection(source.weights(chain, domain))

    def passage_weight(k: int) -> Value:
        if chain.leaving[k] == 0:
            return domain.convert(0) if observable.kind == "flux" else direct(k)
        if chain.levels[k] <= observable.argument:
            return domain.convert(0)
        factors = {"below": 1, "above": -1, "flux": -chain.leaving[k]}
        if source.kind == observable.kind:
            return from_source(k)
        return from_source(k) * (domain.convert(factors[observable.kind]) / domain.convert(factors[source.kind]))

    return passage_weight
