"""Bounding what is left of an infinite sum, by the ratio of its terms.

The ratio of term k + 1 to term k must be a rational function of k, times exp(a + b·k) with b ≤ 0. Written in
u = 1/k, the rational function is enclosed at once for all k from K on, by giving u the ball [0, 1/K]. If the
ratio is then at most r < 1, the terms from K on sum to at most |term K|/(1 − r).
"""

from collections.abc import Callable
from typing import Any

import sympy
from flint import arb, arb_poly, ctx

from .._support.errors import InvalidValue, shown
from .special import Number, ball, real


def tail_bound(
    node: Any, build: Callable[[sympy.Expr], Callable], slot: int
) -> Callable[[list, Number, Number], arb | None]:
    """A function of the variables, term K and the sum before it: a ball around the rest, once that is negligible."""
    k, terms = node.limits[-1][0], sympy.Add.make_args(node.function)
    exponentials = [x for x in sympy.Mul.make_args(sympy.factor_terms(node.function)) if isinstance(x, sympy.exp)]
    exponent = sympy.Add(*(x.args[0] for x in exponentials))
    rest = (
        sympy.powsimp(node.function / sympy.Mul(*exponentials))
        if len(terms) == 1
        else sympy.factor(node.function / sympy.Mul(*exponentials))
    )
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
