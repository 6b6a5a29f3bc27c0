"""Limits and expansions of the formulas that the solver gives."""
