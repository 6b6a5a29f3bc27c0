"""Exact results shortened for a glance, in text and in LaTeX. Whatever is cut is shown to be cut."""

import sympy
from flint import fmpq
from sympy.printing.str import StrPrinter

from .._arithmetic.long_numbers import digits_of, plain
from .._arithmetic.rounding import Digits
from .typesetting import Typesetter, ordered_terms

_LONGEST_INTEGER = 24
_MOST_TERMS = 8


def decimal(number: sympy.Rational, digits: int = 12) -> str:
    """A rational number, correctly rounded, without trailing zeros."""
    rounded = Digits(digits).of_rational(fmpq(number.p, number.q))
    return sympy.sstr(rounded, full_prec=False, min=-5, max=digits).replace(".0e", "e").removesuffix(".0")


def _integer(number: int, template: str) -> str:
    text = digits_of(abs(number))
    short = text if len(text) <= _LONGEST_INTEGER else template.format(text[:6], text[-6:], len(text))
    return "-" * (number < 0) + short


class _ShortText(StrPrinter):
    """Text with long numbers and sums cut short."""

    def _print(self, expression: object, **options: object) -> str:
        return super()._print(plain(expression), **options)

    def _print_Rational(self, number: sympy.Rational) -> str:
        parts = (number.p,) if number.q == 1 else (number.p, number.q)
        return "/".join(_integer(part, "{}...{}({:,} digits)") for part in parts)

    _print_Integer = _print_Rational

    def _print_Float(self, number: sympy.Float) -> str:
        return sympy.sstr(number, full_prec=False).replace(".0e", "e").removesuffix(".0")


class _ShortLatex(Typesetter):
    """LaTeX with long numbers and sums cut short."""

    def integer(self, number: int) -> str:
        return _integer(number, r"{}\ldots{}_{{[{}]}}")

    def _print_Add(self, total: sympy.Add, order: object = None) -> str:
        terms = ordered_terms(total)
        return self.sum_of(terms) if len(terms) <= _MOST_TERMS else rf"{self.sum_of(terms[:3])} + \cdots"


def short_text(value: object) -> str:
    return _ShortText().doprint(value)


def short_latex(value: object, *, inline: bool = False) -> str:
    """If `inline`, fractions are set with a slash."""
    typesetter = _ShortLatex(name_polynomials=False)
    return typesetter.exponent(value) if inline else typesetter.doprint(value)
