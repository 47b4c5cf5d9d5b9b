"""The loop that halves the rate of the clean signal."""

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import kernel

MOST = 32000


@kernel
def thin(
    clean_mv: NDArray[np.float32],
    first: int,
    counts: NDArray[np.int16],
    units_mv: NDArray[np.float32],
) -> None:
    """Fill (rows, leads, samples) from (leads, samples), and with zeros beyond their end."""
    length = counts.shape[2]
    padded, row_mv = np.zeros(2 * length + 1, np.float32), np.empty(length, np.float32)
    for row in range(len(counts)):
        start = first + 2 * length * row - 1
        skipped, end = max(-start, 0), min(clean_mv.shape[1] - start, len(padded))
        for lead in range(len(clean_mv)):
            source, largest = clean_mv[lead], np.float32(1e-20)
            for i in range(skipped, end):
                padded[np.uint64(i)] = source[np.uint64(start + i)]
            padded[end:] = 0
            for i in range(length):
                row_mv[i] = padded[2 * i] + 2 * padded[2 * i + 1] + padded[2 * i + 2]
            for i in range(length):
                largest = max(largest, abs(row_mv[i]))
            units_mv[row, lead], scale = largest / (4 * MOST), np.float32(MOST / largest)
            for i in range(length):
                counts[row, lead, i] = np.int16(row_mv[i] * scale)
