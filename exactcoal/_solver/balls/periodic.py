"""The total length in discrete time, in balls, at any size of its argument.

Its transform obeys G_n = Σ_k W(n → k)·G_k / (sⁿ − λ_n), so n lineages give n poles on a circle. Those add
up to one decaying exponential, times a weight that depends on the length modulo n.
"""

from itertools import combinations
from operator import mul

from flint import acb, arb, fmpq

from ..._arithmetic.domains import Balls
from ..._models.chains.chain import Chain
from ..._support import costs
from ..._support.progress import track
from ..equations.clock import Discrete
from ..equations.observables import Observable


def has_periodic_modes(chain: Chain) -> bool:
    """Whether one lineage is reached for certain, and the circles of poles are apart."""
    if chain.stuck(1):
        return False
    with Balls(512):
        return not any(a.overlaps(b) for a, b in combinations(_decays(chain).values(), 2))


def _decays(chain: Chain) -> dict[int, arb]:
    lasting = [i for i in range(1, len(chain)) if chain.leaving[i] != 1]
    return {i: Discrete().decay(chain.leaving[i]) / chain.levels[i] for i in lasting}


class PeriodicModes:
    """`flux`, `below` and `above` one lineage, for a start in the top state, from the length `first` on."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        # A state that is always left at once is a pole at zero, which the first lengths alone feel.
        self.first = sum(n for n, leaving in zip(chain.levels, chain.leaving, strict=True) if leaving == 1)
        self._tables: dict[int, list[tuple[arb, list[arb], list[arb]]]] = {}

    def enclose(self, observable: Observable, t: fmpq, precision: int) -> arb | None:
        if precision not in self._tables:
            return None
        length, total = int(t), arb(0)
        for exponent, flux, above in self._tables[precision]:
            weights = flux if observable.kind == "flux" else above
            total += weights[length % len(weights)] * (exponent * length).exp()
        return 1 - total if observable.kind == "below" else total

    def cost(self, observable: Observable, precision: int) -> costs.Cost:
        poles = sum(self._chain.levels)
        return costs.products(poles * (self._chain.jump_count * 2 + 100), precision) + costs.stored(
            2 * poles, precision
        )

    def extend(self, observable: Observable, precision: int) -> None:
        with Balls(precision) as balls:
            table = []
            for i, decay in track(_decays(self._chain).items(), "modes"):
                n = self._chain.levels[i]
                poles = [(-decay).exp() * acb(fmpq(2 * j, n)).exp_pi_i() for j in range(n)]
                flux = [self._residue(i, pole, balls) for pole in poles[: n // 2 + 1]]
                flux += [flux[n - j].conjugate() for j in range(len(flux), n)]
                above = [residue / (1 - pole) for residue, pole in zip(flux, poles, strict=True)]
                sums = ([n * z.real for z in acb.dft(residues, inverse=True)] for residues in (flux, above))
                table.append((-decay, next(sums), next(sums)))
            self._tables[precision] = table

    def _residue(self, owner: int, pole: acb, balls: Balls) -> acb:
        """Of the transform from the top state, at one of the poles that state `owner` brings."""
        chain, values = self._chain, [acb(1)]
        for i, row in enumerate(chain.rows(balls)[1:], 1):
            n, inflow = chain.levels[i], sum(map(mul, map(values.__getitem__, row), row.values()), acb(0))
            if i == owner:
                values = [acb(0)] * i + [inflow / (n * pole ** (n - 1))]  # The states below have no pole here.
            else:
                values.append(inflow / (pole**n - chain.eigenvalue(i)))
        return values[-1]
