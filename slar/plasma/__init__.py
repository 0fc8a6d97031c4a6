"""The equations: integrators, fields, moments and conservation."""
