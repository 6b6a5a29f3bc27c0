"""The joint spectrum from the mean ages of subsamples."""

from itertools import product
from math import comb, prod

import sympy
from page import N, m, say, section, show, vanishes

import exactcoal as ec

islands = ec.Structured([N, N], [[0, m], [m, 0]])


def from_ages(k: tuple[int, ...], n: tuple[int, ...]) -> sympy.Expr:
    total = sympy.S.Zero
    for j in product(*(range(a - b + 1) for a, b in zip(n, k, strict=True))):
        ways = prod(comb(a, b) * comb(a - b, c) for a, b, c in zip(n, k, j, strict=True))
        total -= (-1) ** sum(j) * ways * ec.solve(islands, (k[0] + j[0], k[1] + j[1])).tmrca.mean()
    return total


sol = ec.solve(islands, (2, 1))
lengths = sol.joint_sfs()
assert all(vanishes(lengths[k] - from_ages(k, (2, 1))) for k in [(1, 0), (0, 1), (2, 0), (1, 1)])
# The transform comes from a chain that tracks descendants, and knows nothing of the identity.
s = sympy.Symbol("s")
assert vanishes(-sol.branch_length(2).transform(s).diff(s).subs(s, 0) - lengths[2, 0] - lengths[1, 1])

section("The subsample identity", "Proved for every genealogy; checked against a chain that tracks descendants.")
say(r"""Let $T_S$ be the age of the common ancestor of a set $S$ of samples, which for one sample is its own age, and
$T$ that of the whole sample $U$. Let $L_A$ be the length of the branches above exactly the set $A$. The branches above
all of $S$ form the path from its common ancestor to the root, so for $S$ not empty
\[ \sum_{S \subseteq A \ne U} L_A = T - T_S . \]
Inverting this sum over supersets gives $L_A = \sum_{S \supseteq A} (-1)^{|S| - |A|} (T - T_S)$. For $A \ne U$ the signs
sum to zero, so $T$ drops out. If a subsample follows the same model, $\mathrm{E}[T_S]$ depends only on how many samples
$S$ has from each deme. With multi-indices, counting the sets then gives, for $k$ neither $0$ nor $n$,
\[ \xi_k = -\binom{n}{k} \sum_j (-1)^{|j|} \binom{n - k}{j}\, \mathrm{E}[T_{k+j}] . \]
For two islands of size $N$ with migration at rate $m$, and $n = (2, 1)$:""")
show(lengths, "xi_{i,j}")
