"""Exact routes through one epoch."""
