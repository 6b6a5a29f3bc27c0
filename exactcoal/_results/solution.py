"""The solution that users hold, in either view."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import product
from typing import Any, Self

import sympy

from .._arithmetic.domains import EXACT, Balls, Domain, Value, needs_numbers
from .._arithmetic.expressions import to_sympy
from .._arithmetic.functions import Scalar
from .._arithmetic.reading import read_integer, read_sequence
from .._formats.observed import read_observed
from .._models.base import Model
from .._models.chains.chain import lineages
from .._models.chains.spaces import State
from .._models.custom import Associated
from .._models.layouts.plan import Plan
from .._models.layouts.process import Process
from .._models.layouts.state_reward import StateReward
from .._models.parameters import bounded
from .._models.states import read_state
from .._solver.equations.observables import Observable
from .._solver.equations.rewards import length, time
from .._solver.laws import spectra
from .._solver.laws.alleles import Alleles, AnyAlleles
from .._solver.laws.any_sample import AnyBranch, AnyLineages, AnySites, is_symbolic, read_index
from .._solver.laws.covariance import correlation
from .._solver.laws.laws import Law, Lineages, MutationCount, Passage, TotalLength, check_time, is_negative, read_order
from .._solver.laws.likelihood import log_likelihood
from .._solver.laws.rewards import Accumulated
from .._solver.populations.chances import counts_of
from .._solver.quantities import alleles, matrices
from .._solver.quantities.any_sample import AnyPairs
from .._solver.quantities.branches import spectrum_probability
from .._solver.quantities.moments import moment
from .._solver.quantities.transforms import state_transform
from .._support import costs
from .._support.budget import DEFAULT_SECONDS, Budget
from .._support.caching import cached_property
from .._support.errors import InvalidValue, NoClosedForm, TooCostly, shown
from .._support.progress import track
from .display import solution_latex
from .distribution import Distribution
from .members import attribute, declared
from .statistics import covariance_of, statistics_of
from .variables import Locus, Variable
from .views import ExactView, NumericView, View

_FEW_MUTATIONS = 10


class Solution:
    """The master equation of one model and sample, solved. Get one from `solve`.

    Work is done when it is asked for, and kept. Results are exact SymPy objects, or after `numeric()`
    correctly rounded numbers.
    """

    model: Model
    """The model that was solved."""
    n0: Any
    """The sample: a number of lineages, a tuple of them for demes, or the state that a `StateModel` starts in."""

    _has_lineages = True

    def __init__(self, model: Model, n0: Any, budget: Budget, view: View, process: Process | None = None) -> None:
        self.model, self.n0, self._budget, self._view = model, n0, budget, view.under(budget)
        if process is not None:
            self._process = process

    @cached_property
    def _process(self) -> Process:
        return Process(Plan(self.model, self.n0), self._budget)

    def numeric(self, digits: int | None = None) -> Solution:
        """The same interface giving the nearest doubles, or with `digits` that many right digits."""
        return self._viewed(NumericView(digits, self._budget))

    def _viewed(self, view: NumericView) -> Solution:
        process = self._process
        process.plan.require_numbers()
        return type(self)(self.model, self.n0, self._budget, view, process)

    def _with_budget(self, budget: Budget) -> Self:
        return type(self)(self.model, self.n0, budget, self._view)

    @property
    def _domain(self) -> Domain:
        """A domain like the one that this view computes in, for estimates of cost."""
        return Balls(128) if self._view.is_numeric else EXACT

    @property
    @attribute
    def states(self) -> list[State]:
        """What the rows and columns of `matrix` stand for: 1 … n0, or with demes the reachable tuples."""
        return sorted(matrices.full_chain(self._process, None).states, key=lambda state: (lineages(state), state))

    @property
    @attribute
    @declared
    def matrix(self) -> Any:
        """W, with `matrix[k-1, n-1]` the jump from n to k. Columns sum to 0, or in discrete time to 1."""
        chain = matrices.full_chain(self._process, self._domain)
        self._process.workload.allow(
            "the matrix", costs.symbolic_steps(chain.jump_count) + costs.cells(len(chain) ** 2)
        )
        shown_at = {chain.index[read_state(state, "")]: at for at, state in enumerate(self.states)}

        def entry(k: int, n: int, domain: Domain) -> Value:
            return domain.convert(chain.eigenvalue(n)) if k == n else chain.rows(domain)[n][k]

        places = [(k, n) for n, targets in enumerate(chain.targets) for k in (*targets, n)]
        value = self._view.function(entry)
        return self._view.table(
            {(shown_at[k], shown_at[n]): value(k, n) for k, n in track(places, "matrix")}, len(chain)
        )

    @property
    @attribute
    @declared
    def eigenvalues(self) -> Any:
        """The diagonal of `matrix`, for 1 … n0 lineages."""
        matrices.require_plain_modes(self._process, "eigenvalues")
        chain = matrices.full_chain(self._process, None)
        return self._view.stack([self._view.constant(chain.eigenvalue(i)) for i in range(len(chain))])

    @declared
    def amplitude(self, n: Any, k: Any) -> Any:
        """The weight of mode k in P(n, t), which is `amplitudes[n-1, k-1]`."""
        matrices.require_plain_modes(self._process, "amplitude")
        n, k = self._level(n, "n"), self._level(k, "k")
        return self._view.value(partial(matrices.amplitude, self._process, n, k))

    @property
    @attribute
    @declared
    def amplitudes(self) -> Any:
        """The upper triangular A with P(n, t) = Σ_k A[n-1, k-1]·exp(λ_k t), or ·λ_kᵗ in discrete time."""
        return self._amplitudes.copy() if self._view.is_numeric else self._amplitudes

    @cached_property
    def _amplitudes(self) -> Any:
        process = self._process
        matrices.require_plain_modes(process, "amplitudes")
        matrices.check_all_amplitudes(process, self._domain)
        places = ((n, k) for k in track(range(process.n0), "amplitudes") for n in range(k + 1))
        value = self._view.function(partial(matrices.amplitude, process))
        return self._view.table({(n, k): value(n + 1, k + 1) for n, k in places}, process.n0)

    def _level(self, n: Any, name: str) -> int:
        return read_integer(n, name, 1, self._process.n0)

    def _over_states(self, n: Any, result: Any, **arguments: Any) -> Any:
        """`result(observable, argument)`, for a number of lineages or, with demes, a tuple of counts."""
        plan = self._process.plan
        least = plan.fewest_lineages
        if not isinstance(n, tuple) or not plan.has_demes:
            return self._view.each(
                lambda level, x: result(Observable("level", read_integer(level, "n", least, plan.copies)), x),
                {"n": n, **arguments},
            )
        state = tuple(read_integer(count, "a count in n", 0) for count in read_sequence(n, "n", "(1, 1)"))
        if len(state) not in plan.deme_counts or not 1 <= sum(state) <= self._process.n0:
            raise InvalidValue(f"n must have a count for each deme, and 1 to {self._process.n0} in all, not {shown(n)}")
        return self._view.each(partial(result, Observable("state", state)), arguments)

    @declared
    def probability(self, n: Any, t: Any) -> Any:
        """P(n, t), the probability of n ancestors at time t. With demes, n is a total or a tuple of counts."""

        def at(observable: Observable, time: Any) -> Any:
            if is_negative(time):
                if not self._view.is_numeric:
                    raise InvalidValue(f"t must not be negative, but is {shown(t)}")
                return self._view.constant(0)
            check_time(time, self.model.discrete)
            self._process.plan.refuse_as_time(time)
            return self._view.value(lambda domain: counts_of(self._process, domain).expect(observable, time, domain))

        if is_symbolic(n) and self._process.plan.has_lineages:
            law = partial(AnyLineages, self._in_symbols(n))
            return self._view.each(lambda x: self._view.value(partial(law(x).density, read_index(n, "n"))), {"t": t})
        return self._over_states(n, at, t=t)

    def probabilities(self, t: Any) -> Any:
        """P(n, t) for n = 1 … n0, or for each of a `StateModel`'s `states`: a list, or the first axis of an array."""
        matrices.check_all_probabilities(self._process, self._domain)
        return self._view.stack([self.probability(n, t) for n in track(self._listed(), "probabilities")])

    def _listed(self) -> Iterable[Any]:
        return range(1, self._process.n0 + 1)

    @declared
    def transform(self, n: Any, s: Any) -> Any:
        """The Laplace transform of P(n, ·), or in discrete time its Z-transform Σ_t P(n, t)·s^(−t)."""
        process = self._process
        return self._over_states(
            n, lambda seen, x: self._view.transform(partial(state_transform, process, seen), x), s=s
        )

    def _distribution(self, variable: Variable, law: Any) -> Distribution[Solution]:
        return Distribution(self, variable, law.discrete, lambda: law)

    @cached_property
    @attribute
    @declared
    def tmrca(self) -> Distribution[Solution]:
        """The time to the most recent common ancestor: the first with one lineage."""
        return self._distribution(Variable("tmrca"), self._passage(1))

    @declared
    def time_to(self, n: Any) -> Distribution[Solution]:
        """The first time with at most n lineages."""
        return self._distribution(Variable("time_to", (n,)), self._passage(n))

    def _passage(self, n: Any) -> Any:
        return Passage(self._process, self._level(n, "n"))

    @cached_property
    @attribute
    @declared
    def total_length(self) -> Distribution[Solution]:
        """The total length of the branches below the common ancestor."""
        return self._distribution(Variable("total_length"), self._length())

    def _length(self) -> Law:
        return TotalLength(self._process)

    @declared
    def lineages(self, t: Any) -> Distribution[Solution]:
        """The number of ancestors at time t. In the numeric view, t may be an array."""
        self._view.each(lambda x: self._ancestors(x).discrete, {"t": t})  # Bad times are refused now, not at first use.
        return Distribution(self, Variable("lineages", (t,)), True, self._ancestors, t=t)

    def _ancestors(self, t: Any) -> Law:
        return Lineages(self._process, t)

    def _in_symbols(self, index: sympy.Expr) -> AnyPairs:
        """For a symbol in place of a number of lineages or samples."""
        if self._view.is_numeric:
            raise needs_numbers(index.free_symbols)
        if not self._process.plan.one_time:
            raise InvalidValue(f"with samples from the past, {index} must be a whole number")
        return AnyPairs(self.model, self._process.n0, self._budget)

    @declared
    def segregating_sites(self, mu: Any) -> Distribution[Solution]:
        """The number of mutations on the tree, at rate mu per lineage per unit of time."""
        return self._distribution(Variable("segregating_sites", (mu,)), self._sites(self._mutation_rate(mu)))

    def _sites(self, rate: Scalar) -> Law:
        return MutationCount(TotalLength(self._process), rate)

    def _mutation_rate(self, mu: Any) -> Scalar:
        rate = bounded(mu, "mu", zero=True)
        if self._view.is_numeric and (symbols := to_sympy(rate).free_symbols):
            raise needs_numbers(symbols)
        return rate

    @declared
    def associated(self) -> Solution:
        """The solution of the paper's associated process, W′ = W/n.

        Its `tmrca` is the total length in continuous time. In discrete time only their means agree.
        """
        plan = self._process.plan
        if not plan.constant:
            raise InvalidValue(f"this model has no associated process, because {plan.why_varying()}")
        return Solution(Associated(plan.periods[0].model), plan.first_state, self._budget, self._view)

    @declared
    def joint_moment(self, p: Any, q: Any) -> Any:
        """E[T^p L^q], for T_MRCA and the total length."""
        p, q = read_order(p, "p", 0, self._budget), read_order(q, "q", 0, self._budget)
        return self._view.value(partial(moment, self._process, 1, {time: p, length: q}))

    @declared
    def accumulated(self, reward: Callable[[Any], Any]) -> Distribution[Solution]:
        """`reward(state)` summed over time, up to `tmrca`. A state is what `states` lists; no reward is negative."""
        given = StateReward.of(reward)
        return self._distribution(Variable("accumulated", (given,)), Accumulated(self._process, given.values))

    def locus(self, index: Any) -> Locus:
        """Locus 0 or 1 of `TwoLoci`, with its `tmrca` and `total_length`."""
        raise InvalidValue(f"locus is for TwoLoci, and {shown(self.model)} has one locus")

    def _combination(self, terms: tuple, constant: sympy.Expr) -> Distribution[Solution]:
        (law,) = statistics_of(self, [(terms, constant)])
        return self._distribution(Variable("combination", (terms, constant)), law)

    @declared
    def covariance(self, x: Any = None, y: Any = None) -> Any:
        """Of any two times, lengths, rewards or numbers of mutations: by default, T_MRCA and the total length."""
        return self._view.value(covariance_of(self, x, y)[0])

    @declared
    def correlation(self, x: Any = None, y: Any = None) -> Any:
        """Of the same two as in `covariance`."""
        return self._view.value(partial(correlation, *covariance_of(self, x, y)))

    @declared
    def sfs(self, *, folded: bool = False, normalized: bool = False, mu: Any = None) -> Any:
        """The expected length of the branches above i = 1 … n0−1 samples, at index i − 1.

        With `mu`, it is the expected number of mutations: the site-frequency spectrum. `folded` adds entry n0−i to
        entry i and stops at n0/2. `normalized` divides by the expected total length, so the sum is 1.
        Samples from several demes or times are pooled.
        """
        n0, form = self._process.n0, self._form(folded, normalized, mu)
        classes = range(1, n0 // 2 + 1 if folded else n0)
        return self._view.stack([self._spectrum_entry(i, form) for i in classes])

    def _form(self, folded: bool, normalized: bool, mu: Any) -> spectra.Form:
        if normalized and mu is not None:
            raise InvalidValue("a normalized spectrum has no mutation rate; give one or the other")
        return spectra.Form(folded, normalized, None if mu is None else self._mutation_rate(mu))

    def _spectrum_entry(self, i: int, form: spectra.Form) -> Any:
        return self._view.value(partial(spectra.spectrum_entry, self._process, i, form))

    @declared
    def joint_sfs(self, *, folded: bool = False, normalized: bool = False, mu: Any = None) -> Any:
        """The expected length above i, j, … samples of each deme or `Sample`, at `[i, j, …]`.

        The two corners are 0. `folded` is as in dadi and moments: an entry with under half of the samples takes
        in its mirror image, one with half gets the mean of the two, and the rest are 0.
        """
        shape = [n + 1 for n in self._process.plan.axes]
        process, form = self._process, self._form(folded, normalized, mu)
        self._joint_entry((0,) * len(shape), form)  # Too many entries are refused before they are listed.
        entries = self._view.values(
            lambda at, domain: spectra.joint_entry(process, at, form, domain), list(product(*map(range, shape)))
        )
        return self._view.array(entries, shape)

    def _joint_entry(self, at: tuple[int, ...], form: spectra.Form) -> Any:
        return self._view.value(partial(spectra.joint_entry, self._process, at, form))

    @declared
    def sfs_covariance(self, i: Any = None, j: Any = None, *, mu: Any = None) -> Any:
        """Of the lengths above i and j samples; with `mu`, of the numbers of mutations.

        With no i and j it is the matrix that has these at `[i-1, j-1]`. For Kingman, n0, i and j may be symbols.
        """
        if i is not None or j is not None:
            if mu is None:
                return self.covariance(self.branch_length(i), self.branch_length(j))
            return self.covariance(self.mutations(i, mu), self.mutations(j, mu))
        side, rate = self._process.n0 - 1, None if mu is None else self._mutation_rate(mu)
        entry = cache(partial(self._covariance_entry, rate=rate))
        if side:
            entry(1, 1)
        places = product(range(side), repeat=2)
        return self._view.table({(i, j): entry(min(i, j) + 1, max(i, j) + 1) for i, j in places}, side)

    def _covariance_entry(self, i: int, j: int, rate: Scalar | None) -> Any:
        return self._view.value(partial(spectra.covariance_entry, self._process, i, j, rate))

    @declared
    def branch_length(self, i: Any) -> Distribution[Solution]:
        """The length of the branches above i samples. A tuple names an entry of the joint spectrum."""
        return self._distribution(Variable("branch_length", (i,)), self._branch(i))

    def _branch(self, i: Any) -> Any:
        size = self._size(i)
        return (
            AnyBranch(self._in_symbols(size), size) if is_symbolic(size) else spectra.BranchLength(self._process, size)
        )

    def _size(self, i: Any) -> Any:
        """A class of the spectrum, an entry of the joint one, or a symbol."""
        if not isinstance(i, tuple | list):
            return read_index(i, "i") if is_symbolic(i) else read_integer(i, "i", 1, self._process.n0 - 1)
        axes = self._process.plan.axes
        if len(i) != len(axes):
            raise InvalidValue(f"i must have a count for each of the sample's {len(axes)} axes, not {shown(i)}")
        entry = tuple(read_integer(x, "a count in i", 0, most) for x, most in zip(i, axes, strict=True))
        total = read_integer(sum(entry), "the sum of i", 1, self._process.n0 - 1)
        return entry if len(axes) > 1 else total

    @declared
    def mutations(self, i: Any, mu: Any) -> Distribution[Solution]:
        """The number of mutations above i samples. A tuple names an entry of the joint spectrum."""
        branches, rate = self._branch(i), self._mutation_rate(mu)
        law = AnySites(branches, rate) if isinstance(branches, AnyBranch) else MutationCount(branches, rate)
        return self._distribution(Variable("mutations", (i, mu)), law)

    @declared
    def alleles(self, mu: Any) -> Distribution[Solution]:
        """The number of alleles in the sample, if each mutation makes a new one."""
        return self._distribution(Variable("alleles", (mu,)), self._alleles(self._mutation_rate(mu)))

    def _alleles(self, rate: Scalar) -> Law:
        return Alleles(self._process, rate, lambda k: AnyAlleles(self._in_symbols(k), rate))

    @declared
    def sfs_log_likelihood(self, data: Any, mu: Any = None) -> Any:
        """Of an observed spectrum, pooled or joint: a Poisson term for each entry that is not masked.

        `data` is an array, a `Spectrum` of moments or dadi, or the path of a file. `mu` is the mutation rate of all the
        sites together. With none it takes its best value, as in dadi's `ll_multinom`.
        """
        observed, rate = read_observed(data, self._process.plan.origins), self._form(False, False, mu).rate
        return self._view.value(partial(log_likelihood, self._process, *observed, rate), relative=True)

    @declared
    def pairwise_differences(self, mu: Any) -> Distribution[Solution]:
        """Tajima's π, the mean number of differences between two copies. It has a mean and a variance."""
        return self._distribution(Variable("pairwise_differences", (mu,)), self._differences(self._mutation_rate(mu)))

    def _differences(self, rate: Scalar) -> Law:
        return spectra.PairwiseDifferences(self._process, rate)

    @declared
    def sfs_probability(self, counts: Any, mu: Any) -> Any:
        """The chance of exactly `counts[i-1]` mutations above i samples, for every i = 1 … n0−1."""
        listed = [read_integer(k, "a count of mutations", 0) for k in read_sequence(counts, "counts", "(2, 0, 1)")]
        if len(listed) != self._process.n0 - 1:
            raise InvalidValue(f"counts must have n0 − 1 = {self._process.n0 - 1} entries, not {len(listed)}")
        try:
            return self._view.value(partial(spectrum_probability, self._process, listed, self._mutation_rate(mu)))
        except TooCostly as error:
            if sum(listed) <= _FEW_MUTATIONS or isinstance(error, NoClosedForm):
                raise
            raise TooCostly(
                f"sfs_probability is for the few mutations of one block that does not recombine, and {sum(listed):,} "
                "would pass the budget; for the spectrum of many sites, use sfs_log_likelihood(counts, mu)"
            ) from error

    @declared
    def allele_probability(self, sizes: Any, mu: Any) -> Any:
        """The chance that the sample's alleles have these sizes, in any order, under infinite alleles."""
        listed = [read_integer(k, "each of sizes", 1) for k in read_sequence(sizes, "sizes", "(3, 1, 1)")]
        if sum(listed) != self._process.n0:
            raise InvalidValue(f"sizes must sum to n0 = {self._process.n0}, not {sum(listed)}")
        return self._view.value(partial(alleles.allele_probability, self._process, listed, self._mutation_rate(mu)))

    def __reduce__(self) -> tuple:
        return _restored, (
            type(self),
            self.model,
            self.n0,
            self._budget.seconds,
            self._view.is_numeric,
            self._view.digits,
        )

    def __repr__(self) -> str:
        budget = "" if self._budget.seconds == DEFAULT_SECONDS else f", budget={self._budget.seconds:g}"
        view = f".numeric({self._view.digits or ''})" if self._view.is_numeric else ""
        return f"solve({self.model!r}, n0={shown(self.n0)}{budget}){view}"

    def _repr_latex_(self) -> str:
        return solution_latex(self)


def _restored(
    cls: type[Solution], model: Model, n0: Any, seconds: float, numeric: bool, digits: int | None
) -> Solution:
    solution = cls(model, n0, Budget(seconds), ExactView(Budget(seconds)))
    return solution.numeric(digits) if numeric else solution
