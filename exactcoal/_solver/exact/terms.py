"""Writing a mode as functions of time, in the form that its roots allow."""

import sympy
from flint import fmpq
from sympy import Expr

from ..._arithmetic import polynomials
from ..._arithmetic.domains import Value
from ..._arithmetic.expressions import as_combination, to_sympy
from ..._models.chains.chain import total
from ..equations.clock import Continuous
from .residues import ROOT, Mode
from .short_forms import OverRoots

Terms = list[tuple[Expr, Value]]


def terms_of(mode: Mode, clock: Continuous, t: Expr, *, of_length: bool = False) -> Terms:
    """Functions of t, each with its weight. All states are written over the same few, as later epochs need."""
    if len(mode.factor) == 2:
        return [(clock.mode(to_sympy(-mode.factor[0]), mode.power, t), mode.weight[0])]
    if of_length:
        return _periodic(mode, t)
    outside, shape = clock.mode(ROOT, mode.power, t).as_independent(ROOT, as_Add=False)
    scale = as_combination(outside)
    return [(OverRoots.of(mode.factor, i, shape), weight * scale) for i, weight in enumerate(mode.weight)]


def _periodic(mode: Mode, t: Expr) -> Terms:
    """For the total length in discrete time, where some power of the roots is a scalar.

    The sum over the roots is then a power of that scalar, times a weight that repeats.
    """

    def times_root(polynomial: list[Value]) -> list[Value]:
        return polynomials.divide([fmpq(0), *polynomial], mode.factor)[1]

    power, period = times_root([fmpq(1)]), 1
    while len(power) > 1:
        power, period = times_root(power), period + 1
    degree, multiples = len(mode.factor) - 1, [mode.weight]
    while len(multiples) < period + degree:
        multiples.append(times_root(multiples[-1]))
    # The sum of a polynomial over the roots is the trace of multiplying by it.
    traces = [total([p[i] for i, p in enumerate(multiples[r : r + degree]) if i < len(p)]) for r in range(period)]
    rest = sympy.Mod(t - mode.power, period)
    cases = [(to_sympy(trace), sympy.Eq(rest, r) if r + 1 < period else True) for r, trace in enumerate(traces)]
    growth = to_sympy(power[0]) ** sympy.floor((t - mode.power) / period) * sympy.binomial(t, mode.power)
    return [(sympy.Piecewise(*cases, evaluate=False) * growth, fmpq(1))]
