"""One run: its settings, its time loop and its store."""
