"""Taking one vector through the epochs."""
