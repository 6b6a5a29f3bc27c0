"""Bounding what is left of an infinite sum, by the ratio of its terms.

The ratio of term k + 1 to term k must be a rational function of k, times exp(a + b·k) with b ≤ 0. Written in
u = 1/k, the rational function is enclosed at once for all k from K on, by giving u the ball [0, 1/K]. If the
ratio is then at most r < 1, the terms from K on sum to at most |term K|/(1 − r).
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import sympy
from flint import arb, arb_poly, ctx

from .._support.errors import InvalidValue, shown
from .expressions import Power
from .special import Number, ball, real

_PATIENCE = 2000


def by_exponent(term: sympy.Expr, k: sympy.Symbol) -> dict[sympy.Expr, sympy.Expr]:
    """A term as Σ factor·exp(exponent), over the exponents that hold k."""
    if (term.is_Pow or term.func is Power) and not term.args[0].is_nonpositive and _is_quadratic(term.args[1], k):
        return {term.args[1] * sympy.log(term.args[0]): sympy.S.One}
    powers = term.atoms(sympy.exp, sympy.Pow, Power)
    if not any(x.args[-1].has(k) for x in powers) or not (term.is_Add or term.is_Mul or term.func is sympy.exp):
        return {sympy.S.Zero: term}
    if term.func is sympy.exp:
        return {term.args[0]: sympy.S.One}
    parts = [by_exponent(part, k).items() for part in term.args]
    groups: dict[sympy.Expr, sympy.Expr] = {}
    for choice in product(*parts) if term.is_Mul else ([pair] for part in parts for pair in part):
        exponent = sympy.Add(*(x for x, _ in choice))
        groups[exponent] = groups.get(exponent, 0) + sympy.Mul(*(factor for _, factor in choice))
    return groups


def _is_quadratic(exponent: sympy.Expr, k: sympy.Symbol) -> bool:
    """Linear growth gives such powers. Those with a linear exponent are part of the ratio of terms."""
    return bool(exponent.is_polynomial(k)) and sympy.degree(exponent, k) > 1


def tail_bound(
    node: Any, build: Callable[[sympy.Expr], Callable], slot: int
) -> Callable[[list, Number, Number], arb | None]:
    """A function of the variables, term K and the sum before it: a ball around the rest, once that is negligible."""
    k = node.limits[-1][0]
    (exponent, rest), *_ = by_exponent(node.function, k).items()
    step = sympy.expand(exponent.subs(k, k + 1) - exponent)
    ratio = sympy.hypersimp(rest, k) if isinstance(node, sympy.Sum) and len(node.limits) == 1 else None
    if ratio is None or not step.is_polynomial(k) or sympy.degree(step, k) > 1:
        raise InvalidValue(f"the tail of {shown(node)} cannot be bounded")
    above, below = (
        [build(c) for c in sympy.Poly(part, k).all_coeffs()] for part in sympy.fraction(sympy.together(ratio))
    )
    offset, slope, excess = build(step.coeff(k, 0)), build(step.coeff(k, 1)), len(above) - len(below)

    def tail(values: list, term: Number, total: Number) -> arb | None:
        at, size = values[slot], ball(abs(term))
        if at == _PATIENCE and not ball(real(slope(values))) < 0:
            limit = abs(ball(above[0](values)) / ball(below[0](values))) * ball(real(offset(values))).exp()
            if excess > 0 or (excess == 0 and not limit < 1):
                raise InvalidValue(f"{shown(node)} diverges here, or converges too slowly for its tail to be bounded")
        if at < 1 or at % 4 or not size.abs_upper() <= ball(abs(total)).abs_upper() * arb((1, -ctx.prec)):
            return None
        falling = ball(real(slope(values)))
        # A power of k falls with the exponential from k = excess/|b| on.
        if not falling * at + max(excess, 0) <= 0:
            return None
        u = arb(0).union(1 / arb(at))
        top, bottom = (arb_poly([ball(real(c(values))) for c in part])(u) for part in (above, below))
        r = top.abs_upper() / bottom.abs_lower() * arb(at) ** excess * (ball(real(offset(values))) + falling * at).exp()
        return arb(0, (size / (1 - r)).abs_upper()) if r < 1 else None

    return tail
