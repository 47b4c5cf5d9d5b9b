"""Judges each lead alone, and lets one that shows beats overrule those that seem to fibrillate."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isoline
from isoline_plugins.detectors.ventricular_fibrillation.features import describe
from isoline_plugins.detectors.ventricular_fibrillation.gate import Candidates
from isoline_plugins.detectors.ventricular_fibrillation.grid import (
    Columns,
    Flags,
    Positions,
    Samples,
)

FOLDER = Path(__file__).parent
HOPELESS = -4.0  # log-odds below which the other leads need not be asked
OVERRULING = 1.5  # what a lead's log-odds of beats count against another's of fibrillation
# A steady rhythm below 200 a minute is a tachycardia, however smooth. It opens no episode.
STEADY, SLOWEST_FLUTTER_S, TACHYCARDIA = 0.8, 0.3, -0.5
BATCH = 256  # windows whose traces fit in the cache


class Verdicts(NamedTuple):
    """For each window, the log-odds of VF, and the lead that shows it best with its measures."""

    windows: Positions
    log_odds: Samples
    lead: Positions
    peak_hz: Samples
    swing_mv: Samples


class Models(NamedTuple):
    """Whether a lead shows fibrillation or flutter, and whether it shows separate beats."""

    fibrillating: isoline.Forest
    beating: isoline.Forest

    def judge(self, found: Candidates) -> Verdicts:
        """Return the verdicts on windows that passed the gate."""
        odds, peak_hz, cycle_s = _ask(self.fibrillating, found.samples_mv, found.restless)
        np.minimum(odds, TACHYCARDIA, out=odds, where=cycle_s > SLOWEST_FLUTTER_S)
        rows, lead = np.arange(len(odds)), odds.argmax(axis=1)
        witnesses = found.attached & (odds[rows, lead] > HOPELESS)[:, None]
        witnesses[rows, lead] = False
        beating = _ask(self.beating, found.samples_mv, witnesses)[0]
        log_odds = odds[rows, lead] - OVERRULING * beating.max(axis=1, initial=0)
        swing_mv = np.ptp(found.samples_mv[rows, lead], axis=1)
        return Verdicts(found.windows, log_odds, lead, peak_hz[rows, lead], swing_mv)


@cache
def shipped_models() -> Models:
    """Load the models, once."""
    return Models(*(isoline.Forest.load(FOLDER / f"{name}.npz") for name in Models._fields))


def table(columns: Columns, features: tuple[str, ...]) -> Samples:
    """Return (cases, features)."""
    return np.stack([columns[name] for name in features], axis=1, dtype=np.float32)


def _ask(forest: isoline.Forest, samples_mv: Samples, asked: Flags) -> Samples:
    """Return the log-odds, the strongest frequency and any steady cycle, as (3, windows, leads)."""
    answers = np.full((3, *asked.shape), -np.inf, np.float32)
    windows, leads = np.nonzero(asked)
    for first in range(0, len(windows), BATCH):
        batch = windows[first : first + BATCH], leads[first : first + BATCH]
        columns = describe(samples_mv[batch])
        answers[:, *batch] = (
            forest.log_odds(table(columns, forest.features)),
            columns["peak_hz"],
            columns["cycle_s"] * (columns["slope_repeat"] > STEADY),
        )
    return answers
