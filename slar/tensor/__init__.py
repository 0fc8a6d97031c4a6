"""Hierarchical Tucker tensors and their cross approximation. Knows no physics."""
