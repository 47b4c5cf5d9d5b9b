"""The arrays that pass between stages."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Floats = NDArray[np.float64]
Positions = NDArray[np.int64]
Codes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Records = NDArray[np.void]

BLOCK_SAMPLES = 2**20  # over all leads. More outgrow the cache, and fewer keep Python busy

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def by_name(table: Samples, row: np.dtype[np.void]) -> Records:
    """View a table (rows, features) as one record a row, without a copy."""
    return table.view(row)[:, 0]


def take(table: Columns, rows: slice | Flags) -> Columns:
    """Return some rows of a named tuple of arrays."""
    return type(table)(*(column[rows] for column in table))


def extended(table: Columns, more: Columns) -> Columns:
    """Return two named tuples of arrays end to end."""
    return type(table)(*(np.concatenate(pair) for pair in zip(table, more, strict=True)))
