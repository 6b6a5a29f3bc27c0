"""Solutions and distributions, in the exact and the numeric view."""
