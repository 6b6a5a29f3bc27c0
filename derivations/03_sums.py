"""The rows and the columns of the amplitude matrix sum to zero, but for one of each."""

from page import GENERIC, N, say, section, vanishes

import exactcoal as ec

for model, largest in [(GENERIC[0], 4), (GENERIC[1], 4), (ec.WrightFisher(N), 8)]:
    for n0 in range(1, largest + 1):
        A = ec.solve(model, n0).amplitudes
        assert A[0, 0] == 1
        assert all(vanishes(sum(A[i, :]) - int(i + 1 == n0)) for i in range(n0))
        assert all(vanishes(sum(A[:, i]) - int(i == 0)) for i in range(n0))

section(
    "Row and column sums",
    r"Proved for all $n_0$. Checked with generic jumps for $n_0 \le 4$, and for Wright--Fisher for $n_0 \le 8$.",
)
say(r"""Every mode is 1 at $t = 0$, so the rows sum to $P(n,0)$. The probabilities sum to 1 at every time, and only
the first mode is constant, so the other modes cancel within their columns:
\[ \sum_k A_{n,k} = \delta_{n,n_0}, \qquad \sum_n A_{n,k} = \delta_{k,1}. \]
The first column has one entry, so $A_{1,1} = 1$.""")
