"""Random paths of any model, in floating point."""
