"""The recurrence for the amplitudes, in continuous and in discrete time."""

from page import GENERIC, N, say, section, show, vanishes

import exactcoal as ec

for model in [*GENERIC, ec.WrightFisher(N)]:
    for n0 in range(1, 5):
        sol = ec.solve(model, n0)
        W, A = sol.matrix, sol.amplitudes
        for n in range(n0):
            assert vanishes(sum(A[n, :]) - int(n + 1 == n0))
            for k in range(n + 1, n0):
                inflow = sum(W[n, j] * A[j, k] for j in range(n + 1, k + 1))
                assert vanishes(A[n, k] - inflow / (W[k, k] - W[n, n]))

section("The recurrence", r"Proved for all $n_0$. Checked with generic jumps, in both kinds of time, for $n_0 \le 4$.")
say(r"""Try $P(n,t) = \sum_{k \ge n} A_{n,k}\, u_k(t)$, with $u_k = e^{\lambda_k t}$ in continuous time and
$u_k = \lambda_k^t$ in discrete time. Differentiating, or stepping forward, multiplies $u_k$ by $\lambda_k$. The $u_k$
are independent, so the master equation holds mode by mode, and $t = 0$ fixes what it leaves free:
\[ A_{n,k} = \frac{1}{\lambda_k - \lambda_n} \sum_{j=n+1}^{k} w_{jn} A_{j,k} \quad (k > n), \qquad
   A_{n,n} = \delta_{n,n_0} - \sum_{k>n} A_{n,k}. \]
For Wright--Fisher with $n_0 = 4$ this gives""")
show(ec.solve(ec.WrightFisher(N), 4).amplitudes, "A")
