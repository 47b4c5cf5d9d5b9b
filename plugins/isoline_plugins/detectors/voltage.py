"""Low voltage: complexes so small that they may be missed."""

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

CELL_S = 2.0
LEAST_MV = 0.04
SLOPE_SAMPLES = 4  # 16 ms
STEEP_SHARE, CONTRAST = 0.5, 8.0  # of the height, and times the usual slope; P-waves are gentler


class LowVoltageEpisodes(isoline.Interpreter):
    """Joins the small cells that hold a beat, or something as sharp."""

    kinds = ("low_voltage",)
    before_s = 3 * CELL_S

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        for end_s, size_mv, is_sharp in view.table("small_cells", new=True).tolist():
            rows = view.beats.rows(end_s - CELL_S, end_s)
            is_read = not isoline.Spans(view.unreadable_s).touch(
                end_s - CELL_S / 2, end_s - CELL_S / 2
            )
            if is_read and (is_sharp or rows.start < rows.stop):
                report.episode(
                    "low_voltage",
                    end_s - CELL_S,
                    end_s,
                    join_s=1.5 * CELL_S,
                    least_s=2 * CELL_S,
                    smallest_mv=isoline.Least(size_mv),
                )


class Voltage(isoline.Detector):
    """Finds where the waves of every lead are small. It waits for no other detector."""

    name = "voltage"
    interpreters = (LowVoltageEpisodes,)
    before_s = CELL_S

    class Settings(isoline.Settings):
        low_mv: float = Field(0.2, gt=0, description="From the lowest point to the highest")

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        first, end = max(math.ceil(view.start_s / CELL_S), 1), math.ceil(view.end_s / CELL_S)
        if first >= end or not view.calibrated:
            return
        signals, ends_s = view.signals, np.arange(first, end) * CELL_S
        rows = signals.rows(ends_s[0] - CELL_S, ends_s[-1])
        cells_mv = signals.clean_mv[rows].T.reshape(len(view.leads), len(ends_s), -1)
        sizes_mv = np.ptp(cells_mv, axis=2)
        size_mv = sizes_mv.max(axis=0)
        if len(small := np.flatnonzero((size_mv > LEAST_MV) & (size_mv < self.settings.low_mv))):
            tallest_mv = cells_mv[sizes_mv[:, small].argmax(axis=0), small]
            is_sharp = _is_sharp(tallest_mv, size_mv[small])
            report.table("small_cells", ends_s[small], size_mv=size_mv[small], is_sharp=is_sharp)


def _is_sharp(cells_mv: NDArray[np.float32], size_mv: NDArray[np.float32]) -> NDArray[np.bool_]:
    slopes = np.abs(cells_mv[:, SLOPE_SAMPLES:] - cells_mv[:, :-SLOPE_SAMPLES])
    least = np.maximum(STEEP_SHARE * size_mv, CONTRAST * np.median(slopes, axis=1))
    return np.asarray(slopes.max(axis=1) > least)
