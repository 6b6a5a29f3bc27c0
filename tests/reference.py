"""Routes to the same answers that share no code with exactcoal: enumeration, matrix powers, linear solves."""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import comb

import mpmath
import sympy
from sympy import Matrix, Rational, eye, zeros
from sympy.polys.matrices import DomainMatrix

N, t, s, m, alpha = sympy.symbols("N t s m alpha", positive=True)
FIELD = sympy.QQ.frac_field(s)


def matrix_of(jump, n0, discrete):
    """W for a function jump(n, k), laid out as in the paper."""
    W = zeros(n0)
    for n in range(1, n0 + 1):
        for k in range(1, n):
            W[k - 1, n - 1] = jump(n, k)
        W[n - 1, n - 1] = int(discrete) - sum(W[:, n - 1])
    return W


@cache
def _parent_counts(size, n):
    return Counter(len(set(parents)) for parents in product(range(size), repeat=n))


def wright_fisher(size):
    return lambda n, k: Rational(_parent_counts(size, n)[k], size**n)


def families(law):
    """Sample n of the young without replacement, and count their parents."""

    def jump(n, k):
        total = 0
        for sizes, chance in law.items():
            young = [parent for parent, size in enumerate(sizes) for _ in range(size)]
            hits = sum(len(set(sample)) == k for sample in combinations(young, n))
            total += chance * Rational(hits, comb(len(young), n))
        return total

    return jump


def pairwise(rate):
    return lambda n, k: rate * comb(n, 2) * int(k == n - 1)


def events(rate_of_subset, groups=1, kingman=0):
    """b given lineages join an event at rate_of_subset(n, b); every way to place them in groups is counted."""

    def jump(n, k):
        total = kingman * comb(n, 2) * int(k == n - 1)
        for b in range(2, n + 1):
            total += comb(n, b) * rate_of_subset(n, b) * wright_fisher(groups)(b, k - n + b)
        return total

    return jump


def beta_rate(a, scale=1):
    def rate(n, b):
        ratio = sympy.beta(b - a, n - b + a) / sympy.beta(2 - a, a)
        return scale * sympy.simplify(ratio.rewrite(sympy.gamma))

    return rate


def demes(sizes, migration, n0):
    """The states and the generator of the structured coalescent."""
    states = sorted((c for c in product(range(n0 + 1), repeat=len(sizes)) if 0 < sum(c) <= n0), key=sum)
    W = zeros(len(states))
    for (a, source), (b, target) in product(enumerate(states), repeat=2):
        change = [y - x for x, y in zip(source, target, strict=True)]
        moved = sorted(d for d in change if d)
        if moved == [-1]:
            W[b, a] = comb(source[change.index(-1)], 2) / sympy.S(sizes[change.index(-1)])
        elif moved == [-1, 1]:
            W[b, a] = source[change.index(-1)] * migration[change.index(-1)][change.index(1)]
    return states, W - sympy.diag(*(sum(W[:, a]) for a in range(len(states))))


class Reference:
    """Phase-type formulas for a matrix W, a start and the number of lineages in each state."""

    def __init__(self, W, discrete, levels=None, start=-1):
        self.W, self.discrete = W, discrete
        self.levels = levels or list(range(1, W.rows + 1))
        self.start = eye(W.rows)[:, start]

    def vector(self, time):
        """P(t): exact in discrete time, to 80 digits in continuous time."""
        if self.discrete:
            return list(self.W**time * self.start)
        return list(expm(self.W * time) * self.start)

    def where(self, time, wanted):
        return sum(p for p, n in zip(self.vector(time), self.levels, strict=True) if wanted(n))

    def transform(self, x, level=1, by_length=False):
        """Of the time or the length until `level` lineages."""
        live = [i for i, n in enumerate(self.levels) if n > level]
        speeds = [self.levels[i] if by_length else 1 for i in live]
        shift = sympy.diag(*(x**v if self.discrete else x * v for v in speeds))
        exits = Matrix([[sum(self.W[j, i] for j, n in enumerate(self.levels) if n <= level) for i in live]])
        system, start, exits = (
            DomainMatrix.from_Matrix(part).convert_to(FIELD)
            for part in (shift - self.W[live, live], self.start[live, :], exits)
        )
        return (exits * system.lu_solve(start)).to_Matrix()[0]

    def moment(self, order, level=1, by_length=False):
        """By differentiating the transform."""
        f, variable = FIELD.from_sympy(self.transform(s, level, by_length)), FIELD.gens[0]
        for _ in range(order):
            f = -(variable if self.discrete else 1) * f.diff(variable)
        return f.as_expr().subs(s, int(self.discrete))


def expm(W):
    with mpmath.workdps(90):
        result = mpmath.expm(mpmath.matrix(W.evalf(90).tolist()))
        return Matrix(result.tolist()).applyfunc(lambda x: sympy.Float(x, 80))


def nearest(value):
    """The double nearest to an exact or high-precision value."""
    value = sympy.S(value)
    number = value if value.is_Rational else Rational(value.evalf(70, maxn=5000))
    return float(Fraction(number.p, number.q))


def close(a, b, digits=45):
    a, b = sympy.N(a, 60, maxn=2000), sympy.N(b, 60, maxn=2000)
    return bool(abs(a - b) <= abs(b) / 10**digits + Rational(1, 10**70))


def same(a, b):
    return sympy.simplify(a - b) == 0


def paths(matrices, steps):
    """The law of (T, L) up to `steps` generations, by following every path. matrices(t) gives W."""
    live, ended = {(matrices(0).rows, 0): sympy.S.One}, Counter()
    for time in range(steps):
        following = Counter()
        for (n, length), p in live.items():
            for k in range(1, n + 1):
                if chance := p * matrices(time)[k - 1, n - 1]:
                    (ended if k == 1 else following)[(time + 1 if k == 1 else k), length + n] += chance
        live = following
    return ended


def spectrum(merge, n0):
    """Branch lengths by following block sizes. merge(blocks) yields (groups of indices, rate)."""

    @cache
    def lengths(blocks):
        if len(blocks) == 1:
            return zeros(n0 - 1, 1)
        total, leaving = Matrix([blocks.count(i) for i in range(1, n0)]), 0
        for grouping, rate in merge(len(blocks)):
            if len(grouping) < len(blocks) and rate:
                total += rate * lengths(tuple(sorted(sum(blocks[i] for i in group) for group in grouping)))
                leaving += rate
        return total / leaving

    return list(lengths((1,) * n0))


def groupings(labels):
    return [[i for i, label in enumerate(labels) if label == group] for group in set(labels)]
