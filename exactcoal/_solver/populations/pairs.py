"""The mean T_MRCA of a pair of copies from any two demes, as one matrix that goes from the oldest epoch to the present.

Lineages in different groups of demes move independently, so there T becomes P·T·Pᵀ, with P the moves of one lineage.
The same holds where an epoch ends. Pairs within a group are a branch with two lineages.

An entry is None if the pair may never meet. Entries that are equal by the shape of the history are one object, so that
an f-statistic that must be 0 is exactly that, in balls too.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from functools import cache
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np
from flint import fmpq

from ..._arithmetic.domains import Balls, Domain, Exact, Value
from ..._arithmetic.expressions import to_sympy
from ..._arithmetic.functions import Scalar
from ..._models.base import Model
from ..._models.chains.chain import Row
from ..._models.chains.graphs import reached
from ..._models.layouts.groups import Group, groups_of, origins, part_of, routes_of, steady_rates
from ..._models.layouts.plan import Period, Plan
from ..._models.layouts.populations import Branch, Edge
from ..._models.samples import Sample
from ..._support import costs
from ..._support.budget import Budget
from ..._support.errors import InvalidValue
from ..._support.progress import track
from .. import routes
from ..equations.rewards import HEIGHT, time
from ..equations.vectors import transposed
from ..histories.terminal import require_finite
from ..kernels.lyapunov import pair_times
from .branches import crossed, earned
from .tensors import dense_array


class PairTimes:
    """The matrices are kept for each domain."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self.plan, self._budget = Plan(model, [Sample(1, 0, 0)]), budget
        self._plans = cache(lambda *samples: Plan(model, samples))
        self._sweeps: dict[Hashable, _Sweep] = {}

    def _sweep(self, domain: Domain) -> "_Sweep":
        if domain.key not in self._sweeps:
            own = domain if isinstance(domain, Balls) else Exact()  # Conditions are told to each result apart.
            self._sweeps[domain.key] = _Sweep(self.plan, self._budget, own)
        return self._sweeps[domain.key]

    def sampled(self, sample: Sample) -> Scalar:
        """Its time."""
        return self._plans(sample).origins[0].time

    def present(self, a: int, b: int, domain: Domain) -> Value | None:
        sweep = self._sweep(domain)
        if (mean := sweep.at_epoch(0)[a, b]) is not None:
            sweep.require_finite(0, a, domain)
        return mean

    def time(self, first: Sample, second: Sample, domain: Domain) -> Value:
        plan, sweep = self._plans(first, second), self._sweep(domain)
        periods = plan.periods
        if isinstance(domain, Balls):
            plan.require_numbers()
        (young, moving), (old, waiting) = ((at, draw) for at, period in enumerate(periods) for draw in period.draws)
        epoch = sum(period.age == 0 for period in periods[: old + 1]) - 1
        matrix = sweep.within(epoch, periods[old])
        column = (matrix.T if waiting.axis == 0 else matrix)[:, [waiting.deme]]
        for at in reversed(range(young, old)):
            column = sweep.mixed(origins(periods[at], periods[at + 1]), column)
            column = sweep.mixed(sweep.moves(periods[at], periods[at + 1].start), column)
        if (mean := column[moving.deme, 0]) is None:
            raise InvalidValue(
                f"the mean time is infinite, as the copies {first!r} and {second!r} may never meet; "
                "end the history with an epoch in which their demes are joined"
            )
        sweep.require_finite(epoch, waiting.deme, domain)
        return mean

    def f4(self, a: Sample, b: Sample, c: Sample, d: Sample, domain: Domain) -> Value:
        """T_ad + T_bc − T_ac − T_bd."""
        means = [self.time(x, y, domain) for x, y in ((a, d), (b, c), (a, c), (b, d))]
        domain.undefined_if_infinite()
        signs = {id(x): sum(sign for sign, y in zip((1, 1, -1, -1), means, strict=True) if y is x) for x in means}
        left = {id(x): x for x in means if signs[id(x)]}
        return domain.dot((domain.convert(signs[key]) for key in left), left.values())

    def fst(self, a: Sample, b: Sample, domain: Domain) -> Value:
        """f2 over the mean length between the two copies."""
        between = 2 * self.time(a, b, domain) - domain.convert(self.sampled(a) + self.sampled(b))
        return domain.quotient(self.f4(a, b, a, b, domain), between)


class _Sweep:
    """The work in one domain."""

    def __init__(self, plan: Plan, budget: Budget, domain: Domain) -> None:
        self._plan, self._budget, self._domain = plan, budget, domain
        self._ends = [*(period.start for period in plan.periods[1:]), None]
        self._conditional = plan.grows and bool(plan.free_symbols)
        self._kept: dict[Hashable, Any] = {}
        self._roots: dict[int, Branch] = {}

    def at_epoch(self, epoch: int) -> np.ndarray:
        if epoch not in self._kept:
            for at in track(range(len(self._ends) - 1, epoch - 1, -1), "epochs"):
                if at not in self._kept:
                    self._kept[at] = self._through(at, self._plan.periods[at])
        return self._kept[epoch]

    def within(self, epoch: int, period: Period) -> np.ndarray:
        """At the start of a period that lies in this epoch."""
        if period.age == 0:
            return self.at_epoch(epoch)
        if (key := (epoch, to_sympy(period.age))) not in self._kept:
            self._kept[key] = self._through(epoch, period)
        return self._kept[key]

    def require_finite(self, epoch: int, deme: int, domain: Domain) -> None:
        """Tell the domain for which values of its symbols the lineages of this deme are sure to merge."""
        if self._conditional:
            for before, period in pairwise(self._plan.periods[epoch:]):
                deme = next(iter(origins(before, period)[deme]))
            require_finite(self._roots[deme].process, HEIGHT, domain)

    def _through(self, epoch: int, period: Period) -> np.ndarray:
        end, demes = self._ends[epoch], len(routes_of(period.model))
        self._budget.check(f"all pairs of {demes:,} demes", costs.steps(5 * demes**2) + costs.stored(demes**2), _FEWER)
        above, matrix = None, np.full((demes, demes), None)
        if end is not None:
            entering = origins(period, self._plan.periods[epoch + 1])
            above = self.mixed(entering, self.mixed(entering, self.at_epoch(epoch + 1)).T).T
        groups = groups_of(period.model, range(demes))
        if above is not None and len(groups) > 1:
            moves = self.moves(period, end)
            matrix = self.mixed(moves, self.mixed(moves, above).T).T
        for group in track(groups, "populations"):
            block = np.ix_(group, group)
            matrix[block] = self._together(period, group, end, None if above is None else above[block])
        return matrix

    def mixed(self, rows: Sequence[Row], matrix: np.ndarray) -> np.ndarray:
        """rows·matrix, for rows that sum to 1."""
        result = np.empty((len(rows), matrix.shape[1]), dtype=object)
        for into, row in zip(result, rows, strict=True):
            into[:] = matrix[next(iter(row))]
            for at, values in enumerate(matrix[list(row)].T.tolist() if len(row) > 1 else ()):
                if any(value is None for value in values):
                    into[at] = None
                elif any(value is not values[0] for value in values):
                    into[at] = self._mean(row, values)
        return result

    def _mean(self, row: Row, values: list[Value]) -> Value:
        weights = tuple(x if type(x) is fmpq else id(x) for x in row.values())
        if (key := (weights, *map(id, values))) not in self._kept:
            domain = self._domain
            mean = domain.dot((domain.convert(x) if type(x) is fmpq else x for x in row.values()), values)
            self._kept[key] = domain.merged([mean])[0], row, values  # They are kept so that their ids stay theirs.
        return self._kept[key][0]

    def moves(self, period: Period, end: Scalar) -> list[Row]:
        """Where one lineage is at the end, from each deme."""
        if (key := ("moves", to_sympy(period.start), to_sympy(end))) not in self._kept:
            links, domain = routes_of(period.model), self._domain
            rows: list[Row] = [{deme: fmpq(1)} for deme in range(len(links))]
            for group in (group for group in groups_of(period.model, range(len(links))) if len(group) > 1):
                branch = self._branch(period, group, end, [(i,) for i in range(len(group))])
                units = dense_array([{i: domain.convert(1)} for i in range(len(group))], len(group), domain)
                chances = crossed(branch, units, domain, backward=True)
                starts, ends = ([group[x.index(1)] for x in edge.states] for edge in (*branch.below, *branch.above))
                for deme, row in zip(starts, chances, strict=True):
                    reach = reached([deme], links)
                    rows[deme] = {to: chance for to, chance in zip(ends, row, strict=True) if to in reach}
            self._kept[key] = rows
        return self._kept[key]

    def _branch(self, period: Period, group: Group, end: Scalar | None, places: Iterable[tuple[int, ...]]) -> Branch:
        """With a start for each of these lists of the places of lineages."""
        states = (tuple(map(lineages_at.count, range(len(group)))) for lineages_at in places)
        return Branch(self._plan, [part_of(period, group)], end, Edge.of(states, frozenset()), self._budget)

    def _together(self, period: Period, group: Group, end: Scalar | None, above: np.ndarray | None) -> np.ndarray:
        domain, model = self._domain, part_of(period, group).model
        route = routes.PAIRS.choose(task := routes.Meeting(model, len(group), end is None, domain))
        self._budget.check(work := f"the pairs of {len(group):,} demes", route.cost(task), _FEWER)
        if route is routes.LYAPUNOV and (rates := steady_rates(model)) and isinstance(domain, Balls):
            if (waits := pair_times(*rates, domain, self._budget.meter(work, _FEWER))) is not None:
                return waits if period.start == 0 else waits + np.array([domain.convert(period.start)], dtype=object)
            self._budget.check(work, routes.PAIR_CHAIN.cost(task), _FEWER)
        matrix = np.full((len(group),) * 2, None)
        branch = self._branch(period, group, end, combinations_with_replacement(range(len(group)), 2))
        if lost := _lost(branch, above):
            if not (finite := [pair for i, pair in _pairs_of(branch).items() if i not in lost]):
                return matrix
            branch = self._branch(period, group, end, finite)
        pairs = _pairs_of(branch)
        if above is None:
            self._roots |= dict.fromkeys(group, branch)
        later = None if above is None else {i: above[pair] - domain.convert(end) for i, pair in pairs.items()}
        for place, wait in zip(branch.places, earned(branch, time, domain, later), strict=True):
            matrix[pairs[place]] = matrix[pairs[place][::-1]] = wait + domain.convert(period.start)
        return matrix


_FEWER = "use fewer demes"


def _pairs_of(branch: Branch) -> dict[int, tuple[int, ...]]:
    """The places of the two lineages, in each state that has two."""
    states = enumerate(branch.above[0].states)
    return {i: tuple(at for at, n in enumerate(x) for _ in range(n)) for i, x in states if sum(x) == 2}


def _lost(branch: Branch, above: np.ndarray | None) -> Collection[int]:
    """The states from which the pair may never meet."""
    if above is None:
        never = branch.process.stuck(branch.stages[-1], 1)
    else:
        never = [i for i, pair in _pairs_of(branch).items() if above[pair] is None]
    links = [dict.fromkeys(targets, fmpq(1)) for targets in branch.shape.targets] if never else []
    return reached(never, transposed(links, len(branch.shape))) if never else ()
