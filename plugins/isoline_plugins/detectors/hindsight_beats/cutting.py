"""The loop that cuts sweeps out of the signal."""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import kernel

Samples = NDArray[np.float32]

MOST = 32767


@kernel
def cut(
    clean_mv: Samples,
    estimate_mv: Samples,
    cancelled: float,
    starts: NDArray[np.float64],
    step: int,
    unit_mv: float,
    sweeps: NDArray[np.int16],
) -> None:
    """Fill (beats, leads, points) with means of `step` samples, from fractional positions."""
    span, scale = sweeps.shape[2] * step, 1 / (step * unit_mv)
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
                mean = (total - (1 - share) * last) * scale
                sweeps[beat, lead, point] = math.floor(min(max(mean, -MOST), MOST) + 0.5)
