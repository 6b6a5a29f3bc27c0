"""Two times or rewards of one solution together."""

from collections import Counter
from collections.abc import Sequence

from ..._arithmetic.domains import Domain, Value
from ..._arithmetic.expressions import closed
from ..._models.layouts.process import Process
from ..._support.errors import InvalidValue
from ..quantities.branches import with_descendants
from ..quantities.covariances import has_all_products
from ..quantities.moments import moment
from .laws import Law
from .spectra import BranchLength, covariance_entry


def covariance(process: Process, laws: Sequence[Law], domain: Domain) -> Value:
    sizes = [law.size for law in laws if isinstance(law, BranchLength)]
    if sum(isinstance(law, BranchLength) and law.by_spectrum for law in laws) == 2 and has_all_products(
        process, domain
    ):
        return covariance_entry(process, min(sizes), max(sizes), None, domain)
    means = [closed(law.raw(1, domain)) for law in laws]
    if laws[0] is not laws[1]:
        domain.undefined_if_infinite()
    tracked, above = with_descendants(process, max(sizes)) if sizes else (process, [])
    sums = [(1, above[law.size - 1]) if isinstance(law, BranchLength) else law.gathered() for law in laws]
    levels, rewards = zip(*filter(None, sums), strict=True)
    return moment(tracked, min(levels), Counter(rewards), domain) - means[0] * means[1]


def correlation(process: Process, laws: Sequence[Law], domain: Domain) -> Value:
    spread = laws[0].central(2, domain) * laws[1].central(2, domain)
    domain.undefined_if_infinite()
    if spread == 0:
        raise InvalidValue("the correlation is undefined here, because a variance is 0")
    return covariance(process, laws, domain) * domain.root_power(spread, -1)
