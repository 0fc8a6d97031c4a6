"""Where to look: random indices that favour the places where a tensor has weight."""

from __future__ import annotations

import numpy as np

from slar.tensor import kernels
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import Spectrum

UNIFORM_SHARE = 0.08  # in each mode, so that no entry is out of reach


class Density:
    """A product of one distribution per mode, each near the square root of the given weights."""

    def __init__(self, squares: list[Array]) -> None:
        self.sizes = np.array([len(square) for square in squares])
        self.chances = np.empty((len(squares), max(map(len, squares))))
        for square, row in zip(squares, self.chances, strict=True):
            kernels.fill_chances(square, UNIFORM_SHARE, row)

    @staticmethod
    def of_values(spectrum: Spectrum) -> Density:
        """Where the tensor is large."""
        tensor = spectrum.tensor
        return Density(
            [
                np.abs(tensor.factors[at] @ spectrum.vectors[at]) ** 2 @ spectrum.values[at] ** 2
                for at in tensor.tree.leaves.values()
            ]
        )

    @staticmethod
    def of_bases(*tensors: Tensor) -> Density:
        """Where the tensors have structure of any size, which is where errors tend to lie."""
        modes = tensors[0].tree.leaves
        bases = [np.concatenate([tensor.leaf(m) for tensor in tensors], axis=1) for m in modes]
        return Density([np.vecdot(basis, basis).real.copy() for basis in bases])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """An index set (d, count)."""
        return kernels.draw_indices(self.chances, self.sizes, rng.random((len(self.sizes), count)))

    def chance(self, indices: Array) -> Array:
        return kernels.joint_chances(self.chances, indices)
