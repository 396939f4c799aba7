"""The layout in which kernels pass postures around."""

from jaeri_ik.compiled.jit import Floats, inline
from jaeri_ik.kinematics.sizes import JOINTS

ERROR = JOINTS  # the pose error
FLAG = JOINTS + 1  # 1 for a singular posture, else 0
ROW = JOINTS + 2
Row = Floats  # (ROW,): a posture, then its ERROR and FLAG
Rows = Floats  # (n, ROW)
Table = Floats  # (ROW, CAPACITY): rows transposed, so that four postures load as lanes


@inline
def get_row(table: Table, index: int, row_out: Row) -> None:
    """Copy one posture out of a table."""
    for field in range(ROW):
        row_out[field] = table[field, index]


@inline
def set_row(table_out: Table, index: int, row: Row) -> None:
    """Copy one posture into a table."""
    for field in range(ROW):
        table_out[field, index] = row[field]
