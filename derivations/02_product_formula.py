"""In a one-step model each amplitude is a product."""

import sympy
from page import ONE_STEP, rate, say, section, show, t

import exactcoal as ec

for n0 in range(1, 9):
    A = ec.solve(ONE_STEP, n0).amplitudes
    for n in range(1, n0 + 1):
        for k in range(n, n0 + 1):
            rates = sympy.prod(rate(j) for j in range(n + 1, n0 + 1))
            gaps = sympy.prod(rate(j) - rate(k) for j in range(n, n0 + 1) if j != k)
            assert sympy.factor(A[n - 1, k - 1] * gaps / rates) == 1

section("The product formula", r"Proved for all $n_0$. Checked with generic rates for $n_0 \le 8$.")
say(r"""Let the only jumps be $n \to n-1$, at rate $W_n$, with $W_1 = 0$. The Laplace transform of the master
equation is $(s + W_n)\hat P(n,s) = W_{n+1}\hat P(n+1,s) + \delta_{n,n_0}$, so $\hat P(n,s)$ is
$\prod_{j>n} W_j \big/ \prod_{j \ge n} (s + W_j)$. Its residue at $s = -W_k$ is
\[ A_{n,k} = \prod_{j=n+1}^{n_0} W_j \bigg/ \prod_{j=n,\ j \ne k}^{n_0} (W_j - W_k). \]
For $n_0 = 3$,""")
show(ec.solve(ONE_STEP, 3).probability(1, t), "P(1, t)")
