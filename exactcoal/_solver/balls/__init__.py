"""Routes to P(t) in one epoch that enclose the truth. `enclosures` and `flows` choose among them."""
