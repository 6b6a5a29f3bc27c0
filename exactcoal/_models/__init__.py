"""The models that users name: what jumps where, and how fast. Nothing here solves them."""
