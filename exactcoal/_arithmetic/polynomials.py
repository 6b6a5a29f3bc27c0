"""Polynomials in one variable over the exact scalars, as plain lists with the constant first."""

from math import comb
from typing import TypeAlias

from flint import fmpq, fmpq_poly

from .domains import EXACT, Value

Polynomial: TypeAlias = list[Value]


def multiply(a: Polynomial, b: Polynomial) -> Polynomial:
    product = []
    for degree in range(len(a) + len(b) - 1):
        span = range(max(0, degree - len(b) + 1), min(degree, len(a) - 1) + 1)
        product.append(EXACT.dot((a[i] for i in span), (b[degree - i] for i in span)))
    return product


def subtract(a: Polynomial, b: Polynomial) -> Polynomial:
    padding = [fmpq(0)] * abs(len(a) - len(b))
    return _trimmed([x - y for x, y in zip(a + padding, b + padding, strict=False)])


def divide(a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Quotient and remainder."""
    rest, quotient = list(a), []
    while len(rest) >= len(b):
        quotient.append(factor := rest.pop() / b[-1])
        for i, coefficient in enumerate(b[:-1], len(rest) + 1 - len(b)):
            rest[i] = rest[i] - factor * coefficient
    return quotient[::-1], _trimmed(rest)


def multiply_modulo(a: Polynomial, b: Polynomial, modulus: Polynomial) -> Polynomial:
    return divide(multiply(a, b), modulus)[1]


def inverse(a: Polynomial, modulus: Polynomial) -> Polynomial:
    """1/a modulo a polynomial with which it shares no factor. If it does, that is a division by zero."""
    if all(isinstance(coefficient, fmpq) for coefficient in a + modulus):
        shared, reciprocal, _ = fmpq_poly(a).xgcd(fmpq_poly(modulus))
        if shared != 1:
            raise ZeroDivisionError
        return reciprocal.coeffs()
    earlier, factor = [], [fmpq(1)]
    while len(a) > 1:
        quotient, rest = divide(modulus, a)
        modulus, a = a, rest
        earlier, factor = factor, subtract(earlier, multiply(quotient, factor))
    if not a:
        raise ZeroDivisionError
    return [coefficient / a[0] for coefficient in factor]


def value_at(polynomial: Polynomial, x: Value) -> Value:
    return EXACT.dot(polynomial, (x**i for i in range(len(polynomial))))


def taylor(a: Polynomial, order: int) -> Polynomial:
    """The derivative of this order, divided by order!."""
    return [coefficient * comb(i, order) for i, coefficient in enumerate(a[order:], order)]


def _trimmed(a: Polynomial) -> Polynomial:
    while a and a[-1] == 0:
        a.pop()
    return a
