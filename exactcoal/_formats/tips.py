"""Which of the sample's copies each tip of a tree is: by its deme, where it names one, and by its time."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from itertools import groupby
from typing import Any

from .._arithmetic.rounding import to_float
from .._models.layouts.plan import Plan
from .._models.samples import Sample
from .._support.errors import InvalidValue, shown

DIPLOID = "; n0 counts lineages, which are twice the diploid individuals"


class Tips:
    """`kind_of` tells a tip's kind from its label. `copies` has the kind and the axis of each copy of the sample.

    Tips of one kind are matched with its copies in the order of their times. `doubt` says why that does not
    settle their axes, if it does not.
    """

    def __init__(self, plan: Plan, kind_of: Callable[[Any], Hashable], copies: Sequence[tuple[Hashable, int]]) -> None:
        self.axes, self._kind_of, self.doubt = plan.axes, kind_of, ""
        times = [to_float(origin.time) for origin in plan.origins]
        self.youngest = min(times[axis] for _, axis in copies)
        self._copies: dict[Hashable, list[tuple[float, int]]] = defaultdict(list)
        for time, axis, kind in sorted(((times[axis], axis, kind) for kind, axis in copies), key=lambda x: x[:2]):
            self._copies[kind].append((time, axis))
        if any(len(set(listed)) > len(dict(listed)) for listed in self._copies.values()):
            self.doubt = "the tips do not name their demes"

    def matched(self, labels: Sequence[Any], times: Sequence[float]) -> tuple[list[int], float]:
        """The axis of each tip, and how far at most a tip is from the time of its copy."""
        if len(labels) != (n0 := sum(self.axes)):
            hint = DIPLOID * (2 * n0 == len(labels) or n0 == 2 * len(labels))
            raise InvalidValue(f"the tree has {len(labels):,} leaves, but n0 is {n0}{hint}")
        kinds, seen, axes, gap = list(map(self._kind_of, labels)), Counter[Hashable](), [0] * n0, 0.0
        for tip in sorted(range(n0), key=times.__getitem__):
            copies = self._copies.get(kind := kinds[tip], ())
            if seen[kind] == len(copies):
                where = (
                    "is none of the sample's" if kind is _UNKNOWN else f"is one more than the {len(copies)} of {kind}"
                )
                raise InvalidValue(f"the tip {shown(labels[tip])} {where}")
            time, axes[tip] = copies[seen[kind]]
            seen[kind], gap = seen[kind] + 1, max(gap, abs(time - times[tip]))
        return axes, gap


_UNKNOWN = object()


def _each_copy(plan: Plan) -> list[int]:
    return [axis for axis, copies in enumerate(plan.axes) for _ in range(copies)]


def numbered(plan: Plan, labels: Sequence[Any], axes: Sequence[int] | None = None) -> Tips:
    """These labels are the copies in turn, which lie along the `axes`, or else in the order of the sample."""
    kinds = {label: f"the label {label}" for label in labels}
    copies = list(zip(kinds.values(), axes or _each_copy(plan), strict=True))
    return Tips(plan, lambda label: kinds.get(label, _UNKNOWN), copies)


def by_deme(plan: Plan, demes: Sequence[Hashable], deme_of: Callable[[Any], Hashable | None]) -> Tips:
    """`demes` has what the tips call the deme of each axis."""

    def kind_of(label: Any) -> Hashable:
        return _UNKNOWN if (deme := deme_of(label)) is None else f"deme {deme}"

    return Tips(plan, kind_of, [(f"deme {demes[axis]}", axis) for axis in _each_copy(plan)])


def unnamed(plan: Plan) -> Tips:
    return Tips(plan, lambda _: "the sample", [("the sample", axis) for axis in _each_copy(plan)])


def deme_named(label: str, names: Collection[str]) -> str | None:
    """A, A2 and A_2 are of the deme A."""
    fitting = (x for x in names if label.startswith(x) and re.fullmatch(r"\d*|[_.-].*", label[len(x) :]))
    return max(fitting, key=len, default=None)


def of_labels(plan: Plan, labels: Sequence[str], *, joint: bool) -> Tips:
    """From the labels of a first tree. Only if the `joint` spectrum is asked for does their order count."""
    names = [origin.name for origin in plan.origins]
    known = {name for name in names if name}
    if plan.deme_counts != {1} and any(deme_named(label, known) for label in labels):
        return by_deme(plan, names, lambda label: deme_named(label, known))
    if not (joint and (tips := unnamed(plan)).doubt) or len(set(labels)) != plan.copies:
        return unnamed(plan)
    parts = [re.fullmatch(r"(.*?)[_.-]?([0-9]{0,9})", label, re.DOTALL).groups() for label in labels]  # type: ignore[union-attr]
    ordered = sorted(zip(parts, labels, strict=True), key=lambda x: (_natural(x[0][0]), int(x[0][1] or 0)))
    sizes = [len(list(group)) for _, group in groupby(ordered, lambda x: x[0][0])]
    if sizes not in ([plan.copies], list(filter(None, plan.axes))):
        return tips
    return numbered(plan, [label for _, label in ordered])


def numbered_copies(plan: Plan, labels: Collection[str]) -> dict[str, Sample]:
    """Tips in the order of their numbers are the copies of the sample, in its order."""
    copies = [Sample(1, origin.deme, origin.time) for origin in plan.origins for _ in range(origin.copies)]
    if len(labels) != len(copies):
        raise InvalidValue(f"the tree has {len(labels):,} leaves, but n0 is {len(copies)}")
    if any(origin.name for origin in plan.origins) and not all(
        re.fullmatch(r"[A-Za-z]?[0-9]+", label) for label in labels
    ):
        raise InvalidValue("tips that are not numbered name their own demes, so leave out --n0")
    return dict(zip(sorted(labels, key=_natural), copies, strict=True))


def _natural(text: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]{1,9})", text))]
