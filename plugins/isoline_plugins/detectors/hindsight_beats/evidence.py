"""Gathers what the first pass knows of each beat in a stretch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.columns import field, rows_at
from isoline_plugins.detectors.hindsight_beats.sweeps import UNIT_MV, WAVES
from isoline_plugins.detectors.p_waves import all_p_waves

Samples = NDArray[np.float32]
Columns = dict[str, NDArray[Any]]

NO_P = -1.5
SURE = 6.0  # log-odds


@dataclass(frozen=True)
class BeatEvidence:
    """The beats, their sweeps as (beats, leads, points), and the first pass's verdicts on them.

    Attributes
    ----------
    p_wave
        Of the P-wave that was found before each beat, as columns.
    """

    beats: isoline.Beats
    atrial: Samples
    qrs: Samples
    t_wave: Samples
    p_wave: Columns
    ventricular_odds: Samples
    supraventricular_odds: Samples

    @classmethod
    def of(cls, stretch: isoline.Stretch) -> "BeatEvidence":
        """Read the notes of a stretch that has beats."""
        beats = stretch.beats
        sweeps, lower, upper = (
            rows_at(stretch.notes(name), beats.time_s)
            for name in ("sweeps", "ventricular_odds", "supraventricular_odds")
        )
        is_ventricular = field(lower, "is_ventricular")
        lower_odds, upper_odds = (
            field(rows, "log_odds").astype(np.float32) for rows in (lower, upper)
        )
        atrial, qrs, t_wave = (sweeps[name] * np.float32(UNIT_MV) for name in WAVES)
        return cls(
            beats,
            atrial,
            qrs,
            t_wave,
            p_wave_of(beats, all_p_waves(stretch)),
            np.where(is_ventricular, np.maximum(lower_odds, 1), lower_odds).clip(-SURE, SURE),
            np.where(upper["time_s"] == beats.time_s, upper_odds, -SURE).clip(-SURE, SURE),
        )


def p_wave_of(beats: isoline.Beats, waves: isoline.PWaves) -> Columns:
    """Return the P-wave before each beat, and the number of blocked ones."""
    following = np.searchsorted(beats.onset_s, waves.time_s)
    led = np.isfinite(waves.pr_s) & (following < len(beats))
    lone = np.isnan(waves.pr_s) & (waves.sinus_match > 0.5)
    columns = {"blocked": np.bincount(following[lone], minlength=len(beats) + 1)[:-1]}
    for name, absent in (("pr_s", np.nan), ("log_odds", NO_P), ("sinus_match", NO_P)):
        columns[name] = np.full(len(beats), absent, np.float32)
        columns[name][following[led]] = getattr(waves, name)[led]
    return columns
