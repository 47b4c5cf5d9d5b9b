"""A rolling buffer that is addressed by position in the whole recording."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class RingBuffer:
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
        """Add to the end, and drop what has been forgotten. The old array is left as it was."""
        self._lengthen(block.shape[1])[:] = block

    def pad(self, end: int) -> None:
        """Add zeros up to this position."""
        self._lengthen(end - self.end)[:] = 0

    def _lengthen(self, count: int) -> NDArray[Any]:
        first = min(self._needed_from, self.end)
        kept = self.data[:, first - self.start :]
        self.data, self.start = np.empty((len(kept), kept.shape[1] + count), kept.dtype), first
        self.data[:, : kept.shape[1]] = kept
        return self.data[:, kept.shape[1] :]

    def read(self, start: int, end: int) -> NDArray[Any]:
        """Return the positions from `start` up to `end`, contiguous as kernels want them."""
        return np.ascontiguousarray(self.view(start, end))

    def view(self, start: int, end: int) -> NDArray[Any]:
        """Return the positions from `start` up to `end` without a copy."""
        if not self.start <= start <= end <= self.end:
            raise IndexError(f"{start}:{end} is not within the buffer's {self.start}:{self.end}")
        return self.data[:, start - self.start : end - self.start]

    def forget(self, before: int) -> None:
        """Let go of the positions before this one."""
        self._needed_from = max(self._needed_from, before)
