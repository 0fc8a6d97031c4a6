"""The columns of a packed tensor's layout. Compiled code holds them as constants."""

LEFT, RIGHT, MODE, ROWS, RANK, START = range(6)
