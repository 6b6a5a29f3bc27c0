"""Plumbing that knows no mathematics: errors, limits, progress, optional imports, safe writes."""
