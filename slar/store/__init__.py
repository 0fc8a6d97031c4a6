"""A run in the Zarr format: writing, opening and locking; and its export."""
