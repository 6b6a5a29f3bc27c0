"""Special functions in balls, where Arb's own would lose most of the precision."""

from flint import arb, ctx


def scaled_e1(x: arb) -> arb:
    """G = eˣ·E₁(x), which for x < 0 is −eˣ·Ei(−x).

    Below x ≈ precision, Arb sums a series that cancels by up to 3x bits, and would blow up the radius of x
    as much. So the midpoint is taken with that many more. From G′ = G − 1/x, moving it by r changes G by at
    most (|G| + 1/|x|)·(eʳ − 1).
    """
    middle, precision = x.mid(), ctx.prec
    try:
        ctx.prec = precision + 16 + (3 * int(float(abs(middle))) if abs(middle) < precision else 0)
        value = middle.exp() * (middle.expint(1) if middle > 0 else -(-middle).ei())
    finally:
        ctx.prec = precision
    # For x > 0 the slope is below 1/x², which also serves a radius that is not small.
    moved = x.rad() / x.lower() ** 2 if x > 1 else (abs(value) + 1 / x.abs_lower()) * x.rad().expm1()
    return value + arb(0, moved.upper())
