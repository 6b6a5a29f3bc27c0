"""Samples: how many gene copies, from which deme, and when."""

from dataclasses import dataclass
from typing import Any

from .._arithmetic.expressions import to_sympy
from .._arithmetic.reading import read_integer
from .parameters import read_time


@dataclass(frozen=True, repr=False)
class Sample:
    """`count` gene copies from a deme, given by its index or name, taken `time` ago. `n0` may list several.

    By default the time is the latest at which the deme lives. An index counts the demes that live at that
    time. Time 0 stays the present, so T_MRCA waits for the last sample.
    """

    count: int
    deme: int | str | None = None
    time: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", read_integer(self.count, "count", 1))
        if not isinstance(self.deme, str | None):
            object.__setattr__(self, "deme", read_integer(self.deme, "deme", 0))
        if self.time is not None:
            object.__setattr__(self, "time", to_sympy(read_time(self.time, "time")))

    def __repr__(self) -> str:
        deme = "" if self.deme is None else f", {self.deme!r}"
        return f"Sample({self.count}{deme}{'' if self.time is None else f', time={self.time}'})"


def is_samples(n0: Any) -> bool:
    return isinstance(n0, list | tuple) and any(isinstance(part, Sample) for part in n0)


def sample_size(n0: Any) -> int:
    """The gene copies in a sample that has been read."""
    return n0 if isinstance(n0, int) else sum(part.count if isinstance(part, Sample) else part for part in n0)
