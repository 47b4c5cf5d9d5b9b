"""Settles which complexes are beats, and where nothing can be read."""

from dataclasses import replace

import numpy as np

import isoline
from isoline_plugins.detectors.columns import logit
from isoline_plugins.detectors.overread.cadence import REFRACTORY_S, in_step
from isoline_plugins.detectors.overread.classes import TraceClass
from isoline_plugins.detectors.overread.doubts import SILENCE_S
from isoline_plugins.detectors.overread.notes import Floats, Rows, SecondReading, nearest, partners

SAME_BEAT_S, T_WAVE_S = 0.13, 0.6
CUT_S = 0.3  # what lies so near a loss of signal may be its edge
FIRST_WEIGHT, FIRST_SURE = 0.5, 6.0  # the say of the first pass, against the network's 1
LEAST_TO_ADD, CERTAIN = 0.4, 10.0  # in log-odds
DOUBTFUL_CHANCE, NOISY_CHANCE, AROUND_S = 0.25, 0.2, 1.0
NOISE_CHANCE, CLEAR_CHANCE, LEAST_NOISE_S = 0.6, 0.3, 1.0


class Complexes(isoline.Hindsight):
    """Drops the beats that are artefacts, adds those that were missed, and logs noise anew.

    A small complex is judged as any other: by its contrast, its sharpness and what goes with it.
    """

    name = "complexes"
    revises = ("qrs",)
    after = "overread", "ventricular_fibrillation"

    def revise(self, draft: isoline.Draft) -> None:
        noise, last_family = draft.logged("noise"), -1
        for stretch in draft.stretches():
            last_family = stretch.beats.family.max(initial=last_family)
            if reading := SecondReading(stretch):
                own_s, beats_s = (stretch.start_s, stretch.end_s), _agreed(stretch, reading).time_s
                noise -= _readable(reading, beats_s, len(draft.leads)).clip(*own_s)
                found = _noisy(reading, beats_s, len(draft.leads))
                found -= isoline.Spans(stretch.no_signal.rows + np.array([-2, 2]) * CUT_S)
                noise |= (found - stretch.condition("ruled_out")).clip(*own_s)
        draft.set_noise(noise)
        for stretch in draft.stretches():
            if reading := SecondReading(stretch):
                beats, unreadable = _agreed(stretch, reading), stretch.unreadable
                # Each beat that is added has a family of its own, until families are merged.
                is_added = beats.family < 0
                beats.family[is_added] = last_family + 1 + np.arange(is_added.sum())
                last_family += is_added.sum()
                is_masked = (unreadable & reading.spans).contain(beats.time_s)
                stretch.set_beats(with_intervals(beats[~is_masked], unreadable))
                masked_s = stretch.table("masked_beats")["time_s"]
                masked_s = masked_s[~reading.spans.contain(masked_s)]
                stretch.set_table("masked_beats", np.union1d(masked_s, beats.time_s[is_masked]))


def _agreed(stretch: isoline.Stretch, reading: SecondReading) -> isoline.Beats:
    """Return the beats that both readings together believe in."""
    beats = stretch.beats
    chances = partners(reading.beats, beats.time_s, SAME_BEAT_S)["chance"]
    log_odds = logit(chances, 4) + FIRST_WEIGHT * beats.shape["qrs_log_odds"].clip(0, FIRST_SURE)
    log_odds[(beats.label == "/") | ~reading.spans.contain(beats.time_s)] = CERTAIN
    found = reading.beats[nearest(beats.time_s, reading.beats["time_s"], SAME_BEAT_S) < 0]
    found = found[~stretch.no_signal.contain(found["time_s"], CUT_S)]
    found_odds = logit(found["chance"], 4) - LEAST_TO_ADD
    is_apart = nearest(beats.time_s[log_odds > 0], found["time_s"], REFRACTORY_S) < 0
    joined = isoline.Beats.join([beats, _as_beats(found, beats)])
    order = np.argsort(joined.time_s)
    is_true = np.append(log_odds > 0, (found_odds > 0) & is_apart)[order]
    time_s, noise = joined.time_s[order], reading.chance(TraceClass.NOISE)
    is_noisy = reading.mean(noise, time_s - AROUND_S, time_s + AROUND_S) > NOISY_CHANCE
    in_noise = in_step(time_s, np.append(log_odds, found_odds)[order].astype(np.float64), is_noisy)
    return joined[order[np.where(is_noisy, in_noise, is_true)]]


def _readable(reading: SecondReading, beats_s: Floats, leads: int) -> isoline.Spans:
    """Return where beats follow each other, and the noise that was logged hides none."""
    most = CLEAR_CHANCE if leads == 1 else NOISE_CHANCE
    return _beating(beats_s) & reading.where(reading.chance(TraceClass.NOISE) < most)


def _noisy(reading: SecondReading, beats_s: Floats, leads: int) -> isoline.Spans:
    """Return where the trace is lost, and what may be a beat within a silence."""
    chances = reading.chance(TraceClass.NOISE)
    silent = (reading.spans - _beating(beats_s)).lasting(SILENCE_S - 2 * REFRACTORY_S)
    lost = reading.where(chances > NOISE_CHANCE, LEAST_NOISE_S)
    if leads > 1:  # leads that are noisy one by one may still agree on the beats
        lost &= silent
    doubtful_s = reading.beats["time_s"][reading.beats["chance"] > DOUBTFUL_CHANCE]
    doubtful_s = doubtful_s[nearest(beats_s, doubtful_s, T_WAVE_S) < 0]
    doubtful = isoline.Spans(doubtful_s[:, None] + np.array([-0.1, 0.1]))
    return lost | silent & (doubtful | reading.where(chances > CLEAR_CHANCE, LEAST_NOISE_S))


def _beating(beats_s: Floats) -> isoline.Spans:
    spans_s = beats_s[:, None] + np.array([-REFRACTORY_S, REFRACTORY_S])
    return isoline.Spans(spans_s, SILENCE_S - 2 * REFRACTORY_S)


def _as_beats(found: Rows, like: isoline.Beats) -> isoline.Beats:
    time_s = found["time_s"].copy()
    return isoline.Beats(
        time_s=time_s,
        label=np.full(len(found), "N"),
        rr_s=np.full(len(found), np.nan),
        family=np.full(len(found), -1),
        misfit=np.full(len(found), np.nan, np.float32),
        width_s=2 * found["rise_s"],
        onset_s=(time_s - found["rise_s"]).round(4),
        shape=np.zeros(len(found), like.shape.dtype),
    )


def with_intervals(beats: isoline.Beats, unreadable: isoline.Spans) -> isoline.Beats:
    """Return beats with their intervals measured anew, and none across unreadable signal."""
    rr_s = np.append(beats.rr_s[:1], np.diff(beats.time_s))
    rr_s[1:][unreadable.seconds_in(beats.time_s[:-1], beats.time_s[1:]) > 0] = np.nan
    return replace(beats, rr_s=rr_s)
