"""Measures how steep the signal is between two beats, against their own complexes."""

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline.kernels import kernel

Floats = NDArray[np.float64]

QRS_REACH_S = 0.12
SLOPE_OVER_S = 0.016


def steepness(signals: isoline.Signals, opened_s: Floats, closed_s: Floats) -> Floats:
    """Return the steepest slope in each interval, as a share of that of its two beats."""
    edges_s = [at_s + side * QRS_REACH_S for at_s in (opened_s, closed_s) for side in (-1, 1)]
    edges = np.rint(np.multiply(edges_s, signals.rate_hz)).astype(np.int64) - signals.first_sample
    edges = edges.clip(0, len(signals.clean_mv))
    first, between, second = squares = np.zeros((3, len(opened_s)))
    step = round(SLOPE_OVER_S * signals.rate_hz)
    _steepest(signals.clean_mv, edges[:-1].ravel(), edges[1:].ravel(), step, squares.reshape(-1))
    own = np.maximum(first, second)
    return np.sqrt(np.divide(between, own, out=np.ones_like(own), where=own > 0))


@kernel
def _steepest(
    clean_mv: NDArray[np.float32],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    step: int,
    squares: Floats,
) -> None:
    for part in range(len(starts)):
        for row in range(starts[part], ends[part] - step):
            square = 0.0
            for lead in range(clean_mv.shape[1]):
                change = clean_mv[row + step, lead] - clean_mv[row, lead]
                square += change * change
            squares[part] = max(squares[part], square)
