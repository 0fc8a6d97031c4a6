"""The form in which `planning` hands tensors to `kernels.interpolate`.

A program evaluates a tree from its leaves up, one *step* for each node. Intermediate values lie in
a work space, at a *slot*: an offset within the share of one point and one part of the stencil.
Compiled code holds these numbers as constants.
"""

from slar.tensor.tensor import Array

Program = tuple[Array, Array, Array, int, int]  # axes, steps, tables, slots, count of tensors

# The columns of the axes. The last says where the matrix that refines an axis starts.
FIRST_CENTRE, INVERSE_WIDTH, AXIS_CELLS, GHOST_CELLS, IS_PERIODIC, REFINER_START = range(6)

# The kinds of step. CONTRACT multiplies two operands into a table, and writes to a slot.
# FINISH adds the dot product of two operands to the values of one tensor.
CONTRACT, FINISH = 0, 1

# The columns of the steps. The target is a slot, or for FINISH a tensor's number. Sizes are padded,
# and terms are not. A stride is the distance between an operand's terms in the table, or for FINISH
# the count of its leading numbers that belong to other tensors.
STEP_KIND, STEP_TARGET, TARGET_SIZE, TABLE_START = range(4)
LEFT_SLOT, LEFT_SIZE, LEFT_TERMS, LEFT_MODE, LEFT_STRIDE = range(4, 9)
RIGHT_SLOT, RIGHT_SIZE, RIGHT_TERMS, RIGHT_MODE, RIGHT_STRIDE = range(9, 14)
OPERAND_COLUMNS, STEP_COLUMNS = RIGHT_SLOT - LEFT_SLOT, RIGHT_STRIDE + 1

# An operand is either the weights of a mode's stencil, whose terms are STENCIL_TERMS, or a node's
# values, whose mode is NO_MODE.
STENCIL_TERMS = NO_MODE = -1
