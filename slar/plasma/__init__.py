"""The equations: integrators, fields, forces, collisions, moments and conservation."""
