"""The loop that cuts sweeps out of the signal."""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import kernel

Samples = NDArray[np.float32]


@kernel
def cut(
    clean_mv: Samples,
    estimate_mv: Samples,
    cancelled: float,
    starts: NDArray[np.float64],
    step: int,
    sweeps: Samples,
) -> None:
    """Fill (beats, leads, points) with means of `step` samples, from fractional positions."""
    span = sweeps.shape[2] * step
    for beat in range(len(starts)):
        whole = math.floor(starts[beat])
        share = starts[beat] - whole
        for lead in range(sweeps.shape[1]):
            sweeps[beat, lead] = 0
            if whole < 0 or whole + span >= clean_mv.shape[1]:
                continue
            clean, estimate = clean_mv[lead, whole:], estimate_mv[lead, whole:]
            last = clean[0] - cancelled * estimate[0]
            for point in range(sweeps.shape[2]):
                total = (1 - share) * last
                for at in range(point * step + 1, (point + 1) * step + 1):
                    last = clean[at] - cancelled * estimate[at]
                    total += last
                sweeps[beat, lead, point] = (total - (1 - share) * last) / step
