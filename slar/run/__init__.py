"""Carry out a run: the time loop, checkpoints, signals, and resuming from a store."""
