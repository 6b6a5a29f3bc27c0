"""Exact results shortened for a glance, in text and in LaTeX. Whatever is cut is shown to be cut."""

import sympy
from flint import fmpq
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from .long_numbers import digits_of
from .rounding import Digits

_LONGEST_INTEGER = 24
_MOST_TERMS = 8


def decimal(number: sympy.Rational, digits: int = 12) -> str:
    """A rational number, correctly rounded, without trailing zeros."""
    rounded = Digits(digits).of_rational(fmpq(number.p, number.q))
    return sympy.sstr(rounded, full_prec=False, min=-5, max=digits).replace(".0e", "e").removesuffix(".0")


def _integer(number: int, template: str) -> str:
    text = digits_of(number)
    if len(text) <= _LONGEST_INTEGER:
        return text
    return template.format(text[:6], text[-6:], len(text.lstrip("-")))


class _ShortText(StrPrinter):
    printmethod = None  # Long numbers would print themselves whole.

    def _print_Rational(self, number: sympy.Rational) -> str:
        parts = (number.p,) if number.q == 1 else (number.p, number.q)
        return "/".join(_integer(part, "{}...{}({:,} digits)") for part in parts)

    _print_Integer = _print_Rational


class _ShortLatex(LatexPrinter):
    printmethod = None

    def _print_Rational(self, number: sympy.Rational) -> str:
        p, q = (_integer(abs(part), r"{}\ldots{}_{{[{}]}}") for part in (number.p, number.q))
        return ("- " if number.p < 0 else "") + (p if number.q == 1 else rf"\frac{{{p}}}{{{q}}}")

    def _print_Add(self, total: sympy.Add, order: object = None) -> str:
        if len(total.args) <= _MOST_TERMS:
            return super()._print_Add(total, order)
        first = sympy.Add(*total.as_ordered_terms()[:2], evaluate=False)
        return rf"{super()._print_Add(first, order)} + \cdots"


def short_text(value: object) -> str:
    return _ShortText().doprint(value)


def short_latex(value: object) -> str:
    return _ShortLatex().doprint(value)
