"""Collisions within a species, by their exact solution at each x."""
