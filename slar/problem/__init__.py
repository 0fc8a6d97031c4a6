"""What is to be solved: cases, species, formulas and users' functions."""
