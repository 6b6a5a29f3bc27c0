"""The number of alleles in the sample, under infinite alleles."""

from collections.abc import Callable
from math import comb

import sympy
from flint import fmpq, fmpz
from sympy import Expr, rf

from ..._arithmetic.domains import Domain, Value
from ..._arithmetic.expressions import Combination, to_sympy
from ..._arithmetic.functions import Scalar
from ..._arithmetic.special import Stirling1
from ..._models.layouts.process import Process
from ..._support.errors import InvalidValue
from ..._support.progress import track
from ..equations.observables import Time
from ..quantities.alleles import over_counts, require_alleles
from ..quantities.any_sample import AnyPairs
from .any_sample import ByCumulants
from .laws import Law


class Alleles(Law):
    """By a recursion on the number of lineages."""

    def __init__(self, process: Process, rate: Scalar, in_symbols: Callable[[Expr], Law]) -> None:
        require_alleles(process)
        self._process, self._rate, self._in_symbols, self.last_bound = process, rate, in_symbols, process.n0
        if rate == 0:
            process.require_passage(1)

    def _table(self, name: str, last: int, next_row: Callable[[list], list[Value]], domain: Domain) -> Value:
        rows = self._process.kept((name, to_sympy(self._rate), domain.key), list[list[Value]])
        if len(rows) <= last:
            work = self._process.workload
            work.check("the alleles", domain, operations=last * work.jumps, rates=work.states, kept=last * work.states)
        for _ in track(range(len(rows), last + 1), "alleles"):
            rows.append(next_row(rows))
        return rows[last][-1]

    def _density(self, x: Time, domain: Domain) -> Value:
        if isinstance(x, Expr):
            return self._in_symbols(x).density(x, domain)
        zero, n = domain.convert(0), self.last_bound

        def next_row(rows: list[list[Value]]) -> list[Value]:
            alone = domain.convert(int(len(rows) == 1))
            return over_counts(self._process, self._rate, alone, zero, rows[-1], domain) if rows else [zero] * n

        return self._table("chances of alleles", int(x), next_row, domain) if x <= n else zero

    def _below(self, x: Time, domain: Domain) -> Value:
        if isinstance(x, Expr):
            return self._in_symbols(x).below(x, domain)
        return domain.convert(1) if x >= self.last_bound else self._sum(range(1, int(x) + 1), domain)

    def _above(self, x: Time, domain: Domain) -> Value:
        if isinstance(x, Expr) or x == 0:
            return super()._above(x, domain)
        return self._sum(range(int(min(x, self.last_bound)) + 1, self.last_bound + 1), domain)

    def _sum(self, counts: range, domain: Domain) -> Value:
        return domain.dot((self._density(fmpq(k), domain) for k in counts[::-1]), [domain.convert(1)] * len(counts))

    def raw(self, order: int, domain: Domain) -> Value:
        one = domain.convert(1)

        def next_row(rows: list[list[Value]]) -> list[Value]:
            """(K + 1)^r less K^r is made of the lower powers."""
            weights = [domain.convert(comb(len(rows), a)) for a in range(len(rows))]
            gained = [domain.dot(weights, lower) for lower in zip(*rows, strict=True)]
            return over_counts(self._process, self._rate, one, one, gained, domain) if rows else [one] * self.last_bound

        return one if self._rate == 0 else self._table("moments of alleles", order, next_row, domain)

    def transform(self, s: Scalar, domain: Domain) -> Value:
        z, nothing = domain.convert(1 / s), [domain.convert(0)] * self.last_bound
        return over_counts(self._process, self._rate, z, z, nothing, domain)[-1]


class AnyAlleles(ByCumulants):
    """Ewens (1972): copy j + 1 is of a new allele with the chance θ/(θ + j), whatever the others are."""

    def __init__(self, pairs: AnyPairs, rate: Scalar) -> None:
        super().__init__(pairs)
        require_alleles(pairs.pair)
        if pairs.infinite:
            raise InvalidValue("an infinite sample has infinitely many alleles; use a symbol or a number for n0")
        self._n, self._theta = pairs.n0, 2 * pairs.curves[0].size * to_sympy(rate)
        self.discrete = True

    def _chance(self, k: Expr) -> Expr:
        return Stirling1(self._n, k) * self._theta ** (k - 1) / rf(self._theta + 1, self._n - 1)

    def _density(self, x: Time, domain: Domain) -> Value:
        return Combination.of(self._chance(to_sympy(x))) if x != 0 else fmpq(0)

    def _below(self, x: Time, domain: Domain) -> Value:
        if isinstance(x, float) or x == 0:
            return fmpq(int(x != 0))
        j = next(self._pairs.indices("jlm", to_sympy(x), self._theta))
        return Combination.of(sympy.Sum(self._chance(j), (j, 1, to_sympy(x))))

    def cumulant(self, order: int, domain: Domain) -> Value:
        j = next(self._pairs.indices("jlm", self._theta))
        chance = self._theta / (self._theta + j)
        weights = ((r, (-1) ** (r - 1) * fmpz.fac_ui(r - 1) * fmpz.stirling_s2(order, r)) for r in range(1, order + 1))
        each = sympy.factor(sympy.Add(*(int(weight) * chance**r for r, weight in weights)))
        return Combination.of(sympy.Sum(each, (j, 1, self._n - 1))) + int(order == 1)

    def transform(self, s: Scalar, domain: Domain) -> Value:
        x = to_sympy(s)
        return Combination.of(rf(self._theta / x + 1, self._n - 1) / (x * rf(self._theta + 1, self._n - 1)))
