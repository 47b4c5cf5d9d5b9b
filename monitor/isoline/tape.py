"""A rolling buffer that is addressed by position in the whole recording."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Tape:
    """The recent part of a signal of shape (rows, time).

    It starts with `lead_in` zeros at negative positions, so that kernels need no edge cases.
    """

    def __init__(self, rows: int, dtype: DTypeLike = np.float32, *, lead_in: int = 0) -> None:
        self.data: NDArray[Any] = np.zeros((rows, lead_in), dtype)
        self.start = -lead_in
        self._needed_from = self.start

    @property
    def end(self) -> int:
        """The position after the last one held."""
        return self.start + int(self.data.shape[1])

    def append(self, block: NDArray[Any]) -> None:
        """Add to the end, and drop what has been forgotten. `data` stays contiguous."""
        first = min(self._needed_from, self.end)
        kept = self.data[:, first - self.start :]
        self.data = np.empty((len(kept), kept.shape[1] + block.shape[1]), kept.dtype)
        self.data[:, : kept.shape[1]] = kept
        self.data[:, kept.shape[1] :] = block
        self.start = first

    def pad(self, length: int, value: float = 0) -> None:
        """Add a constant stretch to the end."""
        self.append(np.full((len(self.data), length), value, self.data.dtype))

    def read(self, start: int, end: int) -> NDArray[Any]:
        """Return a view of the positions from `start` up to `end`."""
        if start < self.start:
            raise IndexError(f"position {start} is gone; the tape starts at {self.start}")
        return self.data[:, start - self.start : max(end, start) - self.start]

    def forget(self, before: int) -> None:
        """Let go of the positions before this one."""
        self._needed_from = max(self._needed_from, before)
