"""Numbers: reading them, the fields they live in, rounding and printing. Knows no genetics."""
