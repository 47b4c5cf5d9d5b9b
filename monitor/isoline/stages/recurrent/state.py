"""What the bank remembers, and how a beat is laid out in it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isoline.model import clock
from isoline.model.arrays import Samples

# A sweep runs from before the P-wave to the end of the T-wave, around the middle of the QRS.
BEFORE, AFTER = clock.samples(0.32), clock.samples(0.56)
SWEEP = BEFORE + AFTER

# Shapes are matched on the QRS alone.
QRS_BEFORE, QRS = clock.samples(0.12), 64

FAMILY = np.dtype(
    [
        ("number", "i8"),  # -1 while the filter is free
        ("beats", "i8"),
        ("paced", "?"),
        ("share", "f4"),  # of the recent beats
        ("onset", "i8"),  # of the QRS, in samples from its middle
        ("width_s", "f4"),
        ("rr_s", "f4"),  # the mean interval of all beats, while its own occur
        ("scatter", "f4"),  # the usual misfit of its own beats
        ("earliness", "f4"),  # the usual log ratio of the mean interval to that before its beats
        ("pause", "f4"),  # that of the interval after them to the mean
        ("p_wave", "f4"),  # how alike its beats are just before the QRS
    ]
)
RHYTHM = np.dtype(
    [
        ("beats", "i8"),
        ("families", "i8"),
        ("dominant", "i8"),
        ("last", "i8"),  # the filter that took the last beat
        ("last_at", "i8"),
        ("rr_s", "f4"),
    ]
)


class Bank(NamedTuple):
    """The filters, along the first axis of each array.

    Attributes
    ----------
    sweeps, sweep_updates
        The weights of the recurrent filters (filters, leads, `SWEEP`), and how often each adapted.
    shapes, shape_updates
        The same for the smoothed, levelled QRS (filters, leads, `QRS`).
    rhythm
        One record for the whole bank.
    """

    families: NDArray[np.void]
    sweeps: Samples
    sweep_updates: Samples
    shapes: Samples
    shape_updates: Samples
    rhythm: NDArray[np.void]


def empty_bank(filters: int, leads: int) -> Bank:
    """Return a bank that has seen no beat."""
    families, rhythm = np.zeros(filters, FAMILY), np.zeros(1, RHYTHM)
    families["number"] = -1
    rhythm["rr_s"], rhythm["last"] = 0.8, -1
    sweeps, shapes = (np.zeros((filters, leads, n), np.float32) for n in (SWEEP, QRS))
    return Bank(families, sweeps, sweeps.copy(), shapes, shapes.copy(), rhythm)
