"""A model laid out on numbered states: what the solver and the simulator work from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from functools import cached_property, partial
from itertools import groupby, pairwise, repeat
from typing import Any, TypeAlias

from flint import fmpq

from .._arithmetic.domains import EXACT, Domain, Value, needs_numbers
from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._support.progress import track

State: TypeAlias = Any
"""A number of lineages, or a tuple of them for demes."""
Row: TypeAlias = dict[int, Value]
"""A sparse vector over the states of a chain."""

_KEPT_JUMPS = 2_000_000
"""Rows at earlier precisions are dropped when they would hold more jumps than this."""


def lineages(state: State) -> int:
    return state if isinstance(state, int) else sum(state)


class Chain:
    """States in blocks, numbered so that no jump leads to a later block.

    A block is a number of lineages: one state, or several with demes. `leaving[i]` is the exact rate or
    probability of leaving state i, `targets[i]` lists where to, and `rows(domain)[i]` gives the jumps.
    Rows are built on demand, so a model may make them in balls without ever holding exact ones.
    """

    stirling_size: Scalar | None = None
    """N, if the jumps are S(n, k)·(N)_k/Nⁿ, which has a shortcut to the eigenvectors."""
    length_of: Chain | None = None
    """The discrete chain whose branch length is this chain's time, if there is one."""

    def __init__(
        self,
        discrete: bool,
        states: Sequence[State],
        leaving: Sequence[Scalar],
        targets: Sequence[Collection[int]],
        build_rows: Callable[[Domain], list[Row]],
        *,
        levels: Sequence[int] | None = None,
        block_keys: Sequence[Hashable] | None = None,
    ) -> None:
        self.discrete = discrete
        self.states = states
        self.leaving = leaving
        self.targets = targets
        self.levels = [lineages(state) for state in states] if levels is None else levels
        self.index = {state: i for i, state in enumerate(states)}
        self._block_keys = self.levels if block_keys is None else block_keys
        self._build_rows = build_rows
        self._rows: dict[int, list[Row]] = {}

    @classmethod
    def explore(cls, discrete: bool, starts: Iterable[State], jumps: Callable[[State], dict[State, Scalar]]) -> Chain:
        """The states that can be reached from `starts`. The others could only add spurious modes."""
        found: dict[State, dict[State, Scalar]] = {}
        queue = sorted(starts, key=lineages, reverse=True)
        queued = set(queue)
        for state in track(iter(queue), "jumps"):
            found[state] = {target: rate for target, rate in jumps(state).items() if rate != 0}
            queue.extend(fresh := found[state].keys() - queued)
            queued |= fresh
        states = sorted(found, key=lambda state: (lineages(state), state))
        index = {state: i for i, state in enumerate(states)}
        rows = [{index[target]: rate for target, rate in found[state].items()} for state in states]
        return cls(discrete, states, [total(row.values()) for row in rows], rows, partial(converted, rows))

    def __len__(self) -> int:
        return len(self.states)

    def rows(self, domain: Domain) -> list[Row]:
        rows = self._rows.get(domain.precision)
        if rows is None:
            if len(self._rows) * self.jump_count > _KEPT_JUMPS:
                self._rows = {}
            rows = self._rows[domain.precision] = self._build_rows(domain)
        return rows

    def eigenvalue(self, i: int) -> Scalar:
        """The diagonal entry of state i."""
        return 1 - self.leaving[i] if self.discrete else -self.leaving[i]

    def rows_with_diagonal(self, domain: Domain) -> list[Row]:
        return with_diagonal(self.rows(domain), (domain.convert(self.eigenvalue(i)) for i in range(len(self))))

    def require_numbers(self) -> None:
        """A model made from a function shows its symbols only once the function has been called."""
        for rate in self.leaving:
            if not isinstance(rate, fmpq):
                raise needs_numbers(to_sympy(rate).free_symbols)

    @cached_property
    def blocks(self) -> list[range]:
        runs = (list(run) for _, run in groupby(range(len(self)), self._block_keys.__getitem__))
        return [range(run[0], run[-1] + 1) for run in runs]

    @cached_property
    def triangular(self) -> bool:
        return len(self.blocks) == len(self)

    @cached_property
    def jump_count(self) -> int:
        return sum(map(len, self.targets))

    @cached_property
    def one_step(self) -> bool:
        """Whether each state jumps to the one before it alone."""
        return all(len(targets) == (i > 0) and (not i or i - 1 in targets) for i, targets in enumerate(self.targets))

    @cached_property
    def simple(self) -> bool:
        """Whether the matrix is triangular with distinct eigenvalues. This is decided exactly."""
        if not self.triangular:
            return False
        if all(isinstance(rate, fmpq) for rate in self.leaving):
            return all(a != b for a, b in pairwise(sorted(self.leaving)))
        return self.stirling_size is not None or len(set(map(to_sympy, self.leaving))) == len(self)

    def stuck(self, level: int) -> list[int]:
        """The states from which `level` lineages or fewer cannot be reached."""
        reaches: set[int] = set()
        for block in self.blocks:
            waiting = set(block)
            while waiting:
                known = len(waiting)
                for i in sorted(waiting):
                    if self.levels[i] <= level or not reaches.isdisjoint(self.targets[i]):
                        reaches.add(i)
                        waiting.remove(i)
                if len(waiting) == known:
                    break
        return [i for i in range(len(self)) if i not in reaches]

    def occupied(self, starts: Iterable[int], duration: Scalar) -> set[int]:
        """The states that have a positive probability after a positive `duration`."""
        if not self.discrete:
            return set(range(len(self)))
        now = set(starts)
        for _ in range(min(int(duration), len(self))):
            later = {i for i in now if self.eigenvalue(i) != 0}.union(*(self.targets[i] for i in now))
            if later == now:
                break
            now = later
        return now


def with_diagonal(rows: Iterable[Row], diagonal: Iterable[Value]) -> list[Row]:
    return [row if own == 0 else {**row, i: own} for i, (row, own) in enumerate(zip(rows, diagonal, strict=True))]


def total(values: Collection[Scalar]) -> Scalar:
    if len(values) < 8:
        return sum(values, fmpq(0))
    return EXACT.dot(values, repeat(fmpq(1), len(values)))


def converted(rows: list[Row], domain: Domain) -> list[Row]:
    """Exact rows in any domain."""
    if domain is EXACT:
        return rows
    return [dict(zip(row, map(domain.convert, row.values()), strict=True)) for row in rows]
