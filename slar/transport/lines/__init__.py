"""Advection on a full grid, by shifting each line of cells along one axis by a constant."""
