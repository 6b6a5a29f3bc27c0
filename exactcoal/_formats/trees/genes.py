"""Gene trees from Newick, a file or tskit."""

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from typing import Any, Literal

from flint import fmpq

from ..._arithmetic.functions import Scalar
from ..._arithmetic.reading import read_parameter
from ..._models.trees.gene_tree import GeneTree, in_order, require_distinct
from ..._support.errors import InvalidType, InvalidValue, shown
from ..genealogies import located
from .files import written_trees
from .newick import Newick, parse_newick
from .sequences import population_of
from .sources import text_of, trees_in

Lengths = Literal["none", "inner", "all"]
"""The branches whose lengths are needed."""


def read_gene_tree(source: Any, lengths: Lengths, read_time: Callable[[Any, str], Scalar]) -> GeneTree:
    """`read_time` reads the floats of tskit."""
    if hasattr(source, "num_trees"):
        if source.num_trees != 1:
            raise InvalidValue(f"this tree sequence has {source.num_trees:,} trees; give one, such as its first()")
        source = source.first()
    if hasattr(source, "tree_sequence"):
        return of_tskit(source, None if lengths == "none" else read_time)
    tree, *others = islice(trees_in(text_of(source, "tree")), 2)
    if others:
        raise InvalidValue("there are several trees here; give one at a time")
    for node in (node for node, fields in enumerate(tree.fields) if fields and fields[0].startswith("-")):
        _length(tree, node)
    return of_newick(tree, lengths)


def _length(tree: Newick, node: int) -> Scalar:
    name = "the length of " + ("an inner branch" if tree.children[node] else f"the branch of {tree.labels[node]}")
    if (length := tree.number(node, 0, name)) is None:
        raise InvalidValue(f"{name} is missing from the gene tree")
    return length


def of_newick(tree: Newick, lengths: Lengths = "none") -> GeneTree:
    """Its tips are in the order of their names, and the youngest node is at time 0."""
    places = sorted((at for at, kids in enumerate(tree.children) if not kids), key=tree.labels.__getitem__)
    tips = {at: tree.labels[at] for at in places}
    require_distinct(tips.values())
    if lengths == "none":
        return GeneTree.of(tips, tree.children.__getitem__, 0)
    depths = [fmpq(0)] * len(tree.labels)
    for node, kids in enumerate(tree.children):
        for kid in kids:
            depths[kid] = depths[node] + (_length(tree, kid) if lengths == "all" or kid not in tips else 0)
    ends = [depths[tip] for tip in tips] if lengths == "all" else [fmpq(0)]
    height = ends[in_order(ends)[-1]]
    return GeneTree.of(tips, tree.children.__getitem__, 0, [height - depth for depth in depths])


def of_tskit(tree: Any, read_time: Callable[[Any, str], Scalar] | None = None) -> GeneTree:
    """Its tips are the samples, named by their numbers. It keeps its own times."""
    if tree.num_roots != 1:
        raise InvalidValue(f"the tree has {tree.num_roots} roots; let it coalesce")
    sequence, samples = tree.tree_sequence, sorted(tree.samples())
    if read_time and sequence.time_units == "uncalibrated":
        raise InvalidValue("the tree's times are uncalibrated, as after inference; date it in the model's unit of time")

    def below(node: int) -> list[int]:
        """Each sample hangs from its node by a branch of no length, since it may be an ancestor of others."""
        return [*(kid for kid in tree.children(node) if tree.num_samples(kid)), *[~node] * bool(tree.is_sample(node))]

    times = (
        {x: read_time(tree.time(node), "time") for node in tree.nodes() for x in (node, ~node)} if read_time else None
    )
    found = GeneTree.of({~node: str(node) for node in samples}, below, tree.root, times)
    return found._replace(populations=tuple(population_of(sequence, node) for node in samples))


def read_topologies(lines: Iterator[tuple[int, str]]) -> Iterator[GeneTree]:
    """Those of a file. Of the trees along one sequence, the first alone is a fair draw."""
    for written in written_trees(lines):
        if not written.continues:
            with located(written.line):
                yield of_newick(written.parsed())


def read_first_topologies(lines: Iterable[tuple[int, str]]) -> Iterator[GeneTree]:
    """That of each replicate in the output of ms."""
    for (_, before), (number, line) in pairwise(lines):
        if before.startswith("//") and line.endswith(";"):
            with located(number):
                yield of_newick(parse_newick(line))


def read_gene_trees(sources: Any) -> list[GeneTree]:
    """The topologies in a text or a file, or in a list of trees or tree sequences."""
    if isinstance(sources, str | os.PathLike):
        return list(map(of_newick, trees_in(text_of(sources, "samples"))))
    if hasattr(sources, "num_trees") or not isinstance(sources, Iterable):
        raise InvalidType(f"samples must be a list of independent trees, or a file of them, not {shown(sources)}")
    return [read_gene_tree(x.first() if hasattr(x, "num_trees") else x, "none", read_parameter) for x in sources]
