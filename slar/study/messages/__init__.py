"""What the terminal says about studies and their runs."""
