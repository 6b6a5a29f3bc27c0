"""Results in forms for other uses: LaTeX, expansions and tables."""
