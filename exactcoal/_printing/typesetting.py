"""Expressions in LaTeX as a person would write them: modes in order, each after its amplitude."""

import math
import re
from typing import Any

import sympy
from sympy import Expr, S
from sympy.printing.latex import LatexPrinter

from .._arithmetic.expressions import Power
from .._arithmetic.long_numbers import digits_of, plain
from .._arithmetic.sympy_internals import unevaluated
from .tex_names import symbol_latex

_ROOT = sympy.Symbol("x")


def is_mode(factor: Expr) -> bool:
    """Whether a factor is the time-dependent part of a term."""
    if factor.is_Pow:
        return not factor.exp.is_number and factor.base is not S.NegativeOne
    return factor is S.Exp1 or isinstance(factor, sympy.exp | sympy.KroneckerDelta | sympy.RootSum)


def ordered_terms(total: Expr) -> list[Expr]:
    """The slowest mode first; polynomials by falling degree."""
    names = sorted(total.free_symbols, key=lambda s: [part.zfill(9) for part in re.split(r"(\d+)", s.name)])
    if any(map(is_open_ended, factors := [x for term in total.args for x in sympy.Mul.make_args(term)])) and not any(
        isinstance(x, sympy.RootSum) for x in factors
    ):
        return sorted(total.args, key=lambda term: any(map(is_open_ended, sympy.Mul.make_args(term))))
    # Large values keep Wright–Fisher's eigenvalues in order, and rising ones put W_2 before W_3.
    typical = {symbol: sympy.Float(10_000 + i, 30) for i, symbol in enumerate(names)}

    def key(term: Expr) -> tuple:
        factors = sympy.Mul.make_args(term)
        powers = dict(factor.as_base_exp() for factor in factors if not is_mode(factor))
        degrees = [-float(p) if (p := powers.get(symbol, S.Zero)).is_Rational else 0 for symbol in names]
        decay = sum(_decay(factor, typical) for factor in factors if is_mode(factor))
        bare = all(base.is_Atom for base in powers)
        correction = sum(d for d in degrees if d > 0) if decay else 0  # Within a mode, 1/N comes after 1.
        negative = bool(factors[0].is_Number and factors[0] < 0)
        in_root = -float(power) if (power := powers.get(_ROOT, S.Zero)).is_Rational else 0
        return decay, in_root, correction, sum(degrees), [-abs(d) for d in degrees], not bare, negative

    terms = sorted(total.args, key=key)
    if terms[0].could_extract_minus_sign() and all(term.as_coeff_Mul()[1].is_Atom for term in terms):
        lead = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [lead, *(term for term in terms if term is not lead)]
    swap = len(terms) == 2 and terms[0].could_extract_minus_sign()
    swap = swap and (terms[0].is_Number or not any(map(is_mode, total.atoms(Expr))))
    return terms[::-1] if swap and not terms[1].could_extract_minus_sign() else terms


def _decay(mode: Expr, typical: dict) -> float:
    if isinstance(mode, sympy.RootSum):
        return 1e300 + 1e290 * mode.poly.degree()
    if isinstance(mode, sympy.KroneckerDelta):
        return math.inf
    base, exponent = mode.as_base_exp()
    logarithm = (exponent.xreplace(typical) * sympy.log(base.xreplace(typical))).evalf(30)
    return abs(float(sympy.re(logarithm))) if logarithm.is_number and logarithm.is_finite else 1e300


def radical_of(expression: Expr) -> Expr | None:
    """The square root that this is a power of, if it is an odd one."""
    if (expression.is_Pow or isinstance(expression, Power)) and getattr(expression.args[1], "q", 1) == 2:
        return sympy.Pow(expression.args[0], S.Half, evaluate=False)
    return None


def split_exponent(exponent: Expr) -> tuple[Expr, Expr]:
    """A rate and a time, if it is a sum times one symbol; else the whole, and 1."""
    sums, times = ([x for x in sympy.Mul.make_args(exponent) if is_kind(x)] for is_kind in (_is_sum, _is_symbol))
    if len(times) != 1 or len(sums) != 1:
        return exponent, S.One
    return unevaluated(sympy.Mul, [x for x in exponent.args if x is not times[0]]), times[0]


def _is_sum(factor: Expr) -> bool:
    return factor.is_Add


def _is_symbol(factor: Expr) -> bool:
    return factor.is_Symbol and not factor.is_integer


def is_open_ended(factor: Expr) -> bool:
    """Whether it would seem to take in what follows it."""
    return isinstance(factor, sympy.Sum | sympy.Product | sympy.RootSum | sympy.Piecewise)


def _merged(modes: list[Expr]) -> list[Expr]:
    """With one exponential, and with sums last."""
    exponents = [mode.as_base_exp()[1] for mode in modes if mode is S.Exp1 or isinstance(mode, sympy.exp)]
    if len(exponents) > 1:
        others = [mode for mode in modes if not (mode is S.Exp1 or isinstance(mode, sympy.exp))]
        modes = [*others, sympy.exp(sympy.Add(*exponents), evaluate=False)]
    return sorted(modes, key=is_open_ended)


def split_product(product: Expr) -> tuple[bool, list[Expr], list[Expr], list[Expr]]:
    """Whether it is negative, the factors above and below the line, and the modes that follow."""
    negative, above, below, modes = False, [], [], []
    for factor in sympy.Mul.make_args(product):
        if factor.is_Number:
            negative ^= bool(factor < 0)
            top, bottom = (abs(factor.p), factor.q) if factor.is_Rational else (abs(factor), 1)
            above += [S(top)] * (top != 1)
            below += [S(bottom)] * (bottom != 1)
        elif is_mode(factor) or isinstance(factor, sympy.Sum | sympy.Product | sympy.Piecewise):
            modes.append(factor)
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False))
        else:
            above.append(factor)
    return negative, sorted(above, key=_size), sorted(below, key=_size), _merged(modes)


def _size(factor: Expr) -> tuple:
    base = factor.base if factor.is_Pow else factor
    numbers = sorted(max(abs(x.p), x.q) for x in base.atoms(sympy.Rational))
    rank = -1 if factor.is_Number else 0 if base is S.NegativeOne else 1 if base.is_Atom else 2 if base.is_Add else 3
    rank += 4 * (base.is_Symbol and base.name.startswith("'"))  # A polynomial's derivative comes last.
    return rank, len(base.args), numbers[::-1], base.name if base.is_Symbol else ""


class Typesetter(LatexPrinter):
    """`polynomials` collects those that sums over roots refer to by name. Parts in `names` are set as those."""

    def __init__(self, *, name_polynomials: bool = True) -> None:
        super().__init__()
        self.polynomials: dict[Expr, str] = {}
        self.derivatives: dict[Expr, str] = {}
        self.names: dict[Expr, str] = {}
        self._name_polynomials = name_polynomials
        self._in_exponent = False

    def _print(self, expression: Any, **options: Any) -> str:
        if self.names and isinstance(expression, Expr):
            if expression in self.names:
                return self.names[expression]
            if (name := self.names.get(radical_of(expression))) and expression.args[1] > 0:
                return name if expression.args[1].p == 1 else f"{name}^{{{expression.args[1].p}}}"
        return super()._print(plain(expression), **options)

    def integer(self, number: int) -> str:
        return digits_of(number)

    def sum_of(self, terms: list[Expr]) -> str:
        texts = [self._print(term) if not term.is_Add else self.bracketed(term) for term in terms]
        return " ".join([texts[0], *(f"- {t[1:].lstrip()}" if t[0] == "-" else f"+ {t}" for t in texts[1:])])

    def bracketed(self, expression: Expr) -> str:
        return rf"\left({self._print(expression)}\right)"

    def product_of(self, factors: list[Expr], *, alone: bool = False) -> str:
        """Factors side by side. If `alone`, a single sum needs no brackets."""
        text = ""
        for at, factor in enumerate(factors, 1):
            bare = not factor.is_Add or (alone and len(factors) == 1)
            bare = (bare and not (is_open_ended(factor) and at < len(factors))) or factor in self.names
            part = self._print(factor) if bare else self.bracketed(factor)
            text += (r" \cdot " if part[0].isdigit() else " ") + part if text else part
        return text or "1"

    def exponent(self, expression: Expr) -> str:
        earlier, self._in_exponent = self._in_exponent, True
        try:
            return self._print(expression)
        finally:
            self._in_exponent = earlier

    def over_roots(self, total: sympy.RootSum) -> tuple[str, Expr]:
        """The summation sign and the summand."""
        root = _ROOT if _ROOT.name not in {s.name for s in total.free_symbols} else sympy.Symbol("xi")
        polynomial, summand = total.poly.as_expr(root), total.fun.expr.xreplace({total.fun.variables[0]: root})
        if self._name_polynomials:
            name = f"q_{{{len(self.polynomials) + 1}}}({self._print(root)})"
            condition = self.polynomials.setdefault(polynomial, name)
            summand = self._with_derivative(summand, polynomial, root, condition)
        else:
            condition = self._print(polynomial)
        return rf"\sum_{{{condition} = 0}}", summand

    def _with_derivative(self, summand: Expr, polynomial: Expr, root: Expr, name: str) -> Expr:
        """A denominator that is the derivative of the polynomial is set as that."""
        for factor in sympy.Mul.make_args(summand):
            divides = (
                factor.is_Pow and factor.exp == -1 and len(factor.base.args) > 2 and factor.base.is_polynomial(root)
            )
            if divides and not (ratio := sympy.cancel(polynomial.diff(root) / factor.base)).has(root):
                self.derivatives[slope := sympy.Symbol("'" + name)] = name.replace("}(", "}'(", 1)
                return summand / factor * ratio / slope
        return summand

    def _print_Add(self, total: Expr, order: Any = None) -> str:
        shares = {abs(term.as_coeff_Mul()[0]) for term in total.args}
        plain_terms = all(x.is_Symbol for term in total.args for x in sympy.Mul.make_args(term.as_coeff_Mul()[1]))
        if plain_terms and len(shares) == 1 and (share := shares.pop()).is_Rational and share.q > 1:
            return self._print_Mul(unevaluated(sympy.Mul, [share, total / share]))  # SymPy multiplies that out.
        return self.sum_of(ordered_terms(total))

    def _print_Mul(self, product: Expr) -> str:
        negative, above, below, modes = split_product(product)
        if self._in_exponent and any(factor.is_Symbol and factor.is_integer for factor in above):
            above.sort(key=_is_symbol)  # As in k(k − 1)t.
        if not below:
            text = self.product_of(above + modes)
        elif self._in_exponent:
            divisor = self.product_of(below)
            text = f"{self.product_of(above + modes)}/{divisor if len(below) == 1 else f'({divisor})'}"
        else:
            text = rf"\frac{{{self.product_of(above, alone=True)}}}{{{self.product_of(below, alone=True)}}}"
            text += rf"\, {self.product_of(modes)}" if modes else ""
        return "-" + text if negative else text

    def _print_Rational(self, number: sympy.Rational) -> str:
        return self._print_Mul(number) if number.q > 1 else "-" * (number.p < 0) + self.integer(abs(number.p))

    def _print_Float(self, number: sympy.Float) -> str:
        mantissa, _, power = sympy.sstr(number, full_prec=False).partition("e")
        mantissa = mantissa.removesuffix(".0")
        return rf"{mantissa} \times 10^{{{int(power)}}}" if power else mantissa

    def _print_Pow(self, power: Expr) -> str:
        base, exponent = power.args
        if exponent.is_Rational and exponent < 0:
            return self._print_Mul(power)
        if exponent is S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        if base.is_Rational and exponent.could_extract_minus_sign():
            base, exponent = 1 / base, -exponent
        simple = base.is_Symbol or isinstance(base, sympy.Indexed) or (base.is_Integer and base >= 0)
        simple |= base is S.Pi or base in self.names
        return f"{self._print(base) if simple else self.bracketed(base)}^{{{self.exponent(exponent)}}}"

    def _print_ExpBase(self, function: Expr, exp: Any = None) -> str:
        rate, time = split_exponent(function.args[0])
        if rate in self.names and time is not S.One:
            return f"e^{{{self.names[rate]} {self._print(time)}}}"
        return f"e^{{{self.exponent(function.args[0])}}}"

    def sign_of(self, series: Expr) -> str:
        """The signs of a sum or product, outermost first."""
        sign = r"\sum" if isinstance(series, sympy.Sum) else r"\prod"
        limits = ([self.exponent(part) for part in limit] for limit in reversed(series.limits))
        return " ".join(f"{sign}_{{{index} = {low}}}^{{{high}}}" for index, low, high in limits)

    def _under(self, sign: str, summand: Expr) -> str:
        bare = not (summand.is_Add or summand.could_extract_minus_sign())
        return f"{sign} {self._print(summand) if bare else self.bracketed(summand)}"

    def _print_Sum(self, series: Expr) -> str:
        return self._under(self.sign_of(series), series.function)

    _print_Product = _print_Sum

    def condition(self, condition: Any) -> str:
        return r"\text{otherwise}" if condition is sympy.true else rf"\text{{if }} {self._print(condition)}"

    def _print_Piecewise(self, cases: Expr) -> str:
        rows = (rf"\displaystyle {self._print(value)} & {self.condition(when)}" for value, when in cases.args)
        return r"\begin{cases} " + r" \\[2ex] ".join(rows) + r" \end{cases}"

    def _print_expint(self, integral: Expr, exp: Any = None) -> str:
        return rf"\mathrm{{E}}_{{{self._print(integral.args[0])}}}{self.bracketed(integral.args[1])}"

    def _print_factorial(self, factorial: Expr, exp: Any = None) -> str:
        (n,) = factorial.args
        return f"{self._print(n) if n.is_Atom else self.bracketed(n)}!"

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return self.derivatives.get(symbol) or symbol_latex(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_AppliedUndef(self, function: Expr, exp: Any = None) -> str:
        return f"{symbol_latex(function.func.__name__)}({', '.join(map(self._print, function.args))})"

    def _print_Function(self, function: Expr, exp: Any = None) -> str:
        if isinstance(function, sympy.core.function.AppliedUndef):
            return self._print_AppliedUndef(function)
        return super()._print_Function(function, exp)

    def _print_RootSum(self, total: sympy.RootSum) -> str:
        return self._under(*self.over_roots(total))

    def _print_harmonic(self, number: Expr, exp: Any = None) -> str:
        order = f"^{{({self._print(number.args[1])})}}" if number.args[1:] not in ((), (1,)) else ""
        return f"H_{{{self._print(number.args[0])}}}{order}"

    def _print_RisingFactorial(self, factorial: Expr, exp: Any = None) -> str:
        return self._factorial_power(factorial, r"\overline")

    def _print_FallingFactorial(self, factorial: Expr, exp: Any = None) -> str:
        return self._factorial_power(factorial, r"\underline")

    def _factorial_power(self, factorial: Expr, mark: str) -> str:
        base, count = factorial.args
        # The braces move the mark clear of a subscript, above which it would look like a fraction.
        text = f"{{{self._print(base)}}}" if base.is_Atom else self.bracketed(base)
        return f"{text}^{{{mark}{{{self._print(count)}}}}}"
