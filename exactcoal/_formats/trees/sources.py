"""Trees from text or from a file, whatever else that holds."""

import os
import re
from collections.abc import Iterator
from typing import Any

from ..._support.errors import InvalidType, InvalidValue, shown
from ..text import Peeked, visible
from .files import written_trees
from .newick import Newick, parse_newick

_LARGEST_FILE = 2**26
_BEFORE = r"(?:\s|\[[^\]]*\])*+"


def text_of(source: Any, name: str) -> str:
    """Newick as it is given, or the lines of a file."""
    if not isinstance(source, str | os.PathLike):
        raise InvalidType(f"{name} must be Newick text or a path, not {shown(source)}")
    if isinstance(source, str) and re.search(r"[(;]", source) and not os.path.isfile(source):
        return visible(source) + ";"  # One that is typed may lack it.
    lines, size = [], 0
    try:
        with open(source, "rb") as stream:
            for _, line in Peeked(stream).lines():
                lines.append(line)
                if (size := size + len(line)) > _LARGEST_FILE:
                    raise InvalidValue(f"{os.fspath(source)} is over the limit of {_LARGEST_FILE:,} characters")
    except OSError as error:
        raise InvalidValue(
            f"{name} is neither Newick nor a file that can be read: {shown(os.fspath(source))}: {error.strerror}"
        ) from None
    return "\n".join(lines)


def trees_in(text: str) -> Iterator[Newick]:
    """Those of a NEXUS file; or those that follow each other from the first line that begins one. A log may follow."""
    if text.lstrip()[:6].upper() == "#NEXUS":
        if not (found := list(written_trees(enumerate(text.strip().splitlines(), 1)))):
            raise InvalidValue("the file has no trees")
        yield from (tree.parsed() for tree in found)
        return
    begins = re.search(r"^[ \t]*(?:\[[^\]]*\][ \t]*)*(?=\()|\A(?=[^()\s]+;\s*\Z)", text, re.MULTILINE)
    if begins is None:
        raise InvalidValue(f"no line begins a Newick tree, such as ((A,B),C); in {shown(text)}")
    while begins:
        yield (tree := parse_newick(text, begins.end()))
        begins = re.compile(rf"{_BEFORE}(?=\()").match(text, begins.end() + len(tree.text))
