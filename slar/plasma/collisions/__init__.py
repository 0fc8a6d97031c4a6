"""Collisions within a species: their exact solutions at each x, and splitting a step by them."""
