"""The mean time of Wright–Fisher differs from Kingman's by a constant, to order 1/N."""

import sympy
from page import N, say, section, show, vanishes
from sympy.functions.combinatorial.numbers import stirling

import exactcoal as ec

n = sympy.Symbol("n")
pairs, two_fewer = n * (n - 1) / 2, n * (n - 1) * (n - 2) * (3 * n - 5) / 24
a = 2 * (1 - 1 / n)
assert all(two_fewer.subs(n, j) == stirling(j, j - 2) for j in range(3, 21))
assert vanishes(pairs * (a - a.subs(n, n - 1)) - 1)
assert vanishes(pairs * -1 / (3 * n) - pairs.subs(n, n - 1) + two_fewer * (a - a.subs(n, n - 2)))
for n0 in range(2, 21):
    mean = ec.solve(ec.WrightFisher(N), n0).tmrca.mean()
    assert ec.expansion(mean, N, 0) == N * a.subs(n, n0) + sympy.S.Half - sympy.harmonic(n0) / 3

section(
    "The gap between Wright--Fisher and Kingman",
    r"Proved for all $n_0 \ge 2$. Checked against the exact mean for $n_0 \le 20$.",
)
say(r"""The means $T_n$ from $n$ lineages obey $\sum_{k<n} w_{nk} (T_n - T_k) = 1$. They are rational in $N$, and by
induction of degree 1, so $T_n = a_n N + b_n + O(1/N)$. To order $N^{-2}$ only two jumps count:
\[ w_{n,n-1} = \binom{n}{2} \frac{1}{N} - \binom{n}{2} \binom{n-1}{2} \frac{1}{N^2}, \qquad
   w_{n,n-2} = \binom{n}{3} \frac{3n-5}{4 N^2}. \]
The terms of order 1 give $a_n - a_{n-1} = 1/\binom{n}{2}$, so $a_n = 2(1 - 1/n)$. For $n \ge 3$ those of order $1/N$
give
\[ \binom{n}{2} (b_n - b_{n-1}) = \binom{n-1}{2} - \binom{n}{3} \frac{3n-5}{4} (a_n - a_{n-2}) = -\frac{n-1}{6}, \]
so $b_n - b_{n-1} = -1/(3n)$. As $T_2 = N$ has $b_2 = 0$, with $H$ the harmonic number,
\[ \mathrm{E}[T] = 2N \Bigl( 1 - \frac{1}{n_0} \Bigr) + \frac{1}{2} - \frac{H_{n_0}}{3} + O(1/N). \]
For $n_0 = 5$, the expansion through $N^{-2}$ is""")
show(ec.expansion(ec.solve(ec.WrightFisher(N), 5).tmrca.mean(), N, 2), "E[T]")
