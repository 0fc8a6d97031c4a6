"""The equations for the moments of species that collide with each other."""
