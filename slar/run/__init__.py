"""Carrying out a run: the time loop, checkpoints, progress and signals."""
