"""Refusing work that cannot finish, from an estimate made before it starts."""

import math
from dataclasses import dataclass
from numbers import Real

from .errors import InvalidType, InvalidValue, TooCostly, shown

DEFAULT_SECONDS = 600
BYTES_PER_SECOND = 5e6
"""Memory allowed for each second of budget: 3 GB by default."""

USE_NUMERIC = "use numeric() with numbers for the parameters"


def size(count: float) -> float:
    """A count as a float, capped so that the products of an estimate cannot overflow."""
    return float(min(count, 1e40))


def multiplication(bits: float) -> float:
    """Seconds for one multiplication of this many bits, called from Python."""
    bits = min(bits, 1e100)
    return 1.5e-7 + min(3.5e-9 * (bits / 64) ** 1.55, 1e-8 * bits)


@dataclass(frozen=True)
class Budget:
    """The estimated seconds that one step of a computation may take."""

    seconds: float = DEFAULT_SECONDS
    bytes_per_second: float = BYTES_PER_SECOND

    @classmethod
    def read(cls, budget: object) -> "Budget":
        if budget is None:
            return cls(math.inf)
        if isinstance(budget, bool) or not isinstance(budget, Real):
            raise InvalidType(f"budget must be a number of seconds or None, not {shown(budget)}")
        if not float(budget) > 0:
            raise InvalidValue(f"budget must be a positive number of seconds or None, not {shown(budget)}")
        return cls(float(budget))

    def check(self, work: str, seconds: float, memory: float = 0, way_out: str = "ask for less") -> None:
        """Raise unless `work`, with these estimated seconds and bytes, fits."""
        needed = max(seconds, memory / self.bytes_per_second)
        if needed <= self.seconds:
            return
        cost = f"{seconds:.2g} s" + (f" and {memory / 1e9:.2g} GB" if memory > 1e8 else "")
        raise TooCostly(
            f"{work} would take about {cost}, which is over the budget of {self.seconds:g} s and "
            f"{self.seconds * self.bytes_per_second / 1e9:g} GB; {way_out}, or lift the limit with "
            "solve(..., budget=None) (--budget inf on the command line)"
        )
