"""Settles fibrillation and flutter with what came before and after each moment."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.atrial_fibrillation.cells import CONDITIONS, EDGE_S
from isoline_plugins.detectors.atrial_fibrillation.grid import CELL_S, WINDOW_CELLS, Flags, Floats
from isoline_plugins.detectors.atrial_fibrillation.rhythm import FIBRILLATION, FLUTTER
from isoline_plugins.detectors.atrial_fibrillation.verdicts import EVIDENCE
from isoline_plugins.detectors.columns import spells
from isoline_plugins.detectors.p_waves import all_p_waves

LEAST_S = 120.0  # a strip has no before and after
SURE, SURE_CELLS = 2.0, 15  # log-odds that, held for so long, show that the patient fibrillates
LEAST_IF_SURE, LEAST_IF_NOT = -0.5, 1.5  # the log-odds that are then asked of a cell, and otherwise
BURSTS_LOG_ODDS, ESCAPE_RR_S = 1.5, 0.9
SINUS_MATCH, EDGE_CELLS = 0.6, 2
SWITCH_COST, FLUTTER_SWITCH_COST = 3.0, 40.0  # in log-odds summed over cells
# The model learned to doubt flutter in a few leads, and to expect it in many. A whole episode is
# evidence enough to take that back.
FEW_LEADS, FLUTTER_BIAS = 3, (-0.9, 1.6)
# Above this rate fibrillation looks regular, and hides no less than sinus rhythm would show.
FAST_BPM, LEAST_FAST_LOG_ODDS = 120, -0.15


class _Cells(NamedTuple):
    time_s: Floats
    log_odds: Floats
    tells: Flags
    windows: NDArray[np.void]  # for each, the one whose middle is nearest


class AtrialHindsight(isoline.Hindsight):
    """Finds the likeliest course of fibrillation and flutter, and drops the doubtful episodes."""

    name = "atrial_fibrillation"
    revises = "atrial_fibrillation", "p_waves"
    after = "beats", "sustained_runs"

    def revise(self, draft: isoline.Draft) -> None:
        settings = self.revised["atrial_fibrillation"]
        if draft.duration_s < max(LEAST_S, settings.least_s + EDGE_S):
            return
        least = -math.log(1 / settings.least_probability - 1)
        is_sure = any(_is_sure(_cells(s, draft.duration_s), least) for s in draft.stretches())
        least += LEAST_IF_SURE if is_sure else LEAST_IF_NOT
        for stretch in draft.stretches():
            cells = _cells(stretch, draft.duration_s)
            is_either = settle(cells.log_odds - least, cells.tells, SWITCH_COST)
            if is_either.any() or len(stretch.table("atrial_cells")):
                is_either = _with_true_edges(is_either, cells, all_p_waves(stretch))
                is_either &= cells.windows["has_beats"]
                _set_cells(stretch, cells, is_either, draft)
                _hide_atrial_activity(stretch, cells, is_either)


def settle(log_odds: Floats, tells: Flags, cost: float) -> Flags:
    """Return the likeliest course of a state that costs so much to enter or leave (Viterbi)."""
    gains = np.where(tells, log_odds, -0.01)
    if not (gains > 0).any():
        return np.zeros(len(gains), bool)
    leads, lead = [], 0.0  # of the best course that ends in the state, over the best that does not
    for gain in gains.tolist():
        leads.append(lead := min(max(lead, -cost), cost) + gain)
    states = [holds := lead > 0]
    for lead in leads[-2::-1]:
        states.append(holds := lead > -cost if holds else lead > cost)
    return np.array(states[::-1])


def _cells(stretch: isoline.Stretch, duration_s: float) -> _Cells:
    """Give each cell the mean log-odds of the windows that cover it."""
    windows, cover = stretch.notes("atrial_windows"), np.ones(WINDOW_CELLS)
    is_fast = windows["evidence"][:, EVIDENCE.index("ventricular_bpm")] > FAST_BPM
    said = np.maximum(windows["log_odds"], np.where(is_fast, LEAST_FAST_LOG_ODDS, -np.inf))
    votes = np.convolve(windows["tells"], cover)
    log_odds = np.convolve(said * windows["tells"], cover) / votes.clip(1)
    time_s = windows["time_s"][0] + CELL_S * np.arange(len(votes))
    middles = (np.arange(len(votes)) - WINDOW_CELLS // 2).clip(0, len(windows) - 1)
    kept = time_s < duration_s
    return _Cells(time_s[kept], log_odds[kept], votes[kept] > 0, windows[middles[kept]])


def _is_sure(cells: _Cells, least: float) -> bool:
    held = np.convolve((cells.log_odds - least) * cells.tells, np.ones(SURE_CELLS) / SURE_CELLS)
    return bool(held.max() > SURE)


def _with_true_edges(is_either: Flags, cells: _Cells, waves: isoline.PWaves) -> Flags:
    """Undo the blur of the windows, which smear a burst, and distrust the end of a long episode."""
    sinus_s = waves.time_s[waves.conducted & (waves.sinus_match > SINUS_MATCH)]
    is_free = np.diff(sinus_s.searchsorted(np.append(cells.time_s, np.inf))) == 0
    mended, count = is_either.copy(), len(is_either)
    for first, end in spells(is_either):
        if end - first >= SURE_CELLS and cells.log_odds[first:end].mean() > SURE:
            for outward in (slice(end, count), slice(first - count - 1, None, -1)):
                mended[outward][:EDGE_CELLS] |= is_free[outward][:EDGE_CELLS].cumprod() > 0
        elif end - first < SURE_CELLS:
            mended[[first, end - 1]] = False
    return mended


def _set_cells(
    stretch: isoline.Stretch, cells: _Cells, is_either: Flags, draft: isoline.Draft
) -> None:
    time_s, windows = cells.time_s[is_either], cells.windows[is_either]
    kind_odds = windows["flutter_log_odds"] - FLUTTER_BIAS[len(draft.leads) > FEW_LEADS]
    is_flutter = settle(kind_odds, windows["tells"], FLUTTER_SWITCH_COST)
    evidence = np.where(windows["tells"], windows["evidence"].T, np.nan).astype(np.float32)
    columns = dict(zip(EVIDENCE, evidence, strict=True))
    stretch.set_table("atrial_cells", time_s, is_flutter=is_flutter, **columns)
    for kind, own in ((FIBRILLATION, ~is_flutter), (FLUTTER, is_flutter)):
        stretch.set_condition(
            CONDITIONS[kind], time_s[own], np.minimum(time_s[own] + CELL_S, draft.duration_s)
        )


def _hide_atrial_activity(stretch: isoline.Stretch, cells: _Cells, is_either: Flags) -> None:
    """Set aside the P-waves and the early beats within the episodes, and bring the others back."""

    def is_within(times_s: Floats, flags: Flags = is_either) -> Flags:
        rows = ((times_s - cells.time_s[0]) // CELL_S).astype(int)
        return np.asarray(flags.take(rows, mode="clip"))

    waves, beats = all_p_waves(stretch), stretch.beats
    stretch.set_p_waves(waves[~is_within(waves.time_s)])
    stretch.set_table("hidden_p_waves", **vars(waves[is_within(waves.time_s)]))
    was_hidden = np.isin(beats.time_s, stretch.table("hidden_s_beats")["time_s"])
    early, within = (
        (beats.label == "S") | (was_hidden & (beats.label == "N")),
        is_within(beats.time_s),
    )
    # Where bursts come and go, the junction escapes in the pauses between them.
    window = np.ones(2 * SURE_CELLS + 1) / (2 * SURE_CELLS + 1)
    is_in_bursts = np.convolve(cells.log_odds, window, "same") < BURSTS_LOG_ODDS
    within &= ~(is_within(beats.time_s, is_in_bursts) & (beats.rr_s > ESCAPE_RR_S))
    stretch.set_beats(
        replace(beats, label=np.where(early, np.where(within, "N", "S"), beats.label))
    )
    stretch.set_table("hidden_s_beats", beats.time_s[early & within])
