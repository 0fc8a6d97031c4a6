"""The distribution at one time, and its moments, fields and slices."""
