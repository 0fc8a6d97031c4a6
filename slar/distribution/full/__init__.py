"""f as a plain array, which one-dimensional shifts advect."""
