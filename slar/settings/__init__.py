"""The model of a run's settings, and reading them from files."""
