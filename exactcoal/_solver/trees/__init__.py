"""The chance of a topology, and the density of a dated tree."""
