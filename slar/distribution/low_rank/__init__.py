"""f as a hierarchical Tucker tensor: its tolerance, precision, cross approximation and check."""
