"""Lossless compression of a block of samples, whatever their numeric type.

Neighbouring samples are alike, so each channel is kept as differences. Those are folded to small
positive numbers and split into planes of bytes, of which the high ones are nearly all zero, and
Zstandard packs the planes. Floating-point values go the same way as their bit patterns.
"""

from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

# Repeats are rare in an ECG, so hardly look for them: the entropy coder does the work.
_FAST = zstandard.ZstdCompressionParameters.from_level(1, min_match=7, hash_log=6, write_checksum=1)


def encode(stored: NDArray[Any]) -> tuple[str, bytes]:
    """Return the type and the compressed bytes of a (samples, channels) array."""
    dtype, width = stored.dtype.newbyteorder("<"), stored.itemsize
    values = np.ascontiguousarray(stored.T, dtype).view(f"<i{width}").reshape(-1)
    steps = values.copy()
    steps[1:] -= values[:-1]
    folded = (steps << 1) ^ (steps >> 8 * width - 1)
    packer = zstandard.ZstdCompressor(compression_params=_FAST)
    planes = [(folded >> 8 * byte).astype(np.uint8) for byte in range(width)]
    return dtype.str, packer.compress(np.concatenate(planes).data)


def decode(dtype: str, data: bytes, samples: int) -> NDArray[Any]:
    """Return the array that `encode` was given."""
    width = np.dtype(dtype).itemsize
    planes = np.frombuffer(zstandard.decompress(data), np.uint8).reshape(width, -1)
    folded = np.stack(list(planes), axis=1).view(f"<u{width}").reshape(-1)  # a transpose is slower
    steps = (folded >> 1) ^ -(folded & 1)
    return np.cumsum(steps, dtype=steps.dtype).view(dtype).reshape(-1, samples).T
