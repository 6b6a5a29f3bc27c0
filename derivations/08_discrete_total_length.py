"""In discrete time the associated process has the mean of the total length, and not its law."""

import sympy
from page import GENERIC, N, s, say, section, show, vanishes

import exactcoal as ec

G = {n: ec.solve(GENERIC[1], n).total_length.transform(s) for n in range(1, 5)}
for n0 in range(2, 5):
    sol = ec.solve(GENERIC[1], n0)
    assert vanishes(G[n0] - sum(sol.matrix[k - 1, n0 - 1] * G[k] for k in range(1, n0 + 1)) / s**n0)
    assert vanishes(sol.total_length.mean() - sol.associated().tmrca.mean())
    # Each generation with n lineages adds n(n − 1) to the gap between the variances.
    waits = [sol.transform(n, 1) for n in range(2, n0 + 1)]
    gap = sol.associated().tmrca.variance() - sol.total_length.variance()
    assert vanishes(gap - sum(n * (n - 1) * wait for n, wait in enumerate(waits, 2)))

section("The total length in discrete time", r"Proved for all $n_0$. Checked with generic jumps for $n_0 \le 4$.")
say(r"""A generation with $n > 1$ lineages adds $n$ to the total length $L$. Conditioning on the first generation,
$G_n(s) = \mathrm{E}[s^{-L}]$ obeys
\[ G_1 = 1, \qquad G_n = s^{-n} \Bigl( \lambda_n G_n + \sum_{k<n} w_{nk} G_k \Bigr). \]
The associated process, with jumps $w_{nk}/n$, visits the same states with the same probabilities. If a state is left
with probability $r$, its visit adds $n$ times a geometric variable to $L$, with mean $n/r$ and variance
$n^2(1-r)/r^2$. In the associated process the visit is geometric with the same mean, and its variance is larger by
$n(n-1)/r$. So the time $T'$ of that process has the mean of $L$, and
\[ \mathrm{Var}[T'] - \mathrm{Var}[L] = \sum_{n \ge 2} n(n-1) \sum_{t \ge 0} P(n,t) > 0. \]
For Wright--Fisher with $n_0 = 3$,""")
sol = ec.solve(ec.WrightFisher(N), 3)
show(sol.total_length.transform(s), "G_3(s)")
show(sympy.factor(sol.associated().tmrca.variance() - sol.total_length.variance()), "Var[T'] - Var[L]")
