"""The fields that particles feel: the plasma's own, with its history, and the applied ones."""
