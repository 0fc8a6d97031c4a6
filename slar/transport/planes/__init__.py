"""Drifts and kicks of a tensor whose tree keeps each coordinate beside its velocity."""
