"""What models are made of: chains on numbered states, sizes through time, and patterns of mergers."""
