"""Testing random draws, where the rest of the checker compares values."""
