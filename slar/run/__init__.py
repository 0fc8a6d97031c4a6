"""Carrying out a run: the time loop, signals, verification and the choice of settings."""
