"""How wide a formula will be, from its source. The estimate errs on the wide side."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}(?:\{[lcr]+\})?|\\[a-zA-Z]+|\\.|[0-9]+|\S")
_SILENT = (
    r"\text",
    r"\mathrm",
    r"\operatorname",
    r"\overline",
    r"\underline",
    r"\displaystyle",
    r"\substack",
)
_EMS = dict.fromkeys(_SILENT, 0.0) | dict.fromkeys(["+", "-", r"\times", r"\cdot"], 1.24)
_EMS |= dict.fromkeys(["=", "<", ">", r"\le", r"\leq", r"\geq", r"\approx", r"\to"], 1.35)
_EMS |= dict.fromkeys(["(", ")", "[", "]", ",", ".", "!", "t", "i", "l", "\\ "], 0.42)
_EMS |= dict.fromkeys([r"\left", r"\right", r"\,", r"\bigl", r"\bigr", r"\big"], 0.3)
_EMS |= {
    r"\sum": 1.8,
    r"\prod": 1.7,
    r"\sqrt": 1.1,
    r"\quad": 1.0,
    r"\exp": 1.8,
    r"\log": 1.6,
    r"\bmod": 2.6,
    "&": 1.1,
}
_EMS |= {"m": 0.9, "w": 0.78, "M": 1.1, "W": 1.1, "N": 0.92, r"\ldots": 1.4, r"\cdots": 1.4}
_SCRIPT = 0.82


def width(tex: str) -> float:
    """In ems of Computer Modern."""
    return _group(iter(_TOKEN.findall(tex)))


def _group(tokens: Iterator[str]) -> float:
    columns, column, cell = [0.0], 0, 0.0
    for token in tokens:
        if token == "}" or token.startswith(r"\end"):
            break
        if token in ("&", "\\\\"):
            column, cell = (column + 1, _EMS["&"]) if token == "&" else (0, 0.0)
            columns += [0.0] * (column + 1 - len(columns))
        else:
            cell += _item(token, tokens)
        columns[column] = max(columns[column], cell)
    return sum(columns)


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _group(tokens)
    if token.startswith(r"\begin"):
        return 1.5 + _group(tokens)
    if token in ("^", "_"):
        return _SCRIPT * _item(next(tokens), tokens)
    if token in (r"\frac", r"\binom"):
        stacked = max(_item(next(tokens), tokens), _item(next(tokens), tokens))
        return stacked + (0.25 if token == r"\frac" else 1.5)
    if token.isdigit():
        return 0.5 * len(token)
    return _EMS.get(token, 0.9 if token.isupper() else 0.75 if token[0] == "\\" else 0.6)
