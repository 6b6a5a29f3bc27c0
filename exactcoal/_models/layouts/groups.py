"""Groups of demes that migration joins. While two groups are apart, their lineages are independent."""

from collections.abc import Iterable
from itertools import chain, count
from typing import TypeAlias

from flint import fmpq

from ..._arithmetic.functions import Scalar, is_irrational
from ..base import Model
from ..chains.graphs import reached
from ..structured import Structured
from .plan import Period, Plan
from .tracking import Tracking

Group: TypeAlias = tuple[int, ...]


def groups_of(model: Model, occupied: Iterable[int]) -> list[Group]:
    """Of the demes that lineages can reach from these."""
    routes = routes_of(model)
    live = sorted(reached(occupied, routes))
    neighbours = {deme: set(routes[deme]) for deme in live}
    for deme in live:
        for other in routes[deme]:
            neighbours[other].add(deme)
    found: dict[int, Group] = {}
    for deme in live:
        if deme not in found:
            found |= dict.fromkeys(group := tuple(sorted(reached([deme], neighbours))), group)
    return list(dict.fromkeys(found.values()))


def origins(before: Period, period: Period) -> list[dict[int, Scalar]]:
    """For each deme of the period before, where one of its lineages is as this period begins."""
    if period.age == 0:
        return period.model._origins(before.model._demes)
    return [{deme: fmpq(1)} for deme in range(before.model._demes)]


def separate_groups(plan: Plan) -> list[list[Group]] | None:
    """Those that can hold lineages in each period; None if there is never more than one, or states say more."""
    models = [period.model for period in plan.periods]
    if plan.deme_counts == {1} or plan.copies < 2 or any(isinstance(model, Tracking) for model in models):
        return None
    found: list[list[Group]] = []
    for at, period in enumerate(plan.periods):
        occupied = {draw.deme for draw in period.draws if draw.copies}
        if at:
            moves = origins(plan.periods[at - 1], period)
            occupied.update(*(moves[deme] for group in found[-1] for deme in group))
        found.append(groups_of(period.model, occupied))
    return found if max(map(len, found)) > 1 else None


def steady_rates(model: Model) -> tuple[list[dict[int, Scalar]], list[Scalar]] | None:
    """Of migration, and of merging in each deme, if they are constant and every pair is certain to meet."""
    if not isinstance(model, Structured) or model._demes == 1 or len(model._terms()) > 1:
        return None
    routes, demes = model._routes, range(model._demes)
    back: list[list[int]] = [[] for _ in demes]
    for deme in demes:
        for to in routes[deme]:
            back[to].append(deme)
    merging = [rate * model._mergers(2).get(1, 0) for rate in model._pair_rates]
    if any(map(is_irrational, chain(merging, *(row.values() for row in routes)))):
        return None
    connected = len(reached([0], routes)) == len(reached([0], back)) == len(demes)
    return (routes, merging) if connected and any(rate != 0 for rate in merging) else None


def routes_of(model: Model) -> list[dict[int, Scalar]]:
    """The rates of migration from each deme."""
    return [model._routes_from(deme) for deme in range(model._demes)]


def part_of(period: Period, group: Group) -> Period:
    return period._replace(model=period.model._apart(group), draws=())


def deme_labels(plan: Plan) -> list[list[str]]:
    """In each period. A deme with no name keeps that of the one deme whose lineages mostly go to it."""
    labels: list[list[str]] = []
    epoch, fresh = -1, (f"deme {i}" for i in count())
    for at, period in enumerate(plan.periods):
        epoch += period.age == 0
        sources: dict[int, list[int]] = {deme: [] for deme in range(period.model._demes)}
        for deme, row in enumerate(origins(plan.periods[at - 1], period) if at else ()):
            sources[max((float(share), to) for to, share in row.items())[1]].append(deme)
        inherited = (labels[-1][own[0]] if len(own) == 1 else next(fresh) for own in sources.values())
        labels.append(list(plan.model._deme_names(epoch) or inherited))
    return labels
