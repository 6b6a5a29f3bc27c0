"""The mean and the variance of the time for two lineages in two demes."""

import sympy
from page import N, m, s, say, section, show, vanishes

import exactcoal as ec

model = ec.Structured([N, N], [[0, m], [m, 0]])
laws = {"same": ec.solve(model, (2, 0)).tmrca, "apart": ec.solve(model, (1, 1)).tmrca}
f, g = sympy.symbols("f g")
transforms = sympy.solve([(s + 1 / N + 2 * m) * f - 1 / N - 2 * m * g, (s + 2 * m) * g - 2 * m * f], [f, g])
for law, transform in zip(laws.values(), (transforms[f], transforms[g]), strict=True):
    mean = -transform.diff(s).subs(s, 0)
    assert vanishes(law.mean() - mean)
    assert vanishes(law.variance() - transform.diff(s, 2).subs(s, 0) + mean**2)

section("Two demes", r"Proved for all $N$ and $m$, for $n_0 = 2$.")
say(r"""Each of two demes has $N$ gene copies, and a lineage changes deme at rate $m$. Let $f(s)$ and $g(s)$ be
$\mathrm{E}[e^{-sT}]$ for two lineages in the same deme and apart. The first event gives
\[ (s + 1/N + 2m)\, f = 1/N + 2m\, g, \qquad (s + 2m)\, g = 2m\, f, \]
and the derivatives at $s = 0$ agree with the package's block-by-block solution:""")
for name, law in laws.items():
    show(sympy.expand(law.mean()), f"E[T_{name}]")
    show(sympy.expand(law.variance()), f"Var[T_{name}]")
