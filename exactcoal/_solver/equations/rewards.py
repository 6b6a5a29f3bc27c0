"""Rewards, which say how fast a quantity grows in each state, and the functionals of a path that they make."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._models.chains.chain import Chain
from ..._models.layouts.stages import Stage
from ..._support.errors import InvalidValue, shown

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


class Discount(NamedTuple):
    """Paths count with the weight exp(−s·X), or s^(−X) in discrete time, where X is this reward so far."""

    s: Scalar
    reward: Reward

    def diverges(self) -> InvalidValue:
        return InvalidValue(
            f"the transform diverges at s = {shown(to_sympy(self.s))}; use a larger s, or a symbol for its formula"
        )


class Functional(NamedTuple):
    """What is to be averaged over paths, each of which is followed while it is above `level`.

    With an `order` it is Π X_r^α_r/α_r! for each α up to that, discounted as the path ends. With none it is the one
    reward, discounted as each part of it is earned.
    """

    level: int
    rewards: tuple[Reward, ...]
    order: Order | None = None
    discount: Discount | None = None

    def first(self, stage: Stage) -> int:
        """The first state that is followed."""
        return stage.shape.first_above(self.level - stage.waiting)

    def earns(self, reward: Reward, stages: Iterable[Stage]) -> bool:
        """Whether any state that is followed has this reward. Balls could never show that a result is exactly 0."""
        shapes = {(stage.shape, self.first(stage)) for stage in stages}
        return any(x != 0 for shape, first in shapes for x in reward(shape)[first:])


HEIGHT = Functional(1, (time,))
