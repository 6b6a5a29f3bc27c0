"""Exact routes to P(t) in one epoch. `closed_forms` chooses among them."""
