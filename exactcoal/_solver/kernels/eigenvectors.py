"""Amplitudes mode by mode: A(n, k) is the weight of mode k in the start, times its shape at n.

Each is one triangular substitution, so modes that are not needed cost nothing. For a one-step chain this
is the paper's product formula.
"""

from bisect import bisect_right
from collections.abc import Sequence
from operator import add
from typing import Protocol

from flint import arb, arb_mat

from ..._arithmetic.domains import Balls, Domain, Value
from ..._models.chains.chain import Chain, Row
from ..._support.progress import track
from ..equations.vectors import transposed


class Amplitudes(Protocol):
    """A route to A(n, k), for a triangular chain with distinct eigenvalues. n and k number the states."""

    def prepare(self, modes: Sequence[int]) -> None:
        """These modes will be asked for."""

    def amplitude(self, n: int, k: int) -> Value: ...


class Eigenvectors:
    """The amplitudes of a chain with distinct eigenvalues, for any start."""

    def __init__(self, chain: Chain, domain: Domain, start: Row) -> None:
        self._domain, self._start = domain, start
        self._rows = chain.rows(domain)
        self._eigenvalues = [domain.convert(chain.eigenvalue(i)) for i in range(len(chain))]
        self._batched = isinstance(domain, Balls) and chain.dense
        self._columns = transposed(self._rows, len(chain))
        self._modes: dict[int, tuple[Value, Row]] = {}

    def prepare(self, modes: Sequence[int]) -> None:
        """Compute these modes together."""
        if not (modes := sorted(set(modes) - self._modes.keys())):
            return
        shares = self.shares(modes)
        for k, share, shape in zip(modes, shares, self.shapes(modes), strict=True):
            held = [i for i in self._start if i in share]
            self._modes[k] = (self._domain.dot(map(self._start.__getitem__, held), map(share.__getitem__, held)), shape)

    def shares(self, modes: Sequence[int]) -> list[Row]:
        """For each of these rising modes, its weight in a start from each state."""
        return self._substitute(range(modes[0], len(self._rows)), self._rows, modes)

    def shapes(self, modes: Sequence[int]) -> list[Row]:
        """For each of these rising modes, its part in the chance of each state."""
        return self._substitute(range(modes[-1], -1, -1), self._columns, modes[::-1])[::-1]

    def _substitute(self, order: range, links: list[Row], modes: Sequence[int]) -> list[Row]:
        return (self._in_matrices if self._batched else self._one_by_one)(order, links, modes)

    def amplitude(self, n: int, k: int) -> Value:
        if k not in self._modes:
            self.prepare([k])
        weight, shape = self._modes[k]
        return weight * shape[n] if n in shape else self._domain.convert(0)

    def _one_by_one(self, order: range, links: list[Row], modes: Sequence[int]) -> list[Row]:
        """For each mode k, the x with x[k] = 1 and (λ_k − λ_i)·x[i] = links[i]·x for each later i."""
        vectors = []
        for k in track(modes, "modes"):
            x = {k: self._domain.convert(1)}
            for i in order[order.index(k) + 1 :]:
                if flows := [rate * x[j] for j, rate in links[i].items() if j in x]:
                    x[i] = sum(flows[1:], flows[0]) / (self._eigenvalues[k] - self._eigenvalues[i])
            vectors.append(x)
        return vectors

    def _in_matrices(self, order: range, links: list[Row], modes: Sequence[int]) -> list[Row]:
        """The same for all modes at once, so that the cubic part runs inside Arb's matrix product.

        Once a run of 2ʲ rows is known it is added to the next 2ʲ, as in online convolution.
        """
        zero, one = arb(0), arb(1)
        births = [order.index(k) for k in modes]
        eigenvalues = [self._eigenvalues[k] for k in modes]
        x: list[list[arb]] = [[] for _ in order]
        for at in track(range(len(order)), "modes"):
            own, alive = self._eigenvalues[order[at]], bisect_right(births, at)
            older = alive - (births[alive - 1] == at)
            x[at] = [total / (value - own) for total, value in zip(x[at][:older], eigenvalues, strict=False)]
            x[at] += [one] * (alive - older)
            run = (at + 1) & -(at + 1)
            known, following = range(at + 1 - run, at + 1), range(at + 1, min(at + 1 + run, len(order)))
            if following:
                states = order[known.start : known.stop]
                left = arb_mat([[links[order[i]].get(j, zero) for j in states] for i in following])
                right = arb_mat([x[i] + [zero] * (alive - len(x[i])) for i in known])
                entries = (left * right).entries()
                for offset, i in enumerate(following):
                    part = entries[offset * alive : (offset + 1) * alive]
                    x[i] = [*map(add, x[i], part), *part[len(x[i]) :]]
        return [{order[at]: x[at][m] for at in range(birth, len(order))} for m, birth in enumerate(births)]
