"""A history without migration as a network of branches, in each of which random pairs merge."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy
from flint import fmpq

from ..._arithmetic.domains import Domain, Real
from ..._arithmetic.functions import RationalFunction, Scalar
from ..._support.errors import InvalidValue
from ..base import Model
from ..chains.curves import Curve, Steady, may_stop_merging
from ..layouts.groups import origins
from ..layouts.plan import Plan
from ..samples import Sample
from .species import SpeciesTree


class Span(NamedTuple):
    """For so long, a pair merges at this rate over the size."""

    rate: Scalar
    curve: Curve
    duration: Scalar


class Way:
    """A branch that a lineage takes with the chance `share`. Those of the `tips`, a set of bits, can be in it."""

    def __init__(self, share: Scalar, spans: Iterable[Span], tips: int) -> None:
        self.share, self.spans, self.tips = share, list(spans), tips
        self.kept: dict[Hashable, Any] = {}

    def length(self, domain: Domain) -> Real:
        """In coalescent units."""
        parts = (domain.real(x.rate) * x.curve.on(domain).elapsed(domain.real(x.duration)) for x in self.spans)
        return sum(parts, domain.real(fmpq(0)))


class Vertex(NamedTuple):
    """These tips join the lineages from the ways `below`, and all go on by those `above`."""

    tips: list[int]
    below: list[Way]
    above: list[Way]


Place = tuple[Hashable, Sequence[int], Sequence[tuple[Hashable, Scalar, list[Span]]]]
"""A node of a history, the tips that are sampled there, and for each way up its end, its share and its spans."""


class Network:
    """The `vertices` that matter to one sample, from the present back, up to the first that all lineages pass.

    `missing` names the symbols that stand for the numbers that a species tree leaves out, where they may matter.
    """

    def __init__(self, vertices: list[Vertex], missing: dict[sympy.Dummy, str]) -> None:
        self.vertices = vertices
        self.ways = [way for vertex in vertices for way in vertex.above]
        numbers = [way.share for way in self.ways]
        numbers += [span.duration for way in self.ways if way.tips.bit_count() > 1 for span in way.spans]
        used = {symbol for x in numbers if isinstance(x, RationalFunction) for symbol in x.symbols}
        self.missing = {symbol: name for symbol, name in missing.items() if symbol in used}


def _vertices(places: Iterable[Place], copies: int) -> list[Vertex] | None:
    """None if the lineages may never meet. A lone lineage needs no way, and ways in a row become one."""
    vertices: list[Vertex] = []
    arriving, lone = defaultdict[Hashable, list[Way]](list), defaultdict[Hashable, list[int]](list)
    for node, sampled, ups in places:
        tips, below, copies = [*sampled, *lone.pop(node, ())], arriving.pop(node, []), copies - len(sampled)
        if not (tips or below):
            continue
        if not (copies or arriving or lone):
            return [*vertices, Vertex(tips, below, [])]
        if not (ups := [up for up in ups if up[1] != 0]):
            return None
        if len(ups) == 1 and len(tips) + len(below) == 1:
            if tips:
                lone[ups[0][0]] += tips
            else:
                below[0].spans += ups[0][2]
                arriving[ups[0][0]] += below
            continue
        held = sum(1 << tip for tip in tips)
        for way in below:
            held |= way.tips
        vertices.append(Vertex(tips, below, [Way(share, spans, held) for _, share, spans in ups]))
        for (end, *_), way in zip(ups, vertices[-1].above, strict=True):
            arriving[end].append(way)
    return None


def _species(tree: SpeciesTree, sample: Sequence[Sample]) -> list[str]:
    if beyond := [x.deme for x in sample if isinstance(x.deme, int) and x.deme >= len(tree._tips)]:
        raise InvalidValue(f"there is no deme {beyond[0]} among {len(tree._tips)} species")
    return [x.deme if isinstance(x.deme, str) else tree._tips[x.deme or 0] for x in sample]


def plan_of(model: Model, sample: Sequence[Sample]) -> Plan:
    """For a `Sample` of each tip. A species with no second copy needs no length of its own."""
    if isinstance(model, SpeciesTree) and all(x.time is None for x in sample):
        copies = Counter(_species(model, sample))
        model = model._with_times([name for name in model._tips if copies[name] < 2])
    return Plan(model, sample)


def network_of(model: Model, sample: Sequence[Sample]) -> Network | None:
    """None unless pairs merge, no lineage migrates, and all are certain to merge."""
    if isinstance(model, SpeciesTree) and all(x.time is None for x in sample):
        return _of_species(model, _species(model, sample))
    return _of_plan(Plan(model, sample))


def _of_species(tree: SpeciesTree, species: Sequence[str]) -> Network:
    """For tips from these species."""
    sampled, missing, size = defaultdict[str, list[int]](list), dict[sympy.Dummy, str](), Steady(tree._size)
    for tip, name in enumerate(species):
        sampled[name].append(tip)

    def unknown(name: str) -> Scalar:
        missing[symbol := sympy.Dummy(positive=True)] = name
        return RationalFunction.variable(symbol)

    def places() -> Iterator[Place]:
        reached = set()
        for at, node in enumerate(tree._nodes):
            if (tips := sampled.get(node.name, []) if node.is_tip else []) or at in reached:
                shares = [unknown(f"γ at {node.name}") if x.share is None else x.share for x in node.branches[1:]]
                ups = []
                for branch, share in zip(node.branches, [1 - sum(shares, fmpq(0)), *shares], strict=False):
                    name = f"the length of the branch above {node.name}"
                    length = unknown(name) if branch.length is None else branch.length
                    ups.append((branch.parent, share, [Span(fmpq(1), size, length)] if length != 0 else []))
                    reached.add(branch.parent)
                yield at, tips, ups

    vertices = _vertices(places(), len(species))
    assert vertices is not None
    return Network(vertices, missing)


def _of_plan(plan: Plan) -> Network | None:
    places: list[Place] = []
    living: set[int] = set()
    for at, (period, terms) in enumerate(zip(plan.periods, plan.terms, strict=True)):
        model, following = period.model, plan.periods[at + 1] if at + 1 < len(plan.periods) else None
        sampled = defaultdict[int, list[int]](list)
        for draw in period.draws:
            sampled[draw.deme].append(draw.axis)
        demes, living = sorted(living | sampled.keys()), set()
        if not model._merges_pairs() or any(map(model._routes_from, demes)):
            return None
        moves = origins(period, following) if following else []
        for deme in demes:
            rates = [(rate, curve) for curve, term in terms if (rate := term._any_merger(2, deme)) != 0]
            if following is None:
                if all(may_stop_merging(curve) for _, curve in rates):
                    return None
                places.append(((at, deme), sampled[deme], []))
                continue
            spans = [Span(rate, curve, following.start - period.start) for rate, curve in rates]
            places.append(((at, deme), sampled[deme], [((at, deme, "end"), fmpq(1), spans)]))
            places.append(((at, deme, "end"), [], [((at + 1, to), share, []) for to, share in moves[deme].items()]))
            living.update(moves[deme])
    vertices = _vertices(places, plan.copies) if len(demes) == 1 else None
    if vertices is None or (plan.discrete and not (len(vertices) == 1 and plan.constant)):
        return None
    return Network(vertices, {})
