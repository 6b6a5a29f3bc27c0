"""The variances of Tajima's and of Fu and Li's statistics, each checked against fixed samples."""

import sympy
from page import say, section, show, vanishes

import exactcoal as ec

n, theta = sympy.Symbol("n", integer=True, positive=True), sympy.Symbol("theta", positive=True)
mu = theta / 2


def derive(statistic, name):
    """`statistic(sol, n)` has the mean 0."""
    variance = statistic(ec.solve(ec.Kingman(), n), n).variance()
    for n0 in map(sympy.Integer, range(3, 9)):
        fixed = statistic(ec.solve(ec.Kingman(), n0), n0)
        assert fixed.mean() == 0
        assert vanishes(variance.subs(n, n0).doit() - fixed.variance())
    show(variance, f"Var[{name}]")


def watterson(sol, n):
    return sol.segregating_sites(mu) / sympy.harmonic(n - 1)


section("Tests of neutrality", r"Set by the package, and checked against $n = 3, \ldots, 8$.")
say(r"""Each test compares two estimates of $\theta$. With $S$ segregating sites and the harmonic number $H_{n-1}$,
Tajima (1989) takes $d = \pi - S/H_{n-1}$. Its variance is his $c_1\theta + c_2\theta^2$:""")
derive(lambda sol, n: sol.pairwise_differences(mu) - watterson(sol, n), "d")
say(r"Fu and Li (1993) compare $S$ with the $\xi_1$ mutations on external branches, by $D = S/H_{n-1} - \xi_1$:")
derive(lambda sol, n: watterson(sol, n) - sol.mutations(1, mu), "D")
say(r"Their $F = \pi - \xi_1$ needs a sum over the covariances of Fu (1995). For ten copies it has")
ten = ec.solve(ec.Kingman(), 10)
show((ten.pairwise_differences(mu) - ten.mutations(1, mu)).variance(), "Var[F]")
say(r"Without an outgroup, singletons are $\xi_1 + \xi_{n-1}$. Then $D^*$ for ten copies has the variance")
show((watterson(ten, 10) - (ten.mutations(1, mu) + ten.mutations(9, mu)) * 9 / 10).variance(), "V")
