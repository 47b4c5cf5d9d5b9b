"""Keeps a coarse copy of each beat's three waves, which hindsight reads of every beat."""

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.columns import rows_at
from isoline_plugins.detectors.overread.samples import excerpt

# Where each begins, in seconds from the middle of the QRS; its points; and the samples to a point.
WAVES = {"atrial": (-0.4, 21, 4), "qrs": (-0.12, 32, 2), "t_wave": (0.136, 8, 8)}
UNIT_MV = 0.001


class Sweeps(isoline.Detector):
    """Notes the P-wave from the residual, and the QRS and the T-wave from the clean signal."""

    name = "sweeps"
    before_s = after_s = 0.6

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        if view.new:
            time_s = view.beats.time_s[view.new.start : view.new.stop]
            waves = {name: _cut(view.signals, time_s, name) for name in WAVES}
            report.note("sweeps", time_s, **waves)


def qrs_sweeps(stretch: isoline.Stretch, time_s: NDArray[np.float64]) -> NDArray[np.int16]:
    """Return the QRS of each beat. That of a beat that hindsight added comes from the excerpts."""
    rows = rows_at(stretch.notes("sweeps"), time_s)
    is_added, (start_s, points, _) = rows["time_s"] != time_s, WAVES["qrs"]
    if not is_added.any() or not len(excerpts := stretch.notes("excerpts")):
        return np.asarray(rows["qrs"])
    shape = len(time_s), excerpts["counts"].shape[1], points
    sweeps = np.zeros(shape, np.int16) if is_added.all() else rows["qrs"].copy()
    for row in np.flatnonzero(is_added):
        sweep_mv = excerpt(excerpts, time_s[row] + start_s, points)
        sweeps[row] = (sweep_mv / UNIT_MV).clip(-32767, 32767)
    return sweeps


def _cut(signals: isoline.Signals, time_s: NDArray[np.float64], name: str) -> NDArray[np.int16]:
    from isoline_plugins.detectors.hindsight_beats.cutting import cut  # loads numba

    start_s, points, step = WAVES[name]
    starts = (time_s + start_s) * signals.rate_hz - signals.first_sample
    sweeps = np.empty((len(time_s), signals.clean_mv.shape[1], points), np.int16)
    cut(
        signals.clean_mv.T,
        signals.estimate_mv.T,
        float(name == "atrial"),
        starts,
        step,
        UNIT_MV,
        sweeps,
    )
    return sweeps
