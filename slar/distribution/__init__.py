"""The distribution f of one species behind one interface, and the ways to hold it."""
