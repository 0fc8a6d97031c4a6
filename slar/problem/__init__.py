"""What is to be solved: cases, species and users' functions."""
