"""Cross approximation: a tensor from a few of its entries."""
