"""A run's results: history, snapshots, fits, linear theory and comparisons."""
