"""How the values of a full grid lie in memory, and a pool that recycles that memory."""

from __future__ import annotations

import math
import threading
import weakref
from functools import cached_property

import numpy as np

from slar.tensor.tensor import Array

VECTOR_BYTES = 32
LINE_BYTES = 64  # of the cache
MARGIN = 16  # zeros beside a row that is shifted along itself: a vector and the widest stencil
LEAST_TASK = 1 << 17  # numbers; for fewer, waking a thread costs as much as it gains
MOST_TASKS = 32  # memory is the limit before that many threads are


class Layout:
    """A flat array with a *block* of all velocities for each cell of space.

    A block consists of *rows* along the last velocity, which zeros fill up to whole vectors. The
    array begins with a row of zeros, which stands in for any row outside the velocity box.
    """

    def __init__(self, space: tuple[int, ...], velocity: tuple[int, ...], number: type) -> None:
        self.space, self.velocity, self.dtype = space, velocity, np.dtype(number)
        self.lanes, line = VECTOR_BYTES // self.dtype.itemsize, LINE_BYTES // self.dtype.itemsize
        self.cells = (1,) * (3 - len(velocity)) + velocity  # the kernels always see three axes
        self.blocks, self.row = math.prod(space), _rounded_up(velocity[-1], self.lanes)
        self.block = self.cells[0] * self.cells[1] * self.row
        # Blocks that lie an odd number of lines apart don't compete for one set of the cache.
        self.stride = (self.block // line + 1 | 1) * line
        self.start = _rounded_up(self.row + 1, line)
        self.size = self.start + self.blocks * self.stride
        self._spare: list[Array] = []
        self._local = threading.local()

    @cached_property
    def table(self) -> tuple[int, ...]:
        """For compiled code."""
        return self.start, self.stride, self.row, *self.cells

    def new(self) -> Array:
        """A flat array whose padding is zero. Its memory is reused once nothing refers to it, since
        the system takes as long to clear fresh memory as a shift takes."""
        try:
            memory = self._spare.pop()
        except IndexError:
            memory = aligned_zeros(self.size, self.dtype)
        flat = np.frombuffer(memory.data, self.dtype)  # its views refer to it, not to `memory`
        weakref.finalize(flat, _recycle, weakref.ref(self), memory).atexit = False
        return flat

    def keep(self, memory: Array) -> None:
        self._spare[:] = [memory]

    def release(self) -> None:
        """Give up the memory that waits to be reused."""
        self._spare.clear()

    def padded(self, flat: Array) -> Array:
        """A view (blocks, numbers in a block)."""
        return flat[self.start :].reshape(self.blocks, self.stride)[:, : self.block]

    def values(self, flat: Array) -> Array:
        """A view of the shape (blocks, *velocity)."""
        return self.unpadded(self.padded(flat))

    def unpadded(self, blocks: Array) -> Array:
        """A view (..., *velocity) of (..., numbers in a block)."""
        shape = *blocks.shape[:-1], *self.velocity[:-1], self.row
        return blocks.reshape(shape)[..., : self.velocity[-1]]

    def scratch(self, purpose: str, shape: tuple[int, ...]) -> Array:
        """This thread's own array for a purpose. It starts as zeros, and keeps its content."""
        own = vars(self._local)
        if purpose not in own or own[purpose].shape != shape:
            own[purpose] = aligned_zeros(math.prod(shape), self.dtype).reshape(shape)
        return own[purpose]


def _recycle(layout: weakref.ref[Layout], memory: Array) -> None:
    if owner := layout():
        owner.keep(memory)


def aligned_zeros(size: int, dtype: np.dtype) -> Array:
    """It starts at a line of the cache."""
    memory = np.zeros(size + LINE_BYTES // dtype.itemsize, dtype)
    return memory[-memory.ctypes.data % LINE_BYTES // dtype.itemsize :][:size]


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def shared(count: int, numbers: int, most: int = MOST_TASKS) -> list[tuple[int, int]]:
    """Ranges of so many items, which together have so many numbers, as tasks for threads. They
    don't depend on the count of threads, so neither does any sum."""
    wanted = max(min(numbers // LEAST_TASK, count, most, MOST_TASKS), 1)
    tasks = 1 << wanted.bit_length() - 1
    return [(count * task // tasks, count * (task + 1) // tasks) for task in range(tasks)]
