"""Linear theory: the dispersion relations of a uniform plasma, and their roots."""
