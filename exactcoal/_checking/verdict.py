"""How a report reads in a terminal and in a notebook."""

import html
from dataclasses import replace
from typing import TypeVar


class Verdict:
    """What all reports share: truth as a bool, and a table of findings for terminals and notebooks."""

    passed: bool
    untested: tuple[str, ...]

    def _headline(self) -> str:
        raise NotImplementedError

    def _findings(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        return [*self._findings(), *(("not tested" * (not at), text) for at, text in enumerate(self.untested))]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        rows = [f"  {name:<16}{text}" for name, text in self._rows()]
        return "\n".join([f"{'PASSED' if self.passed else 'FAILED'}: {self._headline()}", *rows])

    def _repr_html_(self) -> str:
        cell = "<tr><th style='text-align:left'>{}</th><td style='text-align:left'>{}</td></tr>"
        rows = [("PASSED" if self.passed else "FAILED", self._headline()), *self._rows()]
        return f"<table>{''.join(cell.format(*map(html.escape, row)) for row in rows)}</table>"


Report = TypeVar("Report", bound=Verdict)


def left_out(report: Report, *untested: str) -> Report:
    """The same report, which also says that these were not tested."""
    return replace(report, untested=(*report.untested, *untested))  # type: ignore[type-var]
