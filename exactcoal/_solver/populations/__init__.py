"""Populations that exchange no migrants, solved apart and combined where they meet."""
