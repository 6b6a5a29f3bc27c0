"""Formulas from text. The text is parsed into a tree and read node by node; nothing in it is run."""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any

import sympy

from .._arithmetic.expressions import to_sympy
from .._arithmetic.long_numbers import printable
from .._arithmetic.reading import read_number
from .._models.samples import Sample
from .._support.errors import InvalidValue, shown

_NUMBER_OR_NAME = re.compile(r"((?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|[^\W\d]\w*")
_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_FUNCTIONS = {"exp": sympy.exp, "sqrt": sympy.sqrt, "log": sympy.log, "Ei": sympy.Ei}
_NOT_NUMBERS = ("nan", "na", "inf", "infinity", "oo", "true", "false", "none")
_LARGEST_POWER = 1000
_LONGEST_POWER_BITS = 10**6


def parse_expression(text: str, name: str) -> sympy.Expr:
    """Numbers, positive symbols, + − * / ^, brackets, pi, exp, sqrt, log, Ei and expint(1, x)."""
    words: list[Any] = []

    def stand_in(match: re.Match) -> str:
        # Python never sees a number, so none is rounded or too long, nor a name, so none is a keyword.
        words.append(to_sympy(read_number(match[0], name)) if match[1] else match[0])
        return f" w{len(words) - 1} "

    def word(node: ast.AST) -> Any:
        return words[int(node.id[1:])] if isinstance(node, ast.Name) else None

    def read(node: ast.AST) -> sympy.Expr:
        match node:
            case ast.Name() if not isinstance(word(node), str):
                return word(node)
            case ast.Name() if word(node).lower() not in (*_NOT_NUMBERS, *_FUNCTIONS):
                return sympy.pi if word(node) == "pi" else sympy.Symbol(word(node), positive=True)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return -read(operand) if isinstance(sign, ast.USub) else read(operand)
            case ast.BinOp(left, ast.Pow(), right):
                return _power(read(left), read(right), name)
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](read(left), read(right))
            case ast.Call(function, [argument], []) if word(function) in _FUNCTIONS:
                return _FUNCTIONS[word(function)](read(argument))
            case ast.Call(function, [order, argument], []) if word(function) == "expint" and word(order) == 1:
                return sympy.expint(1, read(argument))
        raise SyntaxError

    source = _NUMBER_OR_NAME.sub(stand_in, text).replace("^", "**").strip()
    try:
        value = read(ast.parse(source, mode="eval").body)
    except InvalidValue:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InvalidValue(
            f"{name} must be a finite number or a formula such as 3/2, 1e4 or 2*N, not {shown(text)}"
        ) from None
    return printable(to_sympy(read_number(value, name)))


def _power(base: sympy.Expr, exponent: sympy.Expr, name: str) -> sympy.Expr:
    if exponent.is_Rational:
        bits = max((max(abs(x.p), x.q).bit_length() for x in base.atoms(sympy.Rational)), default=1)
        inner = max((abs(p.exp) for p in base.atoms(sympy.Pow) if p.exp.is_Rational), default=1)
        if abs(exponent) * bits > _LONGEST_POWER_BITS or (
            not base.is_Rational and abs(exponent) * inner > _LARGEST_POWER
        ):
            raise InvalidValue(f"{name} holds a power of {shown(exponent)}, which is too large")
    return base**exponent


def parse_word(text: str, name: str) -> Any:
    """An argument that is no number: a path or a tree; an entry of a joint spectrum, such as (1,0); or a deme's index
    or name, with `@TIME` after it for a copy from the past."""
    if name in ("data", "tree"):
        return text
    if name == "i":
        entries = tuple(parse_expression(part, name) for part in text.strip("() ").split(","))
        return entries if len(entries) > 1 else entries[0]
    written, at, time = (part.strip() for part in text.partition("@"))
    deme = int(written) if written.isdecimal() and len(written) < 10 else written
    return Sample(1, deme if written else None, parse_expression(time, f"the time in {name}")) if at else deme


def split_outside_brackets(text: str, separator: str) -> list[str]:
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == separator and depth <= 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts
