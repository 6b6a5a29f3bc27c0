"""State spaces: the states and the jumps between them, apart from the rates. A fit lists them once."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias

from ..._support.caching import cached_property
from ..._support.progress import track
from .graphs import blocks_of, solving_order

State: TypeAlias = Any
"""Anything hashable: a number of lineages, a tuple of them for demes, or a user's own."""
Watch: TypeAlias = Callable[[int, int], None]
"""Is told the numbers of states and jumps found so far, and may raise."""

_KEPT_JUMPS = 500_000
_kept: dict[Hashable, "StateSpace"] = {}


class StateSpace:
    """The states that can be reached from `starts`, in an order for solving. The others could only add spurious modes.

    `rows[i][j]` is what `jumps` says of the jump from i to j: its rate, or an event that any rate can be given to.
    Within a block states are sorted, or else stay in the order `found`. Either keeps jumps short, and so
    elimination cheap.
    """

    def __init__(
        self,
        starts: Iterable[State],
        jumps: Callable[[State], dict[State, Any]],
        watch: Watch | None,
        level: Callable[[State], int],
        *,
        sortable: bool = True,
    ) -> None:
        found: dict[State, dict[State, Any]] = {}
        self.found = queue = sorted(starts, key=level, reverse=True) if sortable else list(starts)
        queued, self.jump_count = set(queue), 0
        for state in track(iter(queue), "jumps"):
            found[state] = row = {target: jump for target, jump in jumps(state).items() if jump != 0}
            queue.extend(target for target in row if target not in queued)
            queued.update(row)
            self.jump_count += len(row)
            if watch and not len(found) % 256:
                watch(len(queue), self.jump_count)
        if sortable:
            states = sorted(found, key=lambda state: (level(state), state))
        else:
            states = sorted(queue, key=level, reverse=True)[::-1]
        index = {state: i for i, state in enumerate(states)}
        rows = [{index[target]: jump for target, jump in found[state].items()} for state in states]
        self.levels = list(map(level, states))
        if order := solving_order(rows, self.levels):
            place = {old: new for new, old in enumerate(order)}
            states, rows = [states[i] for i in order], [{place[j]: x for j, x in rows[i].items()} for i in order]
        self.states, self.rows = states, rows

    @cached_property
    def events(self) -> set[Hashable]:
        return set().union(*(row.values() for row in self.rows))

    @cached_property
    def blocks(self) -> list[range]:
        return blocks_of(self.rows)


def shared_space(key: Hashable, make: Callable[[], StateSpace], watch: Watch | None) -> StateSpace:
    """`make()`, unless a recent problem had the same key. The oldest spaces are dropped to bound the memory."""
    if (space := _kept.get(key)) is None:
        space = _kept[key] = make()
        held = 0
        for earlier, kept in reversed(list(_kept.items())):
            if (held := held + kept.jump_count + 5000) > _KEPT_JUMPS:
                _kept.pop(earlier, None)
    if watch:
        watch(len(space.states), space.jump_count)
    return space


def forget_spaces() -> None:
    _kept.clear()
