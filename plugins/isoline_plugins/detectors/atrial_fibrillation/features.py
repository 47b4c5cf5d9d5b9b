"""Describes windows of ten seconds by their intervals, their P-waves and their atrial waves."""

import isoline
from isoline_plugins.detectors.atrial_fibrillation import (
    beat_means,
    intervals,
    p_waves,
    slopes,
    waves,
)
from isoline_plugins.detectors.atrial_fibrillation.grid import Columns


def describe(signals: isoline.Signals, beats: isoline.Beats, windows: range) -> Columns:
    """Return every named measure of these windows."""
    between_beats = slopes.extract(signals, beats, windows)
    return (
        beat_means.describe(beats, windows)
        | intervals.describe(beats, windows)
        | p_waves.describe(between_beats, beats, windows)
        | waves.describe(between_beats, windows)
    )
