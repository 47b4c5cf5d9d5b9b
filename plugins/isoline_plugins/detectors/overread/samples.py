"""Keeps the clean signal at the network's rate, since only hindsight knows where it is needed."""

import math

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.overread.classes import RATE_HZ

Samples = NDArray[np.float32]

ROW_S, ROW = 2.0, 250


class Excerpts(isoline.Detector):
    """Notes rows of 2 s, as whole numbers with a unit for each row and lead."""

    name = "excerpts"
    before_s, after_s = 0.2, ROW_S

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        from isoline_plugins.detectors.overread.thinning import thin  # loads numba

        time_s = ROW_S * np.arange(math.ceil(view.start_s / ROW_S), math.ceil(view.end_s / ROW_S))
        if len(time_s):
            signals, leads = view.signals, len(view.leads)
            counts = np.empty((len(time_s), leads, ROW), np.int16)
            units = np.empty((len(time_s), leads), np.float32)
            thin(signals.clean_mv.T, signals.rows(time_s[0], view.end_s).start, counts, units)
            report.note("excerpts", time_s, counts=counts, unit_mv=units)


def excerpt(rows: NDArray[np.void], start_s: float, length: int) -> Samples:
    """Return so many (leads, samples) of these notes, blank beyond the ends of the recording."""
    row, skipped = divmod(round((start_s - rows["time_s"][0]) * RATE_HZ), ROW)
    places = row + np.arange(math.ceil((skipped + length) / ROW))
    own = places.clip(0, len(rows) - 1)
    units_mv = rows["unit_mv"][own] * (own == places)[:, None]
    samples_mv = (rows["counts"][own] * units_mv[..., None]).swapaxes(0, 1)
    return np.asarray(samples_mv.reshape(len(samples_mv), -1)[:, skipped : skipped + length])
