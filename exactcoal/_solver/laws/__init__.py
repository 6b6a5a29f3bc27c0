"""The random variables, each with its law and its moments in any domain."""
