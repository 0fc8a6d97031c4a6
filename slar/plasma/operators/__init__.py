"""The terms of the kinetic equation, and the splitting that composes a step of them."""
