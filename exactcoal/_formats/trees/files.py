"""Files of trees, in Newick or NEXUS."""

import math
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from ..._models.layouts.plan import Plan
from ..._support.errors import InvalidValue
from ..._support.progress import track
from ..genealogies import Genealogies, Tree, located
from ..text import LONGEST_LINE
from ..tips import of_labels
from .newick import Newick, parse_newick

MOST_FORKS = 10_000
"""In one tree whose branch lengths are tested."""
_QUOTED = r"'[^']*+'"
_COMMENT = re.compile(rf"({_QUOTED})|\[[^\]\[]*+\]")
_PIECES = re.compile(rf"{_QUOTED}|\[[^\]]*+\]|[^;'\[]++|.", re.DOTALL)
_WORD = rf"{_QUOTED}|[^\s,']+"


class _Written(NamedTuple):
    """A tree as its file has it. If it `continues`, it lies further along the sequence of the tree before."""

    line: int
    text: str
    names: dict[str, str]
    continues: bool = False

    def parsed(self) -> Newick:
        """With its labels translated."""
        tree = parse_newick(self.text)
        labels = [x if kids else self.names.get(x, x) for x, kids in zip(tree.labels, tree.children, strict=True)]
        tree = tree._replace(labels=labels)
        return tree._replace(text=tree.written()) if self.names else tree


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda match: match[1] or "", text) if "[" in text else text


def newick_tree(text: str, names: dict[str, str] | None = None) -> Tree:
    """`names` translates the labels."""
    if text.count("(") > MOST_FORKS or text.count(",") > 10 * MOST_FORKS:
        raise InvalidValue(f"the tree is over the limit of {MOST_FORKS:,} forks, in size or in nesting")
    tree, names = parse_newick(text), names or {}
    if text.strip() != tree.text:
        raise InvalidValue("this is not one Newick tree: there is more after its semicolon")
    printed = [fields[0] if fields else "" for fields in tree.fields]
    labels = {at: names.get(x, x) for at, x in enumerate(tree.labels) if not tree.children[at]}
    return Tree(tree.parents, list(map(_length, printed)), labels, " :".join(["", *printed]))


def _length(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def is_tree_file(head: str) -> bool:
    return bool(re.match(r"\s*#NEXUS\b|(?:\s*(?:#.*|\[[^\]]*\]))*+\s*\(", head, re.IGNORECASE))


def _statements(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """What ends with a semicolon, on any number of lines, with the first of them."""
    parts, first, size = list[str](), 0, 0
    for number, line in track(lines, "lines"):
        plain = line.find(";") == len(line) - 1
        for piece in () if line.startswith("#") else [line] if plain else _PIECES.findall(line + " "):
            if parts or piece.strip():
                first, size = first if parts else number, size + len(piece)
                parts.append(piece)
            if size > LONGEST_LINE:
                raise InvalidValue(f"line {number}: a tree is over the limit of {LONGEST_LINE:,} characters")
            if piece.endswith(";"):
                yield first, "".join(parts).strip()
                parts, size = [], 0
    if _without_comments("".join(parts)).strip():
        raise InvalidValue(f"line {first}: the last tree is cut short; it must end with a semicolon")


def _of_newick(statements: Iterator[tuple[int, str]]) -> Iterator[_Written]:
    spans = set()
    for line, text in statements:
        spans.update(re.findall(r"^\[([\d.e+-]+)\]", text))
        if len(spans) > 1:
            raise InvalidValue(
                f"line {line}: these trees lie along sequences, so they are not independent; "
                "give the program's whole output, or the first tree of each replicate without its span"
            )
        yield _Written(line, text, {})


def _of_nexus(statements: Iterator[tuple[int, str]]) -> Iterator[_Written]:
    names: dict[str, str] = {}
    for line, text in statements:
        text = _without_comments(text).strip()
        if text[:9].lower() == "translate":
            words = [word.strip("'") for word in re.findall(_WORD, text[9:-1])]
            names = dict(zip(words[::2], words[1::2], strict=False))
        elif match := re.match(
            rf"(?:u?tree|network)\s+(?:\*\s*)?({_QUOTED}|[^\s=]+)\s*=\s*(.*)", text, re.IGNORECASE | re.DOTALL
        ):
            span = re.fullmatch(r"t([\d.]+)\^[\d.]+", match[1])  # As tskit names the trees along a sequence.
            yield _Written(line, match[2], names, bool(span and span[1].strip("0.")))


def written_trees(lines: Iterator[tuple[int, str]]) -> Iterator[_Written]:
    first = next(lines)
    return (_of_nexus if first[1][:6].upper() == "#NEXUS" else _of_newick)(_statements(chain([first], lines)))


def read_trees(lines: Iterator[tuple[int, str]], plan: Plan, asked: str | None) -> Genealogies:
    found = None
    for line, text, names, continues in written_trees(lines):
        if continues and found:
            found.untested["the trees after the first of each sequence"] = None
            continue
        with located(line):
            tree = newick_tree(text, names)
            if found is None:
                tips = of_labels(plan, list(tree.labels.values()), joint=asked == "joint_sfs")
                found = Genealogies(tips, asked, whole_times=plan.discrete)
            found.begin(line)
            found.add_tree(tree)
    if found is None:
        raise InvalidValue("the file has no trees")
    return found
