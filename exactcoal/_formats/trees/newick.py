"""The syntax of Newick, as it is extended for networks.

The usual libraries read lengths as floats, and refuse symbols and the fields of a hybrid. This keeps them as text.
"""

import re
from typing import NamedTuple

from ..._arithmetic.functions import Scalar
from ..._arithmetic.reading import read_parameter
from ..._models.parameters import is_negative
from ..._models.trees.gene_tree import quoted
from ..._support.errors import InvalidValue, shown
from ..parsing import parse_expression

_TOKENS = re.compile(r"([(),:;])|([^\s(),:;'\[\]]++)|'((?:[^']|'{2})*+)'|\s++|\[[^\]]*+\]|(.)", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


class Newick(NamedTuple):
    """Node 0 is the root, and each node comes after its parent. `fields` are what follows each colon."""

    parents: list[int]
    children: list[list[int]]
    labels: list[str]
    fields: list[list[str]]
    text: str

    def field(self, node: int, at: int) -> str:
        return self.fields[node][at] if at < len(self.fields[node]) else ""

    def written(self) -> str:
        """On one line, without comments."""
        texts = [""] * len(self.labels)
        for node in reversed(range(len(texts))):
            below = f"({','.join(texts[kid] for kid in self.children[node])})" * bool(self.children[node])
            texts[node] = ":".join([below + quoted(self.labels[node]), *map(quoted, self.fields[node])])
        return texts[0] + ";"

    def number(self, node: int, at: int, name: str) -> Scalar | None:
        """None if it is left out. A name is a positive symbol."""
        if not (text := self.field(node, at)):
            return None
        number = read_parameter(text if _NUMBER.fullmatch(text) else parse_expression(text, name), name)
        if is_negative(number):
            raise InvalidValue(f"{name} is negative: {text}")
        return number


def parse_newick(text: str, start: int = 0) -> Newick:
    """The tree from `start` to its semicolon."""
    children, labels, fields, parents, node = [list[int]()], [""], [list[str]()], [0], 0
    for token in _TOKENS.finditer(text, start):
        mark, word, quote, stray = token.groups()
        if word or quote:
            word = word or quote.replace("'" * 2, "'")
            held, at = (fields[node], -1) if fields[node] else (labels, node)
            held[at] = f"{held[at]} {word}" if held[at] else word
        elif mark == ":" and len(fields[node]) < 3:
            fields[node].append("")
        elif (mark == "(" and not (children[node] or labels[node] or fields[node])) or (mark == "," and node):
            parents.append(node if mark == "(" else parents[node])
            children[parents[-1]].append(node := len(labels))
            children.append([])
            labels.append("")
            fields.append([])
        elif mark == ")" and node:
            node = parents[node]
        elif mark == ";" and not node:
            return Newick(parents, children, labels, fields, text[start : token.end()].strip())
        elif mark or stray:
            cause = "a bracket is not closed" if mark == ";" else f"{shown(token[0])} is out of place"
            raise InvalidValue(f"this is not a Newick tree: {cause}, after {shown(text[start : token.start()][-30:])}")
    raise InvalidValue("the tree is cut short: it must close its brackets and end with a semicolon")
