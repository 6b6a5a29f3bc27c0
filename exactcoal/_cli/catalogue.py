"""The models and options that the command line knows. Plain data, so that --help imports no mathematics."""

MODELS = {
    "kingman": "Kingman",
    "moran": "Moran",
    "wright-fisher": "WrightFisher",
    "discrete-kingman": "DiscreteKingman",
    "discrete-moran": "DiscreteMoran",
    "cannings": "Cannings",
    "beta": "Beta",
    "bolthausen-sznitman": "BolthausenSznitman",
    "dirac": "Dirac",
    "lambda": "LambdaCoalescent",
    "structured": "Structured",
}

NUMBER_OPTIONS = {
    "N": "Gene copies in the population (2·Ne for diploids). May be exponential(SIZE,RATE) or linear(SIZE,SLOPE).",
    "n0": "Lineages in the sample. With demes: 2,1 or A=2,B=1. From the past: 2,1@300 or A=2,B=1@300.",
    "mu": "Moran: the rate of birth–death events.",
    "progeny": "Wright–Fisher: young for each parent, if finite.",
    "alpha": "Beta: above 0, at most 2. With demes, Beta then acts in each.",
    "psi": "Dirac: the chance of joining an event. With demes, Dirac then acts in each.",
    "c": "Dirac: the rate of events.",
    "groups": "Beta, Dirac: groups that an event merges; 4 for diploids.",
}
"""Parameters that are one number, which a sweep may vary and a checked file may hold as columns."""

LIST_OPTIONS = {
    "law": "Cannings: family sizes and their probabilities: '2,1,0:1/3;1,1,1:2/3'.",
    "atoms": "Lambda: positions and their weights: '0:1/2;1:1/2'.",
    "density": "Lambda: a formula in x: '3*x^2'.",
    "sizes": "Structured: gene copies in each deme: 1000,2000. Each may grow, as --N may.",
    "migration": "Structured: backward rates, row by row: '0,1/2;1/4,0'.",
}

ARGUMENTS = {
    "n": "Lineages.",
    "t": "Time, or total length.",
    "k": "Mode, number of mutations or alleles, or samples from the third deme.",
    "i": "Class of the spectrum; in a joint one, samples from the first deme. For a distribution, also (1,0).",
    "j": "Second class of a covariance, or samples from the second deme.",
    "counts": "Mutations in each class, or sizes of alleles: 2,0,1. Separate several by semicolons.",
    "p": "Probability for icdf; power of T_MRCA for joint_moment.",
    "q": "Power of the total length for joint_moment.",
    "s": "Argument of a transform.",
    "order": "Order of a moment or cumulant.",
    "data": "For sfs_log_likelihood: the file of an observed spectrum.",
    "tree": "For gene_trees: a tree in Newick, or a file of them.",
    "pop1": "For pairs: a deme's name or index, or NAME@TIME for a copy from the past. In f3, the target.",
    "pop2": "For pairs: the second deme.",
    "pop3": "For pairs: the third deme of f3 or f4.",
    "pop4": "For pairs: the fourth deme of f4.",
    "mutation_rate": "Per lineage per unit of time. It turns a spectrum of lengths into one of mutations.",
}

FLAGS = ("folded", "normalized", "unrooted", "ranked", "soft")
"""The forms of a quantity."""
