"""Allele sizes under infinite alleles, in one population of constant size.

Going back, the first event is a mutation of a lineage that is alone in its allele, or a merger within an allele
(Möhle 2006). With λ(n, b) the rate at which b given lineages of n merge, one given grouping has the chance

    (leaving(n) + nμ)·p(sizes) = μ·Σ_singles p(without it) + Σ_alleles Σ_b C(size, b)·λ(n, b)·p(with size − b + 1).

For pairs alone, that is Ewens' formula.
"""

from collections import Counter
from collections.abc import Sequence
from math import comb, factorial, prod

from ..._arithmetic.domains import Domain, Value, apply
from ..._arithmetic.functions import Scalar
from ..._models.layouts.access import one_merger_at_a_time
from ..._models.layouts.process import Process
from ..._models.layouts.stages import every_count
from ..._support.errors import InvalidValue
from ..._support.progress import track
from .. import routes

Sizes = tuple[int, ...]


def allele_probability(process: Process, sizes: list[int], rate: Scalar, domain: Domain) -> Value:
    plan, n = process.plan, process.n0
    if not (plan.constant and plan.exchangeable and one_merger_at_a_time(plan.periods[0].model)):
        raise InvalidValue(
            "allele_probability is for one population of constant size in continuous time, with one merger at a "
            "time: Kingman, Moran, and the Λ models without groups"
        )
    chain = process.stages(domain)[0].chain
    if n == 1 or rate == 0:
        return domain.convert(int(len(sizes) == 1))
    groupings = factorial(n) // prod(map(factorial, (*sizes, *Counter(sizes).values())))
    if routes.ALLELES.choose(routes.Asked(process, domain)) is routes.EWENS:
        theta = domain.convert(2 * rate / chain.leaving[1])
        ways = groupings * prod(factorial(size - 1) for size in sizes)
        return theta ** (len(sizes) - 1) * ways / prod(theta + j for j in range(1, n))
    return _by_recursion(process, tuple(sorted(sizes)), domain.convert(rate), domain) * groupings


def _by_recursion(process: Process, sample: Sizes, mu: Value, domain: Domain) -> Value:
    n, chain = process.n0, every_count(process.plan)
    levels: list[set[Sizes]] = [set() for _ in range(n)] + [{sample}]
    for count in range(n, 1, -1):
        levels[count - 1] = {_fewer(sizes, size, 1) for sizes in levels[count] for size in set(sizes)}
        states = sum(map(len, levels)) + len(levels[count - 1]) * count / 4
        process.workload.check("these alleles", domain, operations=4 * states * n, rates=n, kept=3 * states)
    chances: dict[Sizes, Value] = {(1,): domain.convert(1)}
    for count in track(range(2, n + 1), "alleles"):
        at = chain.levels.index(count)
        merging = {
            count - chain.levels[j]: x / comb(count, count - chain.levels[j] + 1)
            for j, x in chain.rows(domain)[at].items()
        }
        for sizes in levels[count]:
            weights, later = [], []
            for size, alleles in Counter(sizes).items():
                for lost in [1] if size == 1 else filter(merging.__contains__, range(1, size)):
                    weights.append((mu if size == 1 else merging[lost] * comb(size, lost + 1)) * alleles)
                    later.append(chances[_fewer(sizes, size, lost)])
            chances[sizes] = domain.dot(weights, later) / (mu * count + domain.convert(chain.leaving[at]))
    return chances[sample]


def _fewer(sizes: Sizes, size: int, lost: int) -> Sizes:
    at = sizes.index(size)
    return tuple(sorted(filter(None, (*sizes[:at], size - lost, *sizes[at + 1 :]))))


def require_alleles(process: Process) -> None:
    plan = process.plan
    if not (plan.constant and plan.exchangeable and not plan.discrete and (plan.consistent or process.is_binary)):
        raise InvalidValue(
            "the number of alleles is for one population of constant size in continuous time: Kingman, Moran, and the "
            "Λ and Ξ models"
        )


def over_counts(
    process: Process, rate: Scalar, alone: Value, weight: Value, gained: Sequence[Value], domain: Domain
) -> list[Value]:
    """A mean for each number of lineages from 1 up, which for one lineage is `alone`.

    Going back, a mutation ends a lineage and adds an allele (Freund and Möhle 2009). It leads to `weight` times the
    mean for one lineage fewer, plus what is `gained` there. A merger leads to the mean for those that are left.
    """
    process.stages(domain)
    process.workload.check("the alleles", domain, operations=process.workload.jumps, rates=process.n0, kept=process.n0)
    chain, mu, means = process.kept("every count", lambda: every_count(process.plan)), domain.convert(rate), [alone]
    for count, row in enumerate(chain.rows(domain)[1:], 2):
        mutating = (means[-1] * weight + gained[count - 2]) * mu * count
        means.append((mutating + apply(domain, row, means)) / (mu * count + domain.convert(chain.leaving[count - 1])))
    return means
