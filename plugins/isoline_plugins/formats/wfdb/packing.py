"""The ways in which WFDB packs samples into bytes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

DIFFERENCES = 8
FLAC_BITS = {508: 8, 516: 16, 524: 24}


class Packing(NamedTuple):
    """A group of samples takes `sizes[-1]` bytes, and the first of them `sizes[0]`, and so on."""

    bits: int
    sizes: tuple[int, ...]
    unpack: Callable[[bytes], NDArray[Any]]

    def bytes_for(self, samples: int) -> int:
        """Return how many bytes hold so many samples."""
        groups, rest = divmod(samples, len(self.sizes))
        return groups * self.sizes[-1] + (self.sizes[rest - 1] if rest else 0)

    def samples_in(self, size: int) -> int:
        """Return how many samples so many bytes hold."""
        groups, rest = divmod(size, self.sizes[-1])
        return groups * len(self.sizes) + sum(needed <= rest for needed in self.sizes)


def invalid_value(format_: int) -> int | None:
    """Return the stored value that marks a missing sample: the lowest of the format."""
    bits = PACKINGS[format_].bits if format_ in PACKINGS else FLAC_BITS.get(format_)
    return -(1 << bits - 1) if bits else None


def _unpack_212(data: bytes) -> NDArray[np.int16]:
    """Split each three bytes into two 12-bit values, whose high halves share the middle byte."""
    pairs = -(-len(data) // 3)
    # Overlapping words hold a pair each, and its bits are moved into the two halves.
    words: NDArray[np.uint32] = np.ndarray(pairs, "<u4", data + bytes(3), 0, (3,)).copy()
    halves = words << 4 & 0x0FF0FFF0 | words << 16 & 0xF0000000
    return np.asarray(halves.view(np.int16) >> 4, np.int16)  # which extends their signs


def _unpack_24(data: bytes) -> NDArray[Any]:
    words: NDArray[np.int32] = np.ndarray(len(data) // 3, "<i4", b"\0" + data, 0, (3,))
    return words >> 8


def _unpack_310(data: bytes) -> NDArray[Any]:
    """Split two 16-bit words into three values; the third is in their five high bits."""
    low, high = np.frombuffer(data + bytes(-len(data) % 4), "<u2").reshape(-1, 2).T
    return _ten_bits(low >> 1, high >> 1, low >> 11 | high >> 11 << 5)


def _unpack_311(data: bytes) -> NDArray[Any]:
    words = np.frombuffer(data + bytes(-len(data) % 4), "<u4")
    return _ten_bits(words, words >> 10, words >> 20)


def _ten_bits(*thirds: NDArray[Any]) -> NDArray[Any]:
    return np.column_stack(thirds).astype(np.int16).reshape(-1) << 6 >> 6


PACKINGS = {
    DIFFERENCES: Packing(32, (1,), lambda data: np.frombuffer(data, np.int8)),  # summed in 32 bits
    16: Packing(16, (2,), lambda data: np.frombuffer(data, "<i2")),
    24: Packing(24, (3,), _unpack_24),
    32: Packing(32, (4,), lambda data: np.frombuffer(data, "<i4")),
    61: Packing(16, (2,), lambda data: np.frombuffer(data, ">i2").astype(np.int16)),
    80: Packing(8, (1,), lambda data: np.frombuffer(data, np.uint8).astype(np.int16) - 128),
    160: Packing(16, (2,), lambda data: np.frombuffer(data, "<i2") ^ np.int16(-0x8000)),
    212: Packing(12, (2, 3), _unpack_212),
    310: Packing(10, (2, 4, 4), _unpack_310),
    311: Packing(10, (2, 3, 4), _unpack_311),
}
