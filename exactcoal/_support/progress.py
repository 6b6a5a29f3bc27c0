"""A progress bar that appears only when work is slow and somebody is watching."""

import sys
import time
from collections.abc import Collection, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

DELAY = 1.0
"""Seconds that a loop runs before its bar appears."""


def _watched() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """The items, with a bar on standard error once the loop has proved slow."""
    if total is None and isinstance(items, Collection):
        total = len(items)
    if (total is not None and total < 2) or not _watched():
        return items
    return _with_bar(iter(items), label, total)


def _with_bar(items: Iterator[Item], label: str, total: int | None) -> Iterator[Item]:
    deadline = time.monotonic() + DELAY
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() > deadline and done != total:
            from tqdm import tqdm

            yield from tqdm(items, desc=label, total=total, initial=done, leave=False)
            return
