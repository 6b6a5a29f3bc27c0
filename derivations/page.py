"""What the derivations share: symbols, generic models, and printing a section of the PDF."""

from typing import Any

import sympy

import exactcoal as ec

N, m, s, t = sympy.symbols("N m s t", positive=True)


def rate(n: int) -> sympy.Expr:
    """The generic rate W_n of a one-step model."""
    return sympy.Symbol(f"W_{n}", positive=True) if n > 1 else sympy.S.Zero


def jump(n: int, k: int) -> sympy.Expr:
    """A generic jump from n to k lineages."""
    return sympy.Symbol(f"w_{n}{k}", positive=True)


ONE_STEP = ec.ContinuousModel(lambda n, k: rate(n) if k == n - 1 else 0)
GENERIC = [ec.ContinuousModel(jump), ec.DiscreteModel(jump)]


def vanishes(expression: sympy.Expr) -> bool:
    """Whether a sum of rational functions is identically zero."""
    field = sympy.QQ.frac_field(*expression.free_symbols or [s])
    return field.from_sympy(expression) == 0


def section(title: str, status: str) -> None:
    print(rf"\section{{{title}}}" + "\n" + rf"\noindent\textbf{{Status.}} {status}\par\medskip")


def say(text: str) -> None:
    print(" ".join(text.split()))


def show(result: Any, name: str) -> None:
    print(ec.latex(result, name=name, display=True, width=42))
