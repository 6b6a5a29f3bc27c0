"""Quantities that need to know how many samples each lineage is above: the general route, for small samples."""

from functools import partial

from ..._arithmetic.domains import Domain, Value
from ..._arithmetic.functions import Scalar
from ..._models.layouts.process import Process
from ..._models.layouts.tracking import Above, Descendants
from .. import routes
from ..equations.rewards import Discount, Functional, Reward, length
from ..histories.expectations import Expectation
from .transforms import mutation_discount, reward_transform


def with_descendants(process: Process, largest: int) -> tuple[Process, list[Reward]]:
    """The process that tells sizes up to this one apart, and the reward of each."""

    def make() -> tuple[Process, list[Reward]]:
        plan = process.plan.tracked(partial(Descendants, classes=largest + 1))
        return Process(plan, process.budget), [Above(size, largest + 1).values for size in range(1, largest + 1)]

    return process.kept(("descendants", largest), make)


def spectrum_probability(process: Process, counts: list[int], rate: Scalar, domain: Domain) -> Value:
    """E[Π_i exp(−μL_i)·(μL_i)^k_i/k_i!], for the counts k_i of mutations above i samples."""
    if rate == 0 or process.n0 == 1:
        return domain.convert(int(not any(counts)))
    s = mutation_discount(process, rate)
    if not any(counts):
        return reward_transform(process, 1, length, s, domain)
    tracked, above = with_descendants(process, max(size for size, count in enumerate(counts, 1) if count))
    rewards, order = tuple(r for r, count in zip(above, counts, strict=False) if count), tuple(filter(None, counts))
    functional = Functional(1, rewards, order, Discount(s, length))
    cost = routes.FORWARD.cost(routes.Asked(tracked, domain, functional))
    tracked.workload.allow("the probability of this spectrum", cost, domain)
    return Expectation(tracked.stages(domain), functional, domain, tracked.workload, [1 / rate] * len(order)).forward(
        order
    )
