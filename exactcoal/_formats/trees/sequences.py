"""Tree sequences of tskit, each one replicate. Its first tree is a fair draw, and the later ones are linked to it."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from ..._models.layouts.plan import Plan
from ..._support.errors import InvalidType, InvalidValue, shown
from ..._support.extras import require
from ..._support.progress import track
from .. import tips
from ..genealogies import Genealogies, Tree, located

MAGIC = b"\x89KAS\r\n\x1a\n"


def load_sequences(stream: BinaryIO) -> Iterator[Any]:
    """Those of a .trees file, or of several such files joined end to end."""
    tskit = require("tskit", "trees")
    with tempfile.TemporaryFile(buffering=0) as copy:  # tskit reads from real files alone.
        shutil.copyfileobj(stream, copy)
        size = copy.tell()
        copy.seek(0)
        while copy.tell() < size:
            try:
                yield tskit.load(copy)
            except (tskit.FileFormatError, tskit.LibraryError, tskit.TskitException, EOFError, ValueError) as error:
                raise InvalidValue(f"this is not a whole .trees file: {error}") from None


class Sequences(Genealogies):
    """The genealogies of tree sequences."""

    lengths: set[float]
    """Those of the sequences."""


def read_sequences(sequences: Iterable[Any], plan: Plan, asked: str | None, *, mutations: bool) -> Sequences:
    found = None
    for number, sequence in enumerate(track(sequences, "tree sequences")):
        if not hasattr(sequence, "num_trees"):
            raise InvalidType(f"samples[{number}] must be a tree sequence like the first, not {shown(sequence)}")
        with located(number, "tree sequence"):
            if found is None:
                found = Sequences(_tips(sequence, plan, joint=asked == "joint_sfs"), asked)
                found.lengths = set()
            found.begin(number)
            _add(found, sequence, mutations)
    assert found is not None
    return found


def population_of(sequence: Any, node: int) -> tuple[int, str | None]:
    if (index := int(sequence.nodes_population[node])) < 0:
        return index, None
    metadata = sequence.population(index).metadata
    return index, metadata.get("name") if isinstance(metadata, dict) else None


def _labels(sequence: Any) -> dict[int, tuple[int, int, str | None]]:
    """For each sample: its place among them, and the index and the name of its population."""
    nodes, indices = sequence.samples().tolist(), sequence.nodes_population
    known = {index: population_of(sequence, node) for index, node in {indices[x]: x for x in nodes}.items()}
    return {node: (at, *known[indices[node]]) for at, node in enumerate(nodes)}


def _tips(sequence: Any, plan: Plan, *, joint: bool) -> tips.Tips:
    """Populations count by their names if the model has those too, and else by their indices."""
    labels, origins = list(_labels(sequence).values()), plan.origins
    if plan.deme_counts != {1}:
        if {name for *_, name in labels if name} & {origin.name for origin in origins}:
            return tips.by_deme(plan, [origin.name for origin in origins], lambda label: label[2])
        if sequence.num_populations > 1 and all(index >= 0 for _, index, _ in labels):
            return tips.by_deme(plan, [origin.deme for origin in origins], lambda label: label[1])
    if joint and tips.unnamed(plan).doubt and len(labels) == plan.copies:
        return tips.numbered(plan, labels)
    return tips.unnamed(plan)


def _add(found: Sequences, sequence: Any, mutations: bool) -> None:
    if sequence.time_units == "uncalibrated":
        raise InvalidValue("its times are uncalibrated, as after inference; date it in the model's unit of time")
    labels, first = _labels(sequence), sequence.first()
    if (count := len(labels)) != found.n0:
        hint = tips.DIPLOID * (2 * found.n0 == count or found.n0 == 2 * count)
        raise InvalidValue(f"it has {count} samples, but n0 is {found.n0}{hint}")
    if first.num_roots != 1:
        raise InvalidValue(f"it begins with {first.num_roots} roots; let it coalesce")
    nodes, times = first.preorder().tolist(), sequence.nodes_time.tolist()
    places, above = {node: at for at, node in enumerate(nodes)}, first.parent_array.tolist()
    parents = [0, *(places[above[node]] for node in nodes[1:])]
    lengths = [times[nodes[0]], *(times[above[node]] - times[node] for node in nodes[1:])]
    # Each sample hangs from its node by a branch of no length, since it may be an ancestor of others.
    ends = dict(enumerate(labels.values(), len(nodes)))
    found.add_tree(Tree(parents + [places[node] for node in labels], lengths + [0.0] * count, ends), dated=True)
    found.lengths.add(sequence.sequence_length)
    if sequence.num_trees > 1:
        found.untested["the trees after the first of each sequence"] = None
        found.averaged |= {"sites", "counts"}
    if mutations:  # Each counts, even where two fall on one site.
        axes, _ = found.tips.matched(list(labels.values()), [times[node] for node in labels])
        strides = {node: found.strides[axis] for node, axis in zip(labels, axes, strict=True)}
        trees = (tree for tree in sequence.trees(sample_lists=True) if tree.num_sites)
        found.add_mutations([sum(map(strides.__getitem__, x.samples(m.node))) for x in trees for m in x.mutations()])
    elif sequence.num_mutations:
        found.untested["the mutations, as no mutation rate was given"] = None
