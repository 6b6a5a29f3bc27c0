"""Two times or rewards of one solution together."""

from collections import Counter
from collections.abc import Callable, Sequence

from ..._arithmetic.domains import Domain, Value
from ..._arithmetic.expressions import closed
from ..._models.layouts.process import Process
from ..._support.errors import InvalidValue
from ..quantities.branches import with_descendants
from ..quantities.covariances import has_all_products
from ..quantities.moments import moment
from .laws import Law, TotalLength
from .spectra import BranchLength, covariance_entry


def covariance(process: Process, laws: Sequence[Law], domain: Domain) -> Value:
    sizes = [law.size for law in laws if isinstance(law, BranchLength)]
    pooled = [x.size for x in laws if isinstance(x, BranchLength) and isinstance(x.size, int) and x.by_spectrum]
    if (
        pooled
        and (len(pooled) == 2 or any(isinstance(law, TotalLength) for law in laws))
        and has_all_products(process, domain)
    ):
        others = pooled[1:] or range(1, process.n0)
        entries = (covariance_entry(process, min(pooled[0], j), max(pooled[0], j), None, domain) for j in others)
        return domain.dot(entries, [domain.convert(1)] * len(others))
    means = [closed(law.raw(1, domain)) for law in laws]
    if laws[0] is not laws[1]:
        domain.undefined_if_infinite()
    tracked, above = with_descendants(process, sizes) if sizes else (process, [])
    sums = [(1, above[sizes.index(law.size)]) if isinstance(law, BranchLength) else law.gathered() for law in laws]
    levels, rewards = zip(*filter(None, sums), strict=True)
    return moment(tracked, min(levels), Counter(rewards), domain) - means[0] * means[1]


def correlation(joint: Callable[[Domain], Value], laws: Sequence[Law], domain: Domain) -> Value:
    """From their covariance."""
    spread = laws[0].central(2, domain) * laws[1].central(2, domain)
    domain.undefined_if_infinite()
    if spread == 0:
        raise InvalidValue("the correlation is undefined here, because a variance is 0")
    return joint(domain) * domain.root_power(spread, -1)
