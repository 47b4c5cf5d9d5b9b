"""Asks the two models about each window."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isoline
from isoline_plugins.detectors.fibrillation.grid import Columns, Flags, Samples

EITHER_MODEL = Path(__file__).with_name("either.npz")
FLUTTER_MODEL = Path(__file__).with_name("flutter.npz")

LEAST_BEATS = LEAST_INTERVALS = 3
LEAST_USABLE = 0.15
CLEAR_P_WAVE = 0.8
SURE = 5.0  # log-odds; no one window may outvote the rest


class Evidence(NamedTuple):
    """What an event says of its windows, on average."""

    atrial_bpm: float
    ventricular_bpm: float
    rr_change: float
    p_wave_match: float


class Verdict(NamedTuple):
    """What one window says.

    Attributes
    ----------
    has_beats
        Whether it shows a rhythm at all.
    tells
        Whether that rhythm tells anything of the atria. If not, the rest means nothing.
    log_odds, flutter_log_odds
        That the atria fibrillate or flutter; and that it is flutter, if it is either.
    """

    has_beats: bool
    tells: bool
    log_odds: float
    flutter_log_odds: float
    evidence: Evidence


class Models(NamedTuple):
    """The model of fibrillation or flutter against all else, and of the one against the other."""

    either: isoline.Forest
    flutter: isoline.Forest

    def judge(self, columns: Columns) -> list[Verdict]:
        """Return the verdict on each window."""
        timed = is_timed(columns)
        # Among paced or ventricular beats, only the return of P-waves says anything.
        has_p_waves = (columns["near_p_match_best"] > CLEAR_P_WAVE) & _has_beats(columns)
        log_odds = np.where(timed, _ask(self.either, columns), -SURE)
        verdicts = _has_beats(columns), timed | has_p_waves, log_odds, _ask(self.flutter, columns)
        evidence = map(Evidence, *(column.tolist() for column in _evidence(columns)))
        return list(map(Verdict, *(column.tolist() for column in verdicts), evidence))


@cache
def shipped_models() -> Models:
    """Return the models that come with the package."""
    return Models(isoline.Forest.load(EITHER_MODEL), isoline.Forest.load(FLUTTER_MODEL))


def is_timed(columns: Columns) -> Flags:
    """Tell which windows have enough conducted beats for the models."""
    return _has_beats(columns) & (columns["intervals"] >= LEAST_INTERVALS)


def table(columns: Columns, names: tuple[str, ...]) -> Samples:
    """Return some columns as (windows, names)."""
    return np.array([columns[name] for name in names], np.float32).T


def _has_beats(columns: Columns) -> Flags:
    return columns["beats"] >= LEAST_BEATS


def _ask(forest: isoline.Forest, columns: Columns) -> Samples:
    return forest.log_odds(table(columns, forest.features)).clip(-SURE, SURE)


def _evidence(columns: Columns) -> tuple[np.ndarray, ...]:
    in_step = columns["clean_swing_best"] > columns["residual_swing_best"]
    cycle_s = np.where(in_step, columns["clean_cycle_s_best"], columns["residual_cycle_s_best"])
    return 60 / cycle_s, columns["rate_bpm"], columns["rr_change"], columns["p_match"]
