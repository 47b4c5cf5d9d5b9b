"""Asks the two models about each window."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isoline
from isoline_plugins.detectors.atrial_fibrillation.grid import Columns, Flags, Floats, Samples
from isoline_plugins.detectors.columns import table

EITHER_MODEL = Path(__file__).with_name("either.npz")
FLUTTER_MODEL = Path(__file__).with_name("flutter.npz")

LEAST_BEATS = LEAST_INTERVALS = 3
CLEAR_P_WAVE = 0.8
SURE = 5.0  # log-odds; no one window may outvote the rest
EVIDENCE = "atrial_bpm", "ventricular_bpm", "rr_change", "p_wave_match"


class AtrialVerdict(NamedTuple):
    """What one window says.

    Attributes
    ----------
    has_beats
        Whether it shows a rhythm at all.
    tells
        Whether that rhythm tells anything of the atria. If not, the rest means nothing.
    log_odds, flutter_log_odds
        That the atria fibrillate or flutter; and that it is flutter, if it is either.
    evidence
        The measures that `EVIDENCE` names.
    """

    has_beats: bool
    tells: bool
    log_odds: float
    flutter_log_odds: float
    evidence: list[float]


@dataclass(frozen=True)
class AtrialVerdicts:
    """A table with the fields of `AtrialVerdict`. Its rows are made only where they are needed."""

    has_beats: Flags
    tells: Flags
    log_odds: Samples
    flutter_log_odds: Samples
    evidence: Floats

    def rows(self, start: int, stop: int | None = None) -> list[AtrialVerdict]:
        """Return the verdicts on some windows."""
        return list(
            map(AtrialVerdict, *(column[start:stop].tolist() for column in vars(self).values()))
        )


class AtrialModels(NamedTuple):
    """The model of fibrillation or flutter against all else, and of the one against the other."""

    either: "isoline.Forest"  # quoted, as the name loads numba
    flutter: "isoline.Forest"

    def judge(self, columns: Columns) -> AtrialVerdicts:
        """Return the verdicts on these windows. Both models take the same features."""
        rows = table(columns, self.either.features)
        either, flutter = (forest.log_odds(rows).clip(-SURE, SURE) for forest in self)
        has_beats, timed = columns["beats"] >= LEAST_BEATS, is_timed(columns)
        # Among paced or ventricular beats, only the return of P-waves says anything.
        tells = timed | (has_beats & (columns["p_match_best"] > CLEAR_P_WAVE))
        either[~timed] = -SURE
        return AtrialVerdicts(has_beats, tells, either, flutter, _evidence(columns))


@cache
def shipped_models() -> AtrialModels:
    """Return the models that come with the package."""
    return AtrialModels(isoline.Forest.load(EITHER_MODEL), isoline.Forest.load(FLUTTER_MODEL))


def is_timed(columns: Columns) -> Flags:
    """Tell which windows have enough conducted beats for the models."""
    return columns["intervals"] >= LEAST_INTERVALS


def _evidence(columns: Columns) -> Floats:
    in_step = columns["clean_swing_best"] > columns["residual_swing_best"]
    cycle_s = np.where(in_step, columns["clean_cycle_s_best"], columns["residual_cycle_s_best"])
    atrial_bpm = 60 / np.where(cycle_s > 0, cycle_s, np.nan)
    rr_change = np.where(columns["rr_change"] < 0, np.nan, columns["rr_change"])
    return np.array([atrial_bpm, columns["rate_bpm"], rr_change, columns["p_match"]], float).T
