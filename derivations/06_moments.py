"""Moments of any order from the amplitudes. The package finds them without, so the two routes are independent."""

import sympy
from page import ONE_STEP, N, rate, say, section, show, t, vanishes

import exactcoal as ec

x = sympy.Symbol("x")


def eulerian(order: int) -> sympy.Expr:
    series = 1 / (1 - x)
    for _ in range(order):
        series = x * series.diff(x)
    return sympy.cancel(series * (1 - x) ** (order + 1) / x)


for n0 in range(2, 5):
    continuous, discrete = ec.solve(ONE_STEP, n0), ec.solve(ec.WrightFisher(N), n0)
    for p in range(1, 6):
        terms = (continuous.amplitude(1, k) / rate(k) ** p for k in range(2, n0 + 1))
        assert vanishes(continuous.tmrca.moment(p) + sympy.factorial(p) * sum(terms))
        modes = zip(discrete.amplitudes[0, 1:], discrete.eigenvalues[1:], strict=True)
        assert vanishes(discrete.tmrca.moment(p) + sum(a * eulerian(p).subs(x, v) / (1 - v) ** p for a, v in modes))
        powers = sum(n**p * probability for n, probability in enumerate(discrete.probabilities(3), 1))
        assert vanishes(discrete.lineages(t).moment(p).subs(t, 3) - powers)

section(
    "Moments of any order",
    r"Proved for all $n_0$ and $p$. Checked for generic one-step rates and for Wright--Fisher, for $n_0 \le 4$ "
    r"and $p \le 5$.",
)
say(r"""In continuous time the density of $T$ is $\sum_{k \ge 2} A_{1,k} \lambda_k e^{\lambda_k t}$. In discrete time
its mass at $t \ge 1$ is $\sum_{k \ge 2} A_{1,k} (\lambda_k - 1) \lambda_k^{t-1}$. Integrating or summing against
$t^p$ gives, in turn,
\[ \mathrm{E}[T^p] = -p! \sum_{k \ge 2} \frac{A_{1,k}}{(-\lambda_k)^p}, \qquad
   \mathrm{E}[T^p] = -\sum_{k \ge 2} A_{1,k} \frac{E_p(\lambda_k)}{(1 - \lambda_k)^p}. \]
The Eulerian polynomials are defined by $\sum_{t \ge 1} t^p x^{t-1} = E_p(x)/(1-x)^{p+1}$, and begin""")
show([eulerian(p) for p in range(1, 5)], "E")
say(r"The moments of the number of ancestors are $\sum_n n^p P(n,t)$. For Wright--Fisher with $n_0 = 3$,")
show(ec.solve(ec.WrightFisher(N), 3).lineages(t).mean(), "E[n(t)]")
