"""Compiled: turning tensors into the steps and tables that `kernels.interpolate` runs.

A node's value is bilinear in its children's, and a leaf's value is linear in its stencil weights.
So a leaf can be *absorbed* into its parent once, for all points. The parent then takes the few
stencil weights in place of the leaf's whole rank. The price is a table that grows with the mesh.

The root's matrix is moved into its larger child, which leaves a dot product.
"""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.layout import LEFT, MODE, RANK, RIGHT, ROWS
from slar.tensor.packed import factor, place, size_of
from slar.tensor.tensor import Array
from slar.transport.program import (
    AXIS_CELLS,
    CONTRACT,
    FINISH,
    GHOST_CELLS,
    IS_PERIODIC,
    LEFT_SLOT,
    LEFT_STRIDE,
    LEFT_TERMS,
    NO_MODE,
    OPERAND_COLUMNS,
    REFINER_START,
    RIGHT_SLOT,
    RIGHT_STRIDE,
    STENCIL_TERMS,
    STEP_COLUMNS,
)
from slar.transport.simd import LANES

# Bounds the memory on fine meshes. Past it, leaves are not absorbed, and entries cost more.
MAX_TABLE_NUMBERS = 1 << 22
# A table is made in slabs of this size. Larger ones leave the cache before they are copied into it,
# and smaller ones make poor matrix products.
SLAB_NUMBERS = 1 << 15
ABSORBS_LEFT, ABSORBS_RIGHT = 1, 2  # bits
ABSORBS_BOTH = ABSORBS_LEFT | ABSORBS_RIGHT
# The model that decides what to absorb, in multiplications of the kernel. If the first two are too
# low, tables cost more than they save; if too high, leaves are multiplied out at every point.
PRODUCT_COST = 0.5  # a multiplication in a matrix product
WRITE_COST = 6  # a number in a table
STEP_COST = 100  # a step of the kernel, for one point


@register_jitable
def _padded(rank: int, lanes: int) -> int:
    return -(-rank // lanes) * lanes


@register_jitable
def _cheapest_absorption(
    ranks: Array, layout: Array, at: int, rows: Array, workload: tuple[int, int, int]
) -> int:
    """Which children of a node to absorb, as bits. `rows` has the count of each leaf's rows with
    its ghost cells, and 0 for an inner node."""
    width, points, lanes = workload
    left, right, rank = layout[at, LEFT], layout[at, RIGHT], _padded(ranks[at], lanes)
    best, least = 0, np.inf
    for choice in range(4):
        takes_left, takes_right = choice & 1, choice >> 1
        across = rows[right] if takes_right else ranks[right]
        table = (rows[left] if takes_left else ranks[left]) * across * rank
        if choice and not 0 < table <= MAX_TABLE_NUMBERS:
            continue
        products = ranks[left] * (takes_left * table + takes_right * ranks[right] * across * rank)
        work = (
            (width if takes_left else ranks[left]) * (width if takes_right else ranks[right]) * rank
        )
        for child, is_taken in ((left, takes_left), (right, takes_right)):
            if rows[child] and not is_taken:
                work += STEP_COST + width * _padded(ranks[child], lanes)
        cost = 1.0 * points * work + PRODUCT_COST * products + WRITE_COST * table
        if cost < least:
            best, least = choice, cost
    return best


@jit
def plan(
    layouts: Array, axes: Array, workload: tuple[int, int, int]
) -> tuple[Array, Array, int, int]:
    """The steps, the parts of the tables, and the counts of the tables' numbers and of the slots.

    `workload` is the stencil's width, the count of points, and the numbers in a register.
    A part is (tensor, node, start, rows, columns, size, first lane, last lane + 1, absorbed).
    """
    count, layout, lanes = len(layouts), layouts[0], workload[2]
    nodes, dims = len(layout), len(axes)
    inside = max(nodes - 1, 1)  # the nodes that have a table
    first, second = (layout[-1, LEFT], layout[-1, RIGHT]) if nodes > 1 else (0, -1)
    rows, ranks = np.zeros(nodes, np.int64), np.zeros((count + 1, nodes), np.int64)
    for at in range(inside):
        if layout[at, LEFT] < 0:
            axis = axes[layout[at, MODE]]
            rows[at] = int(axis[AXIS_CELLS] + 2 * axis[GHOST_CELLS])
        for tensor in range(count):
            own = layouts[tensor]
            is_top = nodes > 1 and at in (first, second)
            ranks[tensor, at] = (
                min(own[first, RANK], own[second, RANK]) if is_top else own[at, RANK]
            )
            ranks[count, at] += ranks[tensor, at]

    # The larger of the top transfers comes last, where `shortcut` can take its place.
    is_first_larger = _transfer_rows(layout, first) > _transfer_rows(layout, second)
    last = first if is_first_larger else inside - 1

    # Side by side, tensors share their steps. That pays unless a transfer, which is then
    # block-diagonal, is still multiplied out at every point.
    together = count
    for at in range(inside):
        if layout[at, LEFT] >= 0:
            choice = _cheapest_absorption(ranks[count], layout, at, rows, workload)
            together = together if choice == ABSORBS_BOTH else 1

    steps, parts = (
        np.empty((count * (inside + 1), STEP_COLUMNS), np.int64),
        np.empty((count * inside, 9), np.int64),
    )
    # Each node's operand, then each mode's weights, and last the number 1
    operands = np.empty((nodes + dims + 1, OPERAND_COLUMNS), np.int64)
    for mode in range(dims + 1):
        terms, along = (STENCIL_TERMS, mode) if mode < dims else (1, NO_MODE)
        _write(operands[nodes + mode], 0, (mode * LANES, LANES, terms, along, 0))
    taken, written, numbers, slots = 0, 0, 0, (dims + 1) * LANES
    for begin in range(0, count, together):
        joint = ranks[count] if together > 1 else ranks[begin]
        absorbed, has_table = np.zeros(nodes, np.int64), np.ones(nodes, np.bool_)
        for at in range(inside):
            if layout[at, LEFT] >= 0:
                absorbed[at] = _cheapest_absorption(joint, layout, at, rows, workload)
                has_table[layout[at, LEFT]] = not absorbed[at] & ABSORBS_LEFT
                has_table[layout[at, RIGHT]] = not absorbed[at] & ABSORBS_RIGHT
        for turn in range(inside):
            at = turn if turn < last else turn + 1 if turn < inside - 1 else last
            if not has_table[at]:
                continue
            left, right, size = layout[at, LEFT], layout[at, RIGHT], _padded(joint[at], lanes)
            if left < 0:
                left, right, down, across = nodes + dims, nodes + layout[at, MODE], 1, rows[at]
            else:
                # BLAS takes the left child's padding along, so the table needs rows for it.
                down = rows[left] if absorbed[at] & ABSORBS_LEFT else _padded(joint[left], lanes)
                across = rows[right] if absorbed[at] & ABSORBS_RIGHT else joint[right]
                left = nodes + layout[left, MODE] if absorbed[at] & ABSORBS_LEFT else left
                right = nodes + layout[right, MODE] if absorbed[at] & ABSORBS_RIGHT else right
            _write_step(
                steps[taken], (CONTRACT, slots, size, numbers), operands[left], operands[right]
            )
            steps[taken, LEFT_STRIDE], steps[taken, RIGHT_STRIDE] = across * size, size
            lane = 0
            for tensor in range(begin, begin + together):
                end = size if tensor == begin + together - 1 else lane + ranks[tensor, at]
                part = (tensor, at, numbers, down, across, size, lane, end, absorbed[at])
                _write(parts[written], 0, part)
                lane, written = end, written + 1
            _write(operands[at], 0, (slots, size, joint[at], NO_MODE, 0))
            taken, slots = taken + 1, slots + size
            numbers += _padded(down * across * size, 2 * lanes)
        lane = 0
        for tensor in range(begin, begin + together):
            step = steps[taken]
            _write_step(step, (FINISH, tensor, 0, 0), operands[first], operands[second])
            step[LEFT_TERMS] = ranks[tensor, first]
            step[LEFT_STRIDE], step[RIGHT_STRIDE] = lane, lane * (nodes > 1)
            taken, lane = taken + 1, lane + ranks[tensor, first]
    return steps[:taken], parts[:written], numbers, slots


@register_jitable
def _transfer_rows(layout: Array, at: int) -> int:
    """Of a node whose children are both inner nodes; else 0."""
    left, right = layout[at, LEFT], layout[at, RIGHT]
    return layout[at, ROWS] * (left >= 0 and min(layout[left, LEFT], layout[right, LEFT]) >= 0)


@register_jitable
def _write(row: Array, start: int, numbers: tuple[int, ...]) -> None:
    for k in range(len(numbers)):
        row[start + k] = numbers[k]


@register_jitable
def _write_step(row: Array, head: tuple[int, ...], left: Array, right: Array) -> None:
    _write(row, 0, head)
    for k in range(OPERAND_COLUMNS):
        row[LEFT_SLOT + k], row[RIGHT_SLOT + k] = left[k], right[k]


@register_jitable
def _with_ghosts(basis: Array, mode: int, axes: Array, refiners: Array) -> Array:
    cells, ghosts = int(axes[mode, AXIS_CELLS]), int(axes[mode, GHOST_CELLS])
    if cells != len(basis):
        start = int(axes[mode, REFINER_START])
        basis = np.dot(refiners[start : start + cells * len(basis)].reshape(cells, -1), basis)
    rows = np.zeros((cells + 2 * ghosts, basis.shape[1]))
    for i in range(-ghosts, cells + ghosts):
        if axes[mode, IS_PERIODIC] or 0 <= i < cells:
            source, row = basis[i % cells], rows[i + ghosts]
            for k in range(len(row)):
                row[k] = source[k]
    return rows


@jit
def fill(
    datas: Array, layouts: Array, axes: Array, refiners: Array, parts: Array, out: Array
) -> None:
    """Write these parts of the tables. `refiners` has the matrices that refine the leaves."""
    for number in range(len(parts)):
        tensor, at, start, down, across, size, lane, end, absorbed = parts[number]
        offset, layout = 0, layouts[tensor]
        for earlier in range(tensor):
            offset += size_of(layouts[earlier])
        data = datas[offset:]
        own, left, right = factor(data, layout, at), layout[at, LEFT], layout[at, RIGHT]
        if len(layout) > 1:
            root = factor(data, layout, len(layout) - 1).reshape(layout[layout[-1, LEFT], RANK], -1)
            if at == layout[-1, LEFT] and len(root) >= root.shape[1]:
                own = np.dot(own, root)
            elif at == layout[-1, RIGHT] and len(root) < root.shape[1]:
                own = np.dot(own, root.T)
        if left < 0:
            own = _with_ghosts(own, layout[at, MODE], axes, refiners)
        table = out[start : start + down * across * size].reshape(-1, size)
        block = np.zeros((len(own), end - lane))
        place(own, block, 0)
        if absorbed & ABSORBS_RIGHT:
            basis = _with_ghosts(factor(data, layout, right), layout[right, MODE], axes, refiners)
            halves = block.reshape(layout[left, RANK], -1, end - lane)
            wide = np.empty((len(halves), across, end - lane))
            for a in range(len(halves)):
                np.dot(basis, halves[a], wide[a])
            block = wide.reshape(-1, end - lane)
        if absorbed & ABSORBS_LEFT:
            basis = _with_ghosts(factor(data, layout, left), layout[left, MODE], axes, refiners)
            wide, slab = block.reshape(basis.shape[1], -1), max(SLAB_NUMBERS // (across * size), 16)
            for row in range(0, down, slab):
                place(
                    np.dot(basis[row : row + slab], wide).reshape(-1, end - lane),
                    table[row * across :],
                    lane,
                )
            continue
        place(block, table, lane)
        place(np.zeros((len(table) - len(block), end - lane)), table[len(block) :], lane)
