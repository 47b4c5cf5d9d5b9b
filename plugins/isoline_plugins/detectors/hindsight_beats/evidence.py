"""Gathers what the first pass knows of each beat in a stretch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isoline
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


def rows_at(rows: NDArray[np.void], time_s: NDArray[np.float64]) -> NDArray[np.void]:
    """Return the row at each time, or one of zeros."""
    if len(rows) == len(time_s) and (rows["time_s"] == time_s).all():
        return rows
    raw = np.dtype((np.void, rows.itemsize))  # NumPy copies records a field at a time
    padded = np.concatenate([rows.view(raw), np.zeros(1, raw)])
    at = rows["time_s"].searchsorted(time_s)
    at[padded.view(rows.dtype)["time_s"][at] != time_s] = len(rows)
    return padded[at].view(rows.dtype)


def field(rows: NDArray[np.void], name: str) -> NDArray[Any]:
    """Return a column of some notes, which have none if they are empty."""
    return rows[name] if name in (rows.dtype.names or ()) else np.zeros(len(rows), bool)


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
