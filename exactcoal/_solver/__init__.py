"""The master equation solved, once for any domain of numbers."""
