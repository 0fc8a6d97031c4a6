"""Choose a run's numerical settings, and estimate the error that they cause."""
