"""Studies: expand a sweep, name its runs, collect them, and fit orders and rates."""
