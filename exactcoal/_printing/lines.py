"""Breaking a formula into lines. Whatever fits on one is kept whole; the rest is opened, outside first."""

from typing import NamedTuple

import sympy
from sympy import Expr

from .._arithmetic.expressions import Power
from .._arithmetic.products import MatrixProduct
from .typesetting import Typesetter, is_open_ended, ordered_terms, split_product
from .widths import bracket_size, width

_MARGIN = 3.0
"""Ems kept free beside a piece, for the sign before it and the brackets around it."""


class Piece(NamedTuple):
    """Text that is not broken. `glue` goes before it inside a line, and `lead` if it begins one."""

    tex: str
    glue: str = " "
    lead: str = ""
    own_line: bool = False


class Breaker:
    """Breaks a formula into lines of a given width."""

    def __init__(self, typesetter: Typesetter, limit: float) -> None:
        self._print, self._typesetter, self._limit = typesetter.doprint, typesetter, limit

    def lines(self, expression: Expr) -> list[str]:
        tex = self._print(expression)
        return [tex] if self.fits(tex) else fill(self._pieces(expression, self._limit - 1), self._limit - 1)

    def fits(self, tex: str) -> bool:
        return width(tex) <= self._limit

    def _pieces(self, expression: Expr, room: float) -> list[Piece]:
        tex = self._print(expression)
        if width(tex) <= room - _MARGIN:
            return [Piece(tex)]
        if expression.is_Integer or expression.is_Float:
            digits, times, power = tex.partition(r" \times")
            size = max(4, int(2 * (room - _MARGIN)) // 5 * 5)
            pieces = [Piece(digits[i : i + size], "") for i in range(0, len(digits), size)]
            return pieces + ([Piece(times + power)] if times else [])
        if expression.is_Add:
            return self._sum(expression, room)
        if expression.is_Mul or expression.is_Rational:
            return self._product(expression, room)
        if isinstance(expression, sympy.Piecewise):
            return self._cases(expression, room)
        if expression.is_Pow or isinstance(expression, Power):
            base, exponent = expression.args
            return self._enclosed(base, room, "", f"^{{{self._typesetter.exponent(exponent)}}}")
        if isinstance(expression, sympy.expint | sympy.Ei):
            name = rf"\mathrm{{E}}_{{{self._print(expression.args[0])}}}" if expression.args[1:] else r"\mathrm{Ei}"
            return self._enclosed(expression.args[-1], room, name)
        if isinstance(expression, MatrixProduct):
            return [Piece(self._print(factor), lead=r"{}\times ") for factor in expression.args]
        if isinstance(expression, sympy.exp | sympy.log):
            return self._enclosed(expression.args[0], room, "\\" + expression.func.__name__)
        if isinstance(expression, sympy.Abs):
            return _wrapped(self._pieces(expression.args[0], room - 1), r"\bigl|", r"\bigr|")
        if isinstance(expression, sympy.RootSum):
            return self._under(*self._typesetter.over_roots(expression), room)
        if isinstance(expression, sympy.Sum | sympy.Product):
            return self._under(self._typesetter.sign_of(expression), expression.function, room)
        return [Piece(tex)]

    def _under(self, sign: str, summand: Expr, room: float) -> list[Piece]:
        """The sign is one piece with the start of its summand."""
        bare = not (summand.is_Add or summand.could_extract_minus_sign())
        return _wrapped((self._pieces if bare else self._enclosed)(summand, room - width(sign)), f"{sign} ", "")

    def _enclosed(self, expression: Expr, room: float, before: str = "", after: str = "") -> list[Piece]:
        inner = self._pieces(expression, room - width(before + after) - 1)
        size = bracket_size(" ".join(piece.tex for piece in inner))
        return _wrapped(inner, f"{before}{size}l(", f"{size}r){after}")

    def _sum(self, total: Expr, room: float) -> list[Piece]:
        pieces: list[Piece] = []
        for term in ordered_terms(total):
            first, *rest = self._factor(term, room)
            if pieces:
                signed = f"- {first.tex[1:]}" if first.tex[0] == "-" else f"+ {first.tex}"
                first = Piece(signed, lead="{}", own_line=bool(rest))
            pieces += [first, *rest]
        return pieces

    def _factor(self, factor: Expr, room: float) -> list[Piece]:
        if factor.is_Add and width(self._print(factor)) <= room - _MARGIN - 1.5:
            return [Piece(self._typesetter.bracketed(factor))]
        opened = isinstance(factor, sympy.Piecewise) and width(self._print(factor)) > room - _MARGIN
        return self._enclosed(factor, room) if factor.is_Add or opened else self._pieces(factor, room)

    def _product(self, product: Expr, room: float) -> list[Piece]:
        """Fractions of the factors that fit; then each longer factor; then the modes."""
        negative, above, below, modes = split_product(product)
        tops, long_above = self._runs(above, room)
        bottoms, long_below = self._runs(below, room)
        groups = []
        for i in range(max(len(tops), len(bottoms))):
            top, bottom = (run[i] if i < len(run) else [] for run in (tops, bottoms))
            texts = [self._typesetter.product_of(part, alone=bool(bottom)) for part in (top, bottom)]
            groups.append([Piece(r"\frac{{{}}}{{{}}}".format(*texts) if bottom else texts[0])])
        last = None if long_below or not modes else len(long_above + modes) - 1
        groups += [
            (self._enclosed if is_open_ended(factor) and at != last else self._factor)(factor, room)
            for at, factor in enumerate(long_above + modes)
        ]
        pieces = groups[0] if groups else [Piece("1")]
        for first, *rest in groups[1:]:
            glue = r" \times " if first.tex[0].isdigit() or first.tex.startswith(r"\frac") else r"\, "
            pieces += [Piece(first.tex, glue, r"{}\times "), *rest]
        for factor in long_below:
            first, *rest = self._factor(factor, room - 1)
            pieces += [Piece(rf"\big/\, {first.tex}", own_line=bool(rest)), *rest]
        return _wrapped(pieces, "-" * negative, "")

    def _runs(self, factors: list[Expr], room: float) -> tuple[list[list[Expr]], list[Expr]]:
        """The factors in runs that fit a line, and those that are too long alone."""
        runs: list[list[Expr]] = []
        long, used, space = [], room, room - _MARGIN - 0.3
        for factor in factors:
            size = width(self._typesetter.product_of([factor])) + factor.is_Pow * 1.3
            if size > space:
                long.append(factor)
            elif used + size > space:
                runs.append([factor])
                used = size
            else:
                runs[-1].append(factor)
                used += size
        return runs, long

    def _cases(self, cases: sympy.Piecewise, room: float) -> list[Piece]:
        pieces = []
        for i, (value, condition) in enumerate(cases.args):
            when = self._typesetter.condition(condition) + r"\text{:}"
            first, *rest = self._pieces(value, room)
            pieces += [Piece(when, own_line=i > 0), first._replace(glue=r"\quad "), *rest]
        return pieces


def _wrapped(pieces: list[Piece], left: str, right: str) -> list[Piece]:
    pieces = [pieces[0]._replace(tex=left + pieces[0].tex), *pieces[1:]]
    return [*pieces[:-1], pieces[-1]._replace(tex=pieces[-1].tex + right)]


def fill(pieces: list[Piece], limit: float) -> list[str]:
    lines, used = [pieces[0].tex], width(pieces[0].tex)
    for piece in pieces[1:]:
        used += width(piece.glue + piece.tex)
        if (piece.own_line and (width(lines[-1]) > _MARGIN or not piece.lead)) or used > limit:
            lines.append(piece.lead + piece.tex)
            used = width(lines[-1])
        else:
            lines[-1] += piece.glue + piece.tex
    return lines
