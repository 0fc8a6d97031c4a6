"""What is to be solved: cases, phase space and users' functions."""
