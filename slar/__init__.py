"""Adaptive-rank semi-Lagrangian solver for the Vlasov-Poisson system."""
