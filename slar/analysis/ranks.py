"""The ranks in a history."""

import numpy as np
import xarray as xr


def largest_ranks(history: xr.Dataset) -> dict[str, xr.DataArray]:
    """The largest rank of a leaf, and of an inner node, at each time."""
    ranks = history["rank"]
    inner = np.array(["," in str(node) for node in ranks.node.values])
    return {
        "leaf_rank": ranks.isel(node=~inner).max("node"),
        "inner_rank": ranks.isel(node=inner).max("node"),
    }


def largest_inner_rank(history: xr.Dataset) -> int:
    return int(largest_ranks(history)["inner_rank"].max())
