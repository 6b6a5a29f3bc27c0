"""`lambdify` on 1,000 points, beside SymPy's own with mpmath at the fewest digits that give the same doubles."""

import mpmath
import numpy as np
import sympy

import exactcoal as ec

from .timing import GRID, report, timed

N, t = sympy.symbols("N t", positive=True)
n = sympy.Symbol("n", positive=True, integer=True)


def beside_sympy(task: str, symbols: list, formula: sympy.Expr, fixed: tuple, points: np.ndarray) -> None:
    def theirs() -> list[float]:
        function = sympy.lambdify(symbols, formula, "mpmath")
        return [float(function(*fixed, mpmath.mpf(x))) for x in points]

    our_time, exact = timed(lambda: ec.lambdify(symbols, formula)(*fixed, points))
    for digits in range(20, 400, 10):
        with mpmath.workdps(digits):
            their_time, rough = timed(theirs, 1)
        if rough == exact.tolist():
            return report(task, our_time, f"SymPy with {digits} digits", their_time)
    raise AssertionError(f"{task}: SymPy never agrees")


def main() -> None:
    growth = ec.solve(ec.Kingman(ec.ExponentialGrowth(N, 1)), 10).tmrca.mean()
    beside_sympy("cdf, n0 = 20", [t], ec.solve(ec.Kingman(), 20).tmrca.cdf(t), (), GRID)
    beside_sympy("cdf as a sum, at n0 = 20", [n, t], ec.solve(ec.Kingman(), n).tmrca.cdf(t), (20,), GRID)
    beside_sympy(
        "Wright–Fisher mean, n0 = 20", [N], ec.solve(ec.WrightFisher(N), 20).tmrca.mean(), (), 100 + 1e3 * GRID
    )
    beside_sympy("mean under growth, n0 = 10", [N], growth, (), GRID)
