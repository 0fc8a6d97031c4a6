"""Collisions within and between species, solved at each x."""
