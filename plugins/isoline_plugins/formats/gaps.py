"""Stands in for the samples that a recorder did not write."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS_PER_BLOCK = 1 << 18


def missing_rows(count: int, columns: int, mark: np.generic) -> Iterator[NDArray[Any]]:
    """Yield `count` rows of `mark`, in memory that does not grow with the gap."""
    for done in range(0, count, _ROWS_PER_BLOCK):
        yield np.full((min(_ROWS_PER_BLOCK, count - done), columns), mark)
