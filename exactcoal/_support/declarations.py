"""Every quantity, declared once. The command line, LaTeX, the checker and the refusals read this table.

It holds no mathematics, so that `--help` can read it at once. A quantity is the member of `Solution` with its name,
or after `pairs.` or `gene_trees.` that of what the function of that name gives.
"""

from typing import Literal, NamedTuple


class Declared(NamedTuple):
    """A quantity. `arguments` are its columns in a table, and its flags on the command line."""

    name: str
    arguments: tuple[str, ...] = ()
    letter: str = ""
    """For a distribution, LaTeX in which `#` stands for its argument; otherwise its name in plain text."""
    variable: str | None = None
    """What the law of a distribution is a function of."""
    shown_by: Literal["cdf", "pmf", "transform"] | None = None
    """The shortest form of that law."""
    forms: tuple[str, ...] = ()
    """Those of a spectrum. With `mutations`, it has their rate for its first argument, and gets it as `mu`."""
    needs_lineages: bool = True
    """Whether it is refused where the states are not counts of lineages."""
    tabulated: bool = True
    """Whether tables and checks can ask for it by name."""

    @property
    def counts_mutations(self) -> bool:
        return self.variable is not None and "mutation_rate" in self.arguments


DEMES = ("pop1", "pop2", "pop3", "pop4")
"""The arguments that name a deme."""
_FORMS = ("folded", "normalized", "mutations")
TREE_FORMS = ("unrooted", "ranked", "soft")
UNSAMPLED = ("pairs", "gene_trees")
"""The owners of the quantities that need no sample."""

QUANTITIES = {
    declared.name: declared
    for declared in (
        Declared("probability", ("n", "t"), needs_lineages=False),
        Declared("amplitude", ("n", "k")),
        Declared("transform", ("n", "s"), needs_lineages=False),
        Declared("sfs", ("i",), "xi", forms=_FORMS),
        Declared("joint_sfs", (), "xi", forms=_FORMS),
        Declared("sfs_covariance", ("i", "j"), "sigma", forms=("mutations",)),
        Declared("sfs_probability", ("counts", "mutation_rate")),
        Declared("sfs_log_likelihood", ("data",), forms=("mutations",)),
        Declared("allele_probability", ("counts", "mutation_rate")),
        Declared("joint_moment", ("p", "q")),
        Declared("covariance", needs_lineages=False),
        Declared("correlation", needs_lineages=False),
        Declared("amplitudes", (), "A", tabulated=False),
        Declared("matrix", (), "W", needs_lineages=False, tabulated=False),
        Declared("eigenvalues", (), "lambda", tabulated=False),
        Declared("associated", tabulated=False),
        Declared("pairs.time", DEMES[:2], "T"),
        Declared("pairs.times", (), "T", tabulated=False),
        Declared("pairs.f2", DEMES[:2], "f_2"),
        Declared("pairs.f3", DEMES[:3], "f_3"),
        Declared("pairs.f4", DEMES, "f_4"),
        Declared("pairs.fst", DEMES[:2], "F_ST"),
        Declared("gene_trees.probability", ("tree",), forms=TREE_FORMS),
        Declared("gene_trees.log_probability", ("tree",), forms=TREE_FORMS),
        Declared("gene_trees.logpdf", ("tree",)),
        Declared("tmrca", (), r"T_{\mathrm{MRCA}}", "t", "cdf", needs_lineages=False),
        Declared("time_to", ("n",), "T_{#}", "t", "cdf"),
        Declared("total_length", (), "L", "t", "cdf"),
        Declared("branch_length", ("i",), "L_{#}", "t", "transform"),
        Declared("lineages", ("t",), "n(#)", "n", "pmf"),
        Declared("segregating_sites", ("mutation_rate",), "S", "k", "transform"),
        Declared("pairwise_differences", ("mutation_rate",), r"\pi", "k"),
        Declared("mutations", ("i", "mutation_rate"), r"\xi_{#}", "k", "transform"),
        Declared("alleles", ("mutation_rate",), "K", "k", "pmf"),
        Declared("combination", (), "X", "x", tabulated=False),
        Declared("accumulated", ("reward",), "R", "t", "transform", needs_lineages=False, tabulated=False),
    )
}

VALUES = {name: x for name, x in QUANTITIES.items() if x.tabulated and not x.variable}
DISTRIBUTIONS = {name: x for name, x in QUANTITIES.items() if x.tabulated and x.variable}
SPECTRA = {name: x.forms for name, x in QUANTITIES.items() if x.forms and x.letter}
TEXTS = (*DEMES, "data", "tree")
"""The arguments that are no numbers."""
ARRAYS = {
    name: x.letter for name, x in QUANTITIES.items() if x.letter and not x.variable and (x.forms or not x.tabulated)
}
