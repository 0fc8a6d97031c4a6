"""The Vlasov-Poisson system: cases, field, integrator, moments and linear theory."""
