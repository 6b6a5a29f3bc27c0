"""Building blocks that serve every domain of numbers."""
