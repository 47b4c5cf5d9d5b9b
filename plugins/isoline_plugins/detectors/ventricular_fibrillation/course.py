"""Follows fibrillation from edge to edge. It ends only where something shows that it has."""

import numpy as np

import isoline
from isoline_plugins.detectors.columns import logit, settle
from isoline_plugins.detectors.overread.classes import RATE_HZ, BeatClass, TraceClass
from isoline_plugins.detectors.overread.complexes import SAME_BEAT_S
from isoline_plugins.detectors.overread.notes import Floats, SecondReading, nearest
from isoline_plugins.detectors.overread.samples import ROW_S, excerpt
from isoline_plugins.detectors.ventricular_fibrillation.grid import CELL_S, WINDOW_S

# In log-odds for each step.
SURE, AGAINST_ALONE, LEAST_IF_FOUND, OBSCURED, SWITCH_COST = 4.0, 0.5, 1.5, 0.1, 10.0
# What the network must see for a few seconds: with the first pass in a patient whose heart was
# beating, with it in any signal, and alone.
LEAST_CHANCES = 0.0, 0.4, 0.75
BEATING_WITHIN_S, HUM_RATIO, FRAME_S = 60.0, 2.5, 0.2
LONGEST_ONSET_S, LONGEST_UNSEEN_S, JOIN_S = 30.0, 120.0, 1.0
CONFIRMED_CHANCE, SURE_CHANCE, MOST_NOISE = 0.3, 0.7, 0.4  # of a beat
RHYTHM_BEATS, VENTRICULAR_BEATS = 3, 5
LONGEST_RR_S, FLUTTER_RR_S, REGULAR = 3.0, 0.33, 1.4
SHOCK_S = 8.0  # a longer loss of signal is more than an amplifier that a shock has overloaded
QUIET_MV = 0.07  # in a fifth of a second


def course(
    reading: SecondReading, stretch: isoline.Stretch, first: isoline.Spans, least_s: float
) -> isoline.Spans:
    """Return where the ventricles fibrillate, given where the first pass found them to."""
    noise, steps_s = reading.chance(TraceClass.NOISE), reading.steps_s
    chance = reading.chance(TraceClass.FIBRILLATION)
    if not first and chance.max() < LEAST_CHANCES[-1]:
        return first
    ended = _organised(reading, stretch.beats) | _quiet(reading, stretch)
    gains = (1 - noise) * (logit(chance / (1.001 - noise), SURE) - AGAINST_ALONE) - noise * OBSCURED
    is_found = (first - ended).contain(steps_s)
    gains[is_found] = np.maximum(gains[is_found], 0) + LEAST_IF_FOUND
    seen = reading.where(settle(gains, np.ones(len(gains), bool), SWITCH_COST), least_s)
    seen = isoline.Spans(s for s in seen if _is_credible(reading, stretch, first, *s))
    lost = stretch.no_signal
    return _grown(seen, ended - lost - seen, ~reading.spans - lost - seen, lost)


def _is_credible(
    reading: SecondReading,
    stretch: isoline.Stretch,
    first: isoline.Spans,
    start_s: float,
    end_s: float,
) -> bool:
    beats_s = reading.beats["time_s"][reading.beats["chance"] > SURE_CHANCE]
    was_beating = (
        np.ptp(beats_s.searchsorted((start_s - BEATING_WITHIN_S, start_s))) >= RHYTHM_BEATS
    )
    starts_s = np.arange(start_s, max(end_s - WINDOW_S, start_s + CELL_S), CELL_S)
    chances = reading.mean(reading.chance(TraceClass.FIBRILLATION), starts_s, starts_s + WINDOW_S)
    least = LEAST_CHANCES[int(not was_beating) if first.touch(start_s, end_s) else 2]
    return bool((chances > least).any() and (was_beating or not _is_hum(stretch, start_s, end_s)))


def _is_hum(stretch: isoline.Stretch, start_s: float, end_s: float) -> bool:
    """Tell the waves that the cancellers leave of a hum, as on electrodes that are off."""
    frames = stretch.notes("raw_frames")
    frames = frames[slice(*frames["time_s"].searchsorted((start_s, end_s)))]
    raw_mv = np.median(np.nan_to_num(frames["highest"] - frames["lowest"]), axis=0)
    clean_mv = excerpt(stretch.notes("excerpts"), start_s, len(frames) * round(FRAME_S * RATE_HZ))
    left_mv = np.median(np.ptp(clean_mv.reshape(len(clean_mv), len(frames), -1), axis=2), axis=1)
    return bool((raw_mv > HUM_RATIO * left_mv).all())


def _grown(
    seen: isoline.Spans, ended: isoline.Spans, unread: isoline.Spans, lost: isoline.Spans
) -> isoline.Spans:
    """Let it go on under artefacts, and through each shock but the one that ends it."""
    gaps_s = (~seen).rows[1:-1]
    is_bridged = (np.diff(gaps_s)[:, 0] < LONGEST_UNSEEN_S) & ~(ended | unread).touch(*gaps_s.T)
    open_s = (~(ended | unread | lost.lasting(SHOCK_S)) | seen).rows
    spans_s = [*gaps_s[is_bridged]]
    for start_s, end_s in seen:
        from_s, to_s = open_s[open_s[:, 1].searchsorted(end_s)]
        # A brief, very fast run is its onset. A lasting one is a tachycardia of its own.
        from_s = lost.clip(from_s, start_s).rows[:, 1].max(initial=from_s)
        from_s = from_s if from_s > start_s - LONGEST_ONSET_S else start_s
        if ended.touch(to_s, to_s + CELL_S) and (shocks := lost.clip(end_s, to_s)):
            to_s = shocks.rows[-1, 0]
        spans_s.append((from_s, min(to_s, end_s + LONGEST_UNSEEN_S)))
    return isoline.Spans(spans_s, JOIN_S)


def _organised(reading: SecondReading, first: isoline.Beats) -> isoline.Spans:
    """Return where beats follow each other: from above, or regular and slower than flutter."""
    beats = reading.beats
    is_confirmed = nearest(first.time_s, beats["time_s"], SAME_BEAT_S) >= 0
    around_s = beats["time_s"] - CELL_S, beats["time_s"] + CELL_S
    is_clear = reading.mean(reading.chance(TraceClass.NOISE), *around_s) < MOST_NOISE
    beats = beats[
        is_clear & (beats["chance"] > np.where(is_confirmed, CONFIRMED_CHANCE, SURE_CHANCE))
    ]
    is_lower = beats["classes"][:, BeatClass.VENTRICULAR] > 0.5
    above_s, _, longest_s = _in_a_row(beats["time_s"][~is_lower], RHYTHM_BEATS)
    spans_s = above_s[longest_s < LONGEST_RR_S]
    any_s, shortest_s, longest_s = _in_a_row(beats["time_s"], VENTRICULAR_BEATS)
    is_regular = (shortest_s > FLUTTER_RR_S) & (
        longest_s < np.minimum(REGULAR * shortest_s, LONGEST_RR_S)
    )
    return isoline.Spans(np.vstack([spans_s, any_s[is_regular]]) + np.array([-CELL_S, CELL_S / 2]))


def _in_a_row(time_s: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Return the span of every so many beats, with its shortest and its longest interval."""
    rows_s = time_s[np.arange(len(time_s) + 1 - count)[:, None] + np.arange(count)]
    return rows_s[:, [0, -1]], np.diff(rows_s).min(axis=1), np.diff(rows_s).max(axis=1)


def _quiet(reading: SecondReading, stretch: isoline.Stretch) -> isoline.Spans:
    """Return where the electrodes show a line that is flat, but for a drift."""
    rows = stretch.notes("excerpts")
    rows = rows[reading.spans.contain(rows["time_s"])]
    cells = rows["counts"].astype(np.int32).reshape(*rows["unit_mv"].shape, 10, -1)
    heights_mv = (np.median(np.ptp(cells, axis=3), axis=2) * rows["unit_mv"]).max(axis=1)
    starts_s = rows["time_s"][heights_mv < QUIET_MV]
    return isoline.Spans(np.column_stack([starts_s, starts_s + ROW_S])) - stretch.no_signal
