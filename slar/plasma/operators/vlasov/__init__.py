"""Transport by v·∇ₓf + (q/m)(E + v × B)·∇ᵥf, together with the field that it makes."""
