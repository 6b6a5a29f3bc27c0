"""What jumps where, and how fast. Solves nothing."""
