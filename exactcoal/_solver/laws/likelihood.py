"""The composite log-likelihood of an observed spectrum: a Poisson term for each entry (Sawyer and Hartl 1992)."""

from contextlib import suppress

import numpy as np
from flint import arb, fmpq

from ..._arithmetic.domains import Balls, Domain, Exact, Value
from ..._arithmetic.functions import Scalar
from ..._models.layouts.process import Process
from ..._support.errors import TooCostly
from ..._support.folding import fold
from ..quantities.spectrum import joint_spectrum, spectrum

_ZERO_BITS = 500
"""A length that may still be 0 at this precision is looked up in the exact spectrum."""


def log_likelihood(
    process: Process,
    counts: dict[tuple[int, ...], fmpq],
    axes: tuple[int, ...] | None,
    folded: bool,
    rate: Scalar | None,
    domain: Domain,
) -> Value:
    """With no rate, at the one that makes the expected number of sites the observed one."""
    expected, one = _expected(process, axes, folded, domain), domain.convert(1)
    seen = {at: count for at, count in counts.items() if count != 0}
    domain.undefined_if_infinite()
    if seen and (rate == 0 or any(_cannot_occur(process, axes, folded, at, expected[at], domain) for at in seen)):
        return domain.infinity(-1)
    length, sites = domain.dot((expected[at] for at in counts), [one] * len(counts)), sum(seen.values(), fmpq(0))
    if not seen:
        return domain.convert(0) if rate is None else -length * domain.convert(rate)
    if rate is None:
        log_rate, mean = domain.log(domain.convert(sites)) - domain.log(length), domain.convert(sites)
    else:
        log_rate, mean = domain.log(domain.convert(rate)), length * domain.convert(rate)
    logs = domain.dot(map(domain.convert, seen.values()), (domain.log(expected[at]) for at in seen))
    factorials = domain.dot(map(domain.log_factorial, seen.values()), [one] * len(seen))
    return logs + log_rate * domain.convert(sites) - mean - factorials


def _expected(process: Process, axes: tuple[int, ...] | None, folded: bool, domain: Domain) -> np.ndarray:
    """With its corners. Demes that the data lacks are summed over."""

    def make() -> np.ndarray:
        if axes is None:
            lengths = np.array([domain.convert(0), *spectrum(process, domain), domain.convert(0)], dtype=object)
        else:
            joint = np.moveaxis(joint_spectrum(process, domain), axes, range(len(axes)))
            lengths = joint.reshape(*joint.shape[: len(axes)], -1).sum(axis=-1)
        return fold(lengths) if folded else lengths

    return make() if process.plan.free_symbols else process.kept(("expected", axes, folded, domain.key), make)


def _cannot_occur(
    process: Process, axes: tuple[int, ...] | None, folded: bool, at: tuple[int, ...], length: Value, domain: Domain
) -> bool:
    if isinstance(domain, Balls) and domain.precision > _ZERO_BITS and arb(length).contains(0):
        with suppress(TooCostly):
            return bool(_expected(process, axes, folded, Exact())[at] == 0)
    return bool(length == 0)
