"""A study's tables: gathering them from its runs, and reading them back."""
