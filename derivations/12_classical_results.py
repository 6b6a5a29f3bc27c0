"""The textbook formulas, each checked against fixed samples."""

import sympy
from page import N, say, section, show, vanishes

import exactcoal as ec

n, k, i = sympy.symbols("n k i", integer=True, positive=True)
theta, rho, tau = sympy.symbols("theta rho tau", positive=True)


def general(ask, name, **point):
    formula = ask(ec.solve(ec.Kingman(N), n), *sympy.symbols(list(point), integer=True, positive=True))
    for n0 in range(3, 9):
        at = {n: n0, i: point.get("i", 1), k: point.get("k", 1)}
        assert vanishes(formula.subs(at).doit() - ask(ec.solve(ec.Kingman(N), n0), *point.values()))
    show(formula, name)


section("Classical results", r"Set by the package; those in $n$ are checked against $n = 3, \ldots, 8$.")
mu = theta / (2 * N)
say(r"With $\theta = 2N\mu$, the segregating sites of $n$ copies (Watterson 1975, Tavar\'e 1984) have")
general(lambda sol: sol.segregating_sites(mu).mean(), "E[S]")
general(lambda sol: sol.segregating_sites(mu).variance(), "Var[S]")
general(lambda sol, k: sol.segregating_sites(mu).pmf(k), "P(S = k)", k=2)
say("The pairwise differences (Tajima 1983), and the length above $i$ samples (Fu 1995), have")
general(lambda sol: sol.pairwise_differences(mu).variance(), "Var[pi]")
general(lambda sol, i: sol.branch_length(i).mean(), "E[L_i]", i=2)
general(lambda sol, i: sol.branch_length(i).variance(), "Var[L_i]", i=2)
say("Five copies fall into alleles of sizes 3, 1 and 1 (Ewens 1972) with the chance")
show(ec.solve(ec.Kingman(N), 5).allele_probability((3, 1, 1), mu), "p")
say(r"A pair's times at two loci (Griffiths 1981), in coalescent units and with $\rho = 2Nr$, have")
loci = ec.solve(ec.TwoLoci(1, rho / 2), 2)
show(loci.covariance(loci.locus(0).tmrca, loci.locus(1).tmrca), "Cov[T_A, T_B]")
say("The whole population (Kingman 1982) has")
show(ec.solve(ec.Kingman(N), sympy.oo).tmrca.variance(), "Var[T]")
say(r"Wright--Fisher departs from Kingman, at $t = N\tau$ and for three copies, by the terms in $1/N$ of")
show(ec.expansion(ec.solve(ec.WrightFisher(N), 3).probability(1, N * tau), N), "P(1, N*tau)")
