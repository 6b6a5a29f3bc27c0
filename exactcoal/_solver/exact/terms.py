"""Writing a mode as functions of time, in the form that its roots allow."""

import sympy
from flint import fmpq
from sympy import Expr, S

from ..._arithmetic import polynomials
from ..._arithmetic.domains import Value
from ..._arithmetic.expressions import Combination, combine, split_root, to_sympy
from ..._arithmetic.root_sums import RootSum
from ..._models.chains.chain import total
from ..equations.clock import Continuous
from .residues import ROOT, Mode

Terms = list[tuple[Expr, Value]]


def terms_of(mode: Mode, clock: Continuous, t: Expr, compact: bool, *, of_length: bool = False) -> Terms:
    """Functions of t, each with its weight. If `compact`, the weights of one root are taken inside."""
    if len(mode.factor) == 2:
        return [(clock.mode(to_sympy(-mode.factor[0]), mode.power, t), mode.weight[0])]
    if of_length:
        return _periodic(mode, t)
    compact = compact and not any(isinstance(weight, Combination) for weight in mode.weight)
    return (_radicals if len(mode.factor) == 3 else _root_sums)(mode, clock, t, compact)


def _gathered(parts: Terms, compact: bool) -> Terms:
    return [(sympy.Add(*(part * to_sympy(weight) for part, weight in parts)), fmpq(1))] if compact else parts


def _radicals(mode: Mode, clock: Continuous, t: Expr, compact: bool) -> Terms:
    constant, slope, *_ = *mode.weight, fmpq(0)
    middle = -mode.factor[1] / 2
    outside, radical = split_root(middle**2 - mode.factor[0])
    terms = []
    for half in (outside, -outside):
        shape = clock.mode(to_sympy(combine([(S.One, middle), (radical, half)])), mode.power, t)
        parts = _gathered([(S.One, constant + slope * middle), (radical, slope * half)], compact)
        terms += [(part * shape, weight) for part, weight in parts]
    return terms


def _root_sums(mode: Mode, clock: Continuous, t: Expr, compact: bool) -> Terms:
    polynomial = sympy.PurePoly([to_sympy(c) for c in reversed(mode.factor)], ROOT).clear_denoms(True)[1]
    parts = _gathered([(ROOT**i, weight) for i, weight in enumerate(mode.weight)], compact)
    shape = clock.mode(ROOT, mode.power, t)
    return [(RootSum.of(polynomial, sympy.Lambda(ROOT, part * shape)), w) for part, w in parts]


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
