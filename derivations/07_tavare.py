"""With Kingman's rates, the product formula is Tavaré's."""

import sympy
from page import N, say, section, show, t

import exactcoal as ec

n0, n, k = sympy.symbols("n0 n k", integer=True, positive=True)
sol = ec.solve(ec.Kingman(N), n0)
A = sol.amplitude(n, k)


def W(j: sympy.Expr) -> sympy.Expr:
    return j * (j - 1) / (2 * N)


def is_one(ratio: sympy.Expr) -> bool:
    return sympy.simplify(sympy.gammasimp(ratio.rewrite(sympy.gamma))) == 1


diagonal = A.subs(k, n)
assert is_one(diagonal.subs(n0, n))
assert is_one(diagonal.subs(n0, n0 + 1) / diagonal * (W(n0 + 1) - W(n)) / W(n0 + 1))
assert is_one(A.subs(n, n + 1) / A * W(n + 1) / (W(n) - W(k)))

section("Tavar\\'e's formula", r"Proved for all $n_0$, by an induction whose three steps are checked symbolically.")
say(r"""Put $W_n = n(n-1)/(2N)$. The product formula is fixed by three facts: $A_{n,n} = 1$ when $n_0 = n$; one more
lineage in the sample multiplies $A_{n,n}$ by $W_{n_0+1}/(W_{n_0+1} - W_n)$; and
$A_{n,k} = A_{n+1,k}\, W_{n+1}/(W_n - W_k)$. All three hold, with $n_0$, $n$ and $k$ as symbols, for the coefficients
of the formula of Tavar\'e (1984), in which bars mark rising and falling factorials:""")
show(sol.probability(n, t), "P(n, t)")
say(r"With $H^{(2)}_n = \sum_{j \le n} j^{-2}$, the time to the common ancestor has")
show(sol.tmrca.mean(), "E[T]")
show(sol.tmrca.variance(), "Var[T]")
