"""Gene trees, beside the same sums in floats."""

import math
from random import Random

import numpy as np

import exactcoal as ec

from .timing import report, timed


def balanced(tips, length=""):
    half = len(tips) // 2
    return f"({balanced(tips[:half], length)}{length},{balanced(tips[half:], length)}{length})" if half else tips[0]


def names(count):
    return [f"A{i}" for i in range(count)]


def drawn(tips, random, unit=1):
    """A dated tree of Kingman's coalescent, and the times of its mergers."""
    lineages, times = [(tip, 0) for tip in tips], [0]
    while len(lineages) > 1:
        times.append(round(times[-1] + 1e-9 + unit * random.expovariate(math.comb(len(lineages), 2)), 9))
        pair = [lineages.pop(random.randrange(len(lineages))) for _ in range(2)]
        lineages.append((f"({','.join(f'{text}:{times[-1] - time:.9f}' for text, time in pair)})", times[-1]))
    return lineages[0][0] + ";", times


def species(count):
    return ec.gene_trees(ec.from_newick(balanced(names(count), ":0.2"))).numeric()


def density_in_floats(times, starts, sizes):
    cuts = np.union1d(times, starts[starts < times[-1]])
    lineages, size = (
        len(times) + 1 - np.searchsorted(times, cuts, "right"),
        sizes[np.searchsorted(starts, cuts, "right") - 1],
    )
    waiting = (lineages * (lineages - 1) / 2 / size)[:-1] @ np.diff(cuts)
    return -waiting - np.log(sizes[np.searchsorted(starts, times[1:], "right") - 1]).sum()


def main():
    random = Random(1)
    for count in (16, 32):
        seconds, _ = timed(lambda count=count: species(count).log_probability(balanced(names(count))))
        print(f"  the tree that matches {count} species: {seconds:.3g} s")
    seconds, _ = timed(lambda: ec.gene_trees(ec.from_newick("((((A,B):u,C):v,D):w,E);")).topologies(list("ABCDE")), 1)
    print(f"  105 topologies of five species, as formulas: {seconds:.3g} s")
    many = [drawn(names(8), random)[0] for _ in range(1000)]
    seconds, _ = timed(lambda: list(map(species(8).probability, many)))
    print(f"  1,000 gene trees of eight species: {seconds:.3g} s")
    groups = [[f"{name}_{i}" for i in range(100)] for name in "ABC"]
    seconds, _ = timed(lambda: ec.gene_trees(ec.from_newick("((A:1,B:1):1,C:2);")).numeric().monophyly(*groups), 1)
    print(f"  monophyly of three species of 100 copies: {seconds:.3g} s")
    (tree, times), starts, sizes = drawn(names(1000), random), np.arange(100) / 128, 1 + np.arange(100) % 7
    history = ec.Epochs([(start, ec.Kingman(int(size))) for start, size in zip(starts, sizes, strict=True)])
    ours, exact = timed(lambda: ec.gene_trees(history).numeric().logpdf(tree))
    theirs, rough = timed(lambda: density_in_floats(np.array(times), starts, sizes))
    assert math.isclose(exact, rough, rel_tol=1e-10)
    report("the density of 1,000 tips through 100 epochs", ours, "NumPy, given the times,", theirs)
    demes = ec.gene_trees(ec.Structured([1, 2], [[0, 0.5], [0.25, 0]], names=["A", "B"])).numeric()
    for count in (6, 10):
        tree = drawn([f"{'AB'[i % 2]}_{i}" for i in range(count)], random, 3)[0]
        seconds = [
            timed(lambda method=method, tree=tree: method(tree), 1)[0] for method in (demes.probability, demes.logpdf)
        ]
        print("  {} tips in two demes with migration: topology {:.3g} s, density {:.3g} s".format(count, *seconds))
