"""Refusing work that cannot finish: from an estimate before it starts, and by the clock once it has."""

import math
import os
import sys
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from time import monotonic
from typing import TypeVar

from .costs import NEGLIGIBLE, Cost
from .errors import InvalidType, InvalidValue, TooCostly, shown

DEFAULT_SECONDS = 600
BYTES_PER_SECOND = 5e6
"""Memory allowed for each second of budget: 3 GB by default."""

STATES_PER_SECOND = 500
_ALWAYS_THERE = 5e8
_LEEWAY = 2
"""Estimates are mostly high."""

_LEAST_FOR_ALGEBRA = 1
"""Seconds. A smaller budget would make a short formula depend on the load of the machine."""
Result = TypeVar("Result")
_algebra: ContextVar[tuple["Budget", float] | None] = ContextVar("algebra", default=None)
"""The budget of the formula that is being computed, and when it runs out."""
USE_NUMERIC = "use numeric() with numbers for the parameters"


def _memory_of_machine() -> float:
    """Bytes that this process may use."""
    if sys.platform == "win32":
        return 64e9
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), cap if cap > 0 else math.inf)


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

    def check(self, work: str, cost: Cost, way_out: str = "ask for less") -> None:
        """Raise unless `work`, at this estimated cost, fits."""
        if max(cost.seconds, cost.memory / self.bytes_per_second) > self.seconds:
            needs = f"{cost.seconds:.2g} s" + (f" and {cost.memory / 1e9:.2g} GB" if cost.memory > 1e8 else "")
            raise self._refusal(f"{work} would take about {needs}, which is over", way_out)
        # Whatever the budget: GMP aborts the process when it cannot allocate.
        if cost.memory > _ALWAYS_THERE and cost.memory > _memory_of_machine() * _LEEWAY:
            raise TooCostly(f"{work} would need about {cost.memory / 1e9:.2g} GB, more than there is; {way_out}")

    def check_states(self, states: float, jumps: float) -> None:
        """For users' own states, which may never end. No estimate can tell, so they have a limit of their own."""
        most = max(2000, self.seconds * STATES_PER_SECOND)
        if states > most or jumps > 8 * most:
            raise TooCostly(
                f"the jumps lead to over {most:,.0f} states, or to {8 * most:,.0f} jumps or their size in memory, "
                f"which is the limit; they may never end. Bound the states, or lift the limit by "
                f"{STATES_PER_SECOND} states for each second with solve(..., budget=seconds), or with budget=None"
            )

    def meter(self, work: str, way_out: str = "ask for less") -> Callable[[], None]:
        """A function for an open-ended loop to call on each turn. It raises once the time is really spent."""
        deadline = monotonic() + self.seconds

        def tick() -> None:
            if monotonic() > deadline:
                raise self._refusal(f"{work} has used up", way_out)

        return tick

    def limiting_algebra(self, work: Callable[[], Result]) -> Result:
        """`work()`, within which `afford` holds to this budget."""
        token = _algebra.set((self, monotonic() + max(self.seconds, _LEAST_FOR_ALGEBRA)))
        try:
            return work()
        finally:
            _algebra.reset(token)

    def _refusal(self, cause: str, way_out: str) -> TooCostly:
        return TooCostly(
            f"{cause} the budget of {self.seconds:g} s and {self.seconds * self.bytes_per_second / 1e9:g} GB; "
            f"{way_out}, or lift the limit with solve(..., budget=None) (--budget inf on the command line)"
        )


def afford(cost: Cost = NEGLIGIBLE) -> None:
    """Raise unless an operation on symbols fits in what is left of its formula's budget.

    How far expressions swell cannot be told beforehand, so each operation is judged as it comes.
    """
    if running := _algebra.get():
        budget, deadline = running
        way_out = "use fewer symbols, or numeric() with numbers for them"
        if monotonic() + cost.seconds > deadline:
            raise budget._refusal("the algebra for this formula would pass", way_out)
        if cost.memory > 1e8:
            budget.check("the algebra for this formula", cost, way_out)
