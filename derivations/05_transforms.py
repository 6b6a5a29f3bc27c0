"""The Laplace and the Z-transform, from a linear solve and from the amplitudes."""

from page import GENERIC, N, s, say, section, show, vanishes

import exactcoal as ec

for model in GENERIC:
    for n0 in range(2, 5):
        sol = ec.solve(model, n0)
        poles = [(s if model.discrete else 1) / (s - value) for value in sol.eigenvalues]
        for n in range(1, n0 + 1):
            assert vanishes(sol.transform(n, s) - sol.amplitudes[n - 1, :].dot(poles))
        assert vanishes(sol.tmrca.transform(s) - sol.transform(1, s) * ((s - 1) / s if model.discrete else s))

section("Both transforms", r"Proved for all $n_0$. Checked with generic jumps for $n_0 \le 4$.")
say(r"""Transforming $P(n,t)$ mode by mode gives, in continuous and in discrete time,
\[ \int_0^\infty e^{-st} P(n,t)\,dt = \sum_k \frac{A_{n,k}}{s - \lambda_k}, \qquad
   \sum_{t \ge 0} s^{-t} P(n,t) = \sum_k \frac{A_{n,k}\, s}{s - \lambda_k}. \]
As $P(1,t)$ is the distribution function of $T$, its transform times $s$ is $\mathrm{E}[e^{-sT}]$, and in discrete
time its transform times $(s-1)/s$ is $\mathrm{E}[s^{-T}]$. For $n_0 = 3$, Kingman's coalescent and Wright--Fisher
have""")
show(ec.solve(ec.Kingman(N), 3).tmrca.transform(s), "f_K(s)")
show(ec.solve(ec.WrightFisher(N), 3).tmrca.transform(s), "f_WF(s)")
