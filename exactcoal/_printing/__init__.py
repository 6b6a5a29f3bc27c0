"""Expressions as text and as LaTeX. Knows no genetics."""
