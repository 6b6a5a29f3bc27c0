"""Which equations stand for a solution or a distribution."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, combinations_with_replacement, count
from typing import Any

import sympy

from .._printing.tex_names import state_latex, text_latex
from .._results.access import has_lineages, is_numeric, plan_of, variable_of
from .._results.distribution import Distribution
from .._results.solution import Solution
from .._results.unsampled.pairs import Pairs
from .._support.declarations import QUANTITIES
from .._support.errors import InvalidValue, NoClosedForm, TooCostly

Equation = tuple[str, Any]


def of_solution(solution: Solution) -> Iterator[Equation]:
    """Every P(n, t), then the means and variances of the time and the length."""
    if not is_numeric(solution):
        t, n = _symbol("t", solution), _symbol("n", solution)
        if has_lineages(solution) and isinstance(solution.n0, sympy.Expr):
            yield from _if_defined(f"P({n}, {t})", partial(solution.probability, n, t))
        else:
            for _, formulas in _if_defined("P", partial(solution.probabilities, t)):
                levels = range(1, len(formulas) + 1) if has_lineages(solution) else map(state_latex, solution.states)
                yield from ((f"P({level}, {t})", formula) for level, formula in zip(levels, formulas, strict=True))
    has_length = has_lineages(solution) and solution.n0 is not sympy.oo
    for distribution in (solution.tmrca, solution.total_length) if has_length else (solution.tmrca,):
        yield from _moments(distribution, variable_of(distribution).latex())


def of_distribution(distribution: Distribution, name: str | None) -> Iterator[Equation]:
    """The law in the shortest form that it has, then the mean and the variance."""
    solution, kind = distribution.solution, variable_of(distribution).name
    name = name or variable_of(distribution).latex()
    form = None if is_numeric(solution) else QUANTITIES[kind].shown_by
    if form is None:
        pass
    elif form == "pmf":
        n = _symbol(QUANTITIES[kind].variable or "n", solution)
        levels = [n] if isinstance(solution.n0, sympy.Expr) else range(1, plan_of(solution).copies + 1)
        yield from ((f"P({name} = {level})", distribution.pmf(level)) for level in levels)
    elif kind == "segregating_sites" and isinstance(solution.n0, sympy.Expr) and not solution.model.discrete:
        k = _symbol("k", solution)
        yield from _if_defined(f"P({name} = {k})", lambda: distribution.pmf(k))
    elif form == "transform" and not distribution.discrete:
        s = _symbol("s", solution)
        yield from _if_defined(rf"\mathrm{{E}}[e^{{-{s} {name}}}]", lambda: distribution.transform(s))
    elif distribution.discrete and (form == "transform" or kind == "total_length"):
        s = _symbol("s", solution)
        yield from _if_defined(rf"\mathrm{{E}}[{s}^{{-{name}}}]", lambda: distribution.transform(s))
    else:
        x = _symbol("x" if kind == "total_length" else "t", solution)
        yield from _if_defined(rf"P({name} \le {x})", lambda: distribution.cdf(x))
    yield from _moments(distribution, name)


def of_pairs(pairs: Pairs) -> Iterator[Equation]:
    """The mean time of each pair of the demes that live at time 0."""
    times, names = pairs.times(), [text_latex(x) if isinstance(x, str) else x for x in pairs.demes]
    for (i, a), (j, b) in combinations_with_replacement(enumerate(names), 2):
        yield rf"\mathrm{{E}}[T_{{{a},{b}}}]", times[i, j]


def _moments(distribution: Distribution, name: str) -> Iterator[Equation]:
    yield from _if_defined(rf"\mathrm{{E}}[{name}]", distribution.mean)
    yield from _if_defined(rf"\mathrm{{Var}}[{name}]", distribution.variance)


def _if_defined(side: str, compute: Callable[[], Any]) -> Iterator[Equation]:
    try:
        yield side, compute()
    except NoClosedForm:
        return
    except TooCostly:
        raise
    except InvalidValue:
        return  # An infinite moment, or a law that the model does not have.


def _symbol(name: str, solution: Solution) -> sympy.Symbol:
    taken = {symbol.name for symbol in solution.model.free_symbols} | {str(solution.n0)}
    names = chain([name], (f"{name}{number}" for number in count(1)))
    return sympy.Symbol(next(free for free in names if free not in taken), positive=True)
