"""Linear algebra on chains, in any domain."""
