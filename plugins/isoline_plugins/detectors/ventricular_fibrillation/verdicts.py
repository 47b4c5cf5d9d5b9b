"""Judges each lead alone, and lets one that shows beats overrule those that seem to fibrillate."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isoline
from isoline_plugins.detectors.columns import table
from isoline_plugins.detectors.ventricular_fibrillation.features import describe
from isoline_plugins.detectors.ventricular_fibrillation.gate import VfTraces
from isoline_plugins.detectors.ventricular_fibrillation.grid import Flags, Samples

FOLDER = Path(__file__).parent
HOPELESS = -4.0  # log-odds below which the other leads need not be asked
OVERRULING = 1.5  # what a lead's log-odds of beats count against another's of fibrillation
# A steady rhythm below 200 a minute is a tachycardia, however smooth. It opens no episode.
STEADY, SLOWEST_FLUTTER_S, TACHYCARDIA = 0.8, 0.3, -0.5
SURE_BEATS = 2.0  # log-odds that end fibrillation
QUIET_MV = 0.1  # less than this, and no fibrillation to be seen, is asystole
BATCH = 256  # windows whose traces fit in the cache
OBSCURE_AHEAD = 12  # windows; describing a few costs no more than one


class VfVerdict(NamedTuple):
    """The log-odds of VF in a window, and the lead that shows it best with its measures."""

    log_odds: float
    lead: int
    peak_hz: float
    swing_mv: float


class VfModels(NamedTuple):
    """Whether a lead shows fibrillation or flutter, and whether it shows separate beats."""

    fibrillating: isoline.Forest
    beating: isoline.Forest

    def judge(self, traces: VfTraces) -> dict[int, VfVerdict]:
        """Return the verdicts on the windows that passed the gate, by their numbers."""
        if not traces.restless.any():
            return {}
        odds, peak_hz, cycle_s = _ask(self.fibrillating, traces, traces.restless)
        np.minimum(odds, TACHYCARDIA, out=odds, where=cycle_s > SLOWEST_FLUTTER_S)
        rows = np.flatnonzero(traces.restless.any(axis=1))
        best = rows, odds[rows].argmax(axis=1)
        witnesses = traces.attached & (odds > HOPELESS).any(axis=1, keepdims=True)
        witnesses[best] = False
        beating = _ask(self.beating, traces, witnesses)[0, rows].max(axis=1, initial=0)
        swing_mv = np.ptp(traces.samples_mv(*best), axis=1)
        columns = odds[best] - OVERRULING * beating, best[1], peak_hz[best], swing_mv
        verdicts = map(VfVerdict, *(column.tolist() for column in columns))
        return dict(zip((traces.first + rows).tolist(), verdicts, strict=True))

    def obscure(self, traces: VfTraces, first: int) -> dict[int, bool]:
        """Tell which of the next windows show neither beats nor a quiet line, as under artefact."""
        start = first - traces.first
        attached = traces.attached[start : start + OBSCURE_AHEAD]
        telling = np.zeros_like(attached)
        if attached.any():
            rows, leads = np.nonzero(attached)
            columns = describe(traces.samples_mv(start + rows, leads))
            beating = self.beating.log_odds(table(columns, self.beating.features))
            telling[rows, leads] = (beating >= SURE_BEATS) | (columns["size_mv"] <= QUIET_MV)
        return {
            first + i: bool(row.any() and not telling[i].any()) for i, row in enumerate(attached)
        }


@cache
def shipped_models() -> VfModels:
    """Load the models, once."""
    return VfModels(*(isoline.Forest.load(FOLDER / f"{name}.npz") for name in VfModels._fields))


def _ask(forest: isoline.Forest, traces: VfTraces, asked: Flags) -> Samples:
    """Return the log-odds, the strongest frequency and any steady cycle, as (3, windows, leads)."""
    answers = np.full((3, *asked.shape), -np.inf, np.float32)
    rows, leads = np.nonzero(asked)
    for first in range(0, len(rows), BATCH):
        batch = rows[first : first + BATCH], leads[first : first + BATCH]
        columns = describe(traces.samples_mv(*batch))
        answers[:, *batch] = (
            forest.log_odds(table(columns, forest.features)),
            columns["peak_hz"],
            columns["cycle_s"] * (columns["slope_repeat"] > STEADY),
        )
    return answers
