"""Signs that a run should not be trusted. They only warn, and change none of its numbers."""
