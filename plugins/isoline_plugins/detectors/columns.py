"""What several detectors do with columns of values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def table(columns: Mapping[str, NDArray[Any]], names: tuple[str, ...]) -> NDArray[np.float32]:
    """Return some columns as (rows, names), which is how a model takes its features."""
    return np.ascontiguousarray(np.array([columns[name] for name in names], np.float32).T)


def spells(flags: NDArray[np.bool_], least: int = 1) -> list[list[int]]:
    """Return the first row and the end of each spell of set flags that lasts so many."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return list(edges[edges[:, 1] - edges[:, 0] >= least].tolist())
