"""Two ways to the mean time of a one-step model."""

import sympy
from page import ONE_STEP, rate, say, section, show, vanishes

import exactcoal as ec

for n0 in range(2, 7):
    sol, modes = ec.solve(ONE_STEP, n0), range(2, n0 + 1)
    waits = sum(1 / rate(k) for k in modes)
    assert vanishes(waits + sum(sol.amplitude(1, k) / rate(k) for k in modes))
    assert vanishes(waits - sol.tmrca.mean())

section("The reciprocal-rate identity", r"Proved for all $n_0$. Checked with generic rates for $n_0 \le 6$.")
say(r"""The mean time $T$ to the common ancestor is the integral of $1 - P(1,t)$. In a one-step model it is also
the sum of the mean waits at each number of lineages. Hence
\[ -\sum_{k=2}^{n_0} \frac{A_{1,k}}{W_k} = \sum_{k=2}^{n_0} \frac{1}{W_k}. \]
For $n_0 = 5$ both sides reduce to""")
show(sympy.expand(ec.solve(ONE_STEP, 5).tmrca.mean()), "E[T]")
