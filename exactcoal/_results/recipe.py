"""A distribution by name, apart from any one solution."""

from typing import Any, NamedTuple

import sympy

from .._printing.summaries import short_latex
from .._support.errors import shown

_LETTERS = {
    "tmrca": r"T_{\mathrm{MRCA}}",
    "total_length": "L",
    "segregating_sites": "S",
    "pairwise_differences": r"\pi",
}
_INDEXED = {"time_to": "T_{{{}}}", "branch_length": "L_{{{}}}", "lineages": "n({})"}


class Recipe(NamedTuple):
    """How a distribution is had from a solution: an attribute, and its arguments if it is a method."""

    name: str
    arguments: tuple = ()

    def of(self, source: Any) -> Any:
        """From a solution; a simulation has the same names, and gives samples."""
        found = getattr(source, self.name)
        return found(*self.arguments) if self.arguments else found

    def latex(self) -> str:
        """The usual letter for the quantity."""
        argument = self.arguments[0] if self.arguments else None
        text = short_latex(argument) if isinstance(argument, int | float | sympy.Expr) else "t"
        return _LETTERS.get(self.name) or _INDEXED[self.name].format(text)

    def __str__(self) -> str:
        return self.name + (f"({', '.join(map(shown, self.arguments))})" if self.arguments else "")
