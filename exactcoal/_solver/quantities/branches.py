"""Quantities that need to know how many samples each lineage is above: the general route, for small samples."""

from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

from ..._arithmetic.domains import Domain, Value
from ..._arithmetic.functions import Scalar
from ..._models.layouts.process import Process
from ..._models.layouts.tracking import Above, Descendants
from .. import routes
from ..equations.rewards import Discount, Functional, Reward, length
from ..histories.expectations import Expectation
from .transforms import mutation_discount, reward_transform

Size: TypeAlias = int | tuple[int, ...]
"""A class of the pooled spectrum, or an entry of the joint one."""


def with_descendants(process: Process, sizes: Sequence[Size]) -> tuple[Process, list[Reward]]:
    """The process that tells these apart, and the reward of each."""
    top: tuple[int, ...] = (max((size for size in sizes if isinstance(size, int)), default=0),)
    if entries := [size for size in sizes if isinstance(size, tuple)]:
        top = tuple(max(min(top[0], n), *own) for n, *own in zip(process.plan.axes, *entries, strict=True))

    def make() -> Process:
        return Process(process.plan.tracked(partial(Descendants, top=top)), process.budget)

    return process.kept(("descendants", top), make), [Above(size, top).values for size in sizes]


def spectrum_probability(process: Process, counts: list[int], rate: Scalar, domain: Domain) -> Value:
    """E[Π_i exp(−μL_i)·(μL_i)^k_i/k_i!], for the counts k_i of mutations above i samples."""
    if rate == 0 or process.n0 == 1:
        return domain.convert(int(not any(counts)))
    s = mutation_discount(process, rate)
    if not any(counts):
        return reward_transform(process, 1, length, s, domain)
    tracked, above = with_descendants(process, [size for size, count in enumerate(counts, 1) if count])
    rewards, order = tuple(above), tuple(filter(None, counts))
    functional = Functional(1, rewards, order, Discount(s, length))
    cost = routes.FORWARD.cost(routes.Asked(tracked, domain, functional))
    tracked.workload.allow("the probability of this spectrum", cost, domain)
    return Expectation(tracked.stages(domain), functional, domain, tracked.workload, [1 / rate] * len(order)).forward(
        order
    )
