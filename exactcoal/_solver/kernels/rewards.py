"""Rewards: how fast a quantity grows in each state."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from ..._arithmetic.functions import Scalar
from ..._models.chain import Chain

Reward: TypeAlias = Callable[[Chain], Sequence[Scalar]]
"""Gives a value for each state, none negative. It must be hashable, since work is kept under it."""
Order: TypeAlias = tuple[int, ...]
"""A power for each of several rewards."""


def time(chain: Chain) -> Sequence[int]:
    return [1] * len(chain)


def length(chain: Chain) -> Sequence[int]:
    return chain.levels


class Until(NamedTuple):
    """Its values gather the time until at most this many lineages are left."""

    level: int

    def values(self, chain: Chain) -> list[int]:
        return [int(level + chain.waiting > self.level) for level in chain.levels]


def orders_to(top: Order) -> Iterator[Order]:
    """Every order up to this one, each after those below it."""
    return product(*(range(power + 1) for power in top))


def less(order: Order, lower: Order) -> Order:
    return tuple(a - b for a, b in zip(order, lower, strict=True))
