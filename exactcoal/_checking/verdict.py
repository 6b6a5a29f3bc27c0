"""How a report reads in a terminal and in a notebook."""

import html


class Verdict:
    """What all reports share: truth as a bool, and a table of findings for terminals and notebooks."""

    passed: bool

    def _headline(self) -> str:
        raise NotImplementedError

    def _findings(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        rows = [f"  {name:<16}{text}" for name, text in self._findings()]
        return "\n".join([f"{'PASSED' if self.passed else 'FAILED'}: {self._headline()}", *rows])

    def _repr_html_(self) -> str:
        cell = "<tr><th style='text-align:left'>{}</th><td style='text-align:left'>{}</td></tr>"
        rows = [("PASSED" if self.passed else "FAILED", self._headline()), *self._findings()]
        return f"<table>{''.join(cell.format(*map(html.escape, row)) for row in rows)}</table>"
