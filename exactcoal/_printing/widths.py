"""How large a formula will be, from its source. The estimate errs a little on the wide side."""

import re
from collections import deque
from functools import lru_cache

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}(?:\{[lcr]+\})?|\\\\(?:\[\w+\])?|\\[a-zA-Z]+|\\.|[0-9]+|\S")
_SILENT = (r"\text", r"\mathrm", r"\operatorname", r"\overline", r"\underline", r"\displaystyle", r"\hline", "\\\\")
_SIGNS = ("+", "-", r"\times", r"\cdot", "=", "<", ">", r"\le", r"\leq", r"\geq", r"\approx", r"\to")
_EMS = dict.fromkeys(_SILENT, 0.0) | dict.fromkeys("()[]t", 0.39) | dict.fromkeys([*".!il|", "\\ "], 0.35)
_EMS |= dict.fromkeys("bcejrs,", 0.48) | {"m": 0.88, "w": 0.75, "M": 1.08, "W": 1.09, "N": 0.92, "/": 0.5}
_EMS |= {r"\,": 0.17, r"\quad": 1.0, r"\qquad": 2.0, r"\ldots": 1.4, r"\cdots": 1.4, r"\infty": 1.0}
_EMS |= {r"\sqrt": 1.0, r"\exp": 1.8, r"\log": 1.6, r"\bmod": 2.6, r"\tau": 0.56, r"\big": 0.1}
_BRACKETS = {r"\big": 0.08, r"\bigg": 0.36, r"\Bigg": 0.42}
_SCRIPT = 0.8


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    """In ems of Computer Modern."""
    return 1.01 * _group(deque(_TOKEN.findall(tex)), False)


def bracket_size(tex: str) -> str:
    """The command for brackets that are tall enough to hold this."""
    return r"\Bigg" if re.search(r"\\sum|\\prod", tex) else r"\bigg" if re.search(r"\\frac|\\binom", tex) else r"\big"


def _group(tokens: deque[str], script: bool) -> float:
    columns, column, cell = [0.0], 0, 0.0
    while tokens and (token := tokens.popleft()) not in ("}", r"\right") and not token.startswith(r"\end"):
        if token == "&" or token.startswith("\\\\"):
            column, cell = (column + 1, 1.0) if token == "&" else (0, 0.0)
            columns += [0.0] * (column + 1 - len(columns))
        elif token in _SIGNS:
            cell += 0.78 if script or not cell else 1.23 if token in _SIGNS[:4] else 1.34
        else:
            cell += _item(token, tokens, script)
        columns[column] = max(columns[column], cell)
    return sum(columns)


def _scripts(tokens: deque[str]) -> float:
    widest = 0.0
    while tokens and tokens[0] in ("^", "_"):
        tokens.popleft()
        widest = max(widest, _SCRIPT * _item(tokens.popleft(), tokens, True) + 0.05)
    return widest


def _item(token: str, tokens: deque[str], script: bool) -> float:
    if token == "{":
        return _group(tokens, script)
    if token.startswith(r"\begin"):
        return 1.2 + _group(tokens, script)
    if token in ("^", "_"):
        tokens.appendleft(token)
        return _scripts(tokens)
    if token in (r"\sum", r"\prod"):
        return 1.4 + _scripts(tokens) if script else max(1.45, _scripts(tokens)) + 0.34
    if token == r"\left":
        tokens.popleft()
        inner = " ".join(_peek(tokens))
        size = _group(tokens, script) + 0.78 + 0.25 * (not script)
        tokens.popleft()
        return size + 2 * _BRACKETS[bracket_size(inner)] * (bracket_size(inner) != r"\big" or "^" in inner)
    if token in (r"\frac", r"\binom"):
        stacked = max(_item(tokens.popleft(), tokens, script), _item(tokens.popleft(), tokens, script))
        return stacked + (0.25 if token == r"\frac" else 1.5)
    if token[:-1] in _BRACKETS and token[-1] in "lr":
        return _BRACKETS[token[:-1]]
    if token.isdigit():
        return 0.5 * len(token)
    return _EMS.get(token, 0.86 if token.isupper() else 0.66 if token[0] == "\\" else 0.57)


def _peek(tokens: deque[str]) -> list[str]:
    """Those up to the bracket that closes."""
    depth, seen = 1, []
    for token in tokens:
        if not (depth := depth + (token == r"\left") - (token == r"\right")):
            break
        seen.append(token)
    return seen
