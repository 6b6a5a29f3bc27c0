"""Routes through one epoch that enclose the truth."""
