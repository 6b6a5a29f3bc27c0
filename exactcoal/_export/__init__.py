"""Results in forms for other uses: LaTeX and expansions."""
