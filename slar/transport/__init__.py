"""Semi-Lagrangian transport of a tensor on a uniform grid."""
