"""Tells a run from a sinus rhythm that speeds up, by its start, its end and its P-waves."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

import isoline
from isoline_plugins.detectors.columns import spells
from isoline_plugins.detectors.hindsight_beats import neighbours as near
from isoline_plugins.detectors.hindsight_beats.evidence import BeatEvidence, p_wave_of
from isoline_plugins.detectors.hindsight_beats.labels import relabel
from isoline_plugins.detectors.hindsight_beats.neighbours import Column
from isoline_plugins.detectors.hindsight_beats.sweeps import Sweeps, qrs_sweeps
from isoline_plugins.detectors.hindsight_beats.timing import log_cycles
from isoline_plugins.detectors.hindsight_beats.waves import detrended, dot
from isoline_plugins.detectors.overread import STRIP_S
from isoline_plugins.detectors.p_waves import all_p_waves

LEAST_BEATS = 30  # a shorter run is left to the models, which see both of its ends
HALF = 6  # the rate at a beat is the median of so many cycles on either side
EDGE_BEATS = 4  # on either side of a start or an end
STEADY = 0.04  # the usual change from one cycle to the next
SAME_SHAPE = 0.15  # as a misfit
SWING_BPM, SWING_MATCH, SWING_STEP = 100, 0.8, 0.3


class SustainedRuns(isoline.Hindsight):
    """Labels a long, fast run `S` as a whole if it starts or ends abruptly, and otherwise `N`."""

    name = "sustained_runs"
    revises = ("supraventricular_beats",)
    after = "beats", "origins", "p_waves"
    observers = (Sweeps,)

    class Settings(isoline.Settings):
        least_bpm: float = Field(110, ge=100, description="A slower rhythm is not judged whole")
        least_jump: float = Field(
            1.3, gt=1.1, description="The factor by which an abrupt start or end changes the rate"
        )

    def revise(self, draft: isoline.Draft) -> None:
        # A run may last for hours, so the intervals of the whole recording are held.
        time_s, cycle = map(np.concatenate, zip(*map(_cycles, draft.stretches()), strict=True))
        runs = list(self._runs(time_s, cycle)) if len(cycle) >= LEAST_BEATS else []
        if draft.duration_s < STRIP_S:  # which is too short to show a rate rising by degrees
            runs = [run for run in runs if run[2] == "S"]
        for stretch in draft.stretches() if runs else ():
            own = [run for run in runs if run[1] >= stretch.start_s and run[0] < stretch.end_s]
            if own and len(beats := stretch.beats):
                verdicts = np.full(len(beats), "")
                for start_s, end_s, label in own:
                    verdicts[(beats.time_s >= start_s) & (beats.time_s <= end_s)] = label
                # A wide sinus beat that has sped up by degrees is no more ventricular than before.
                if (is_sinus := (verdicts == "N") & (beats.label == "V")).any():
                    is_sinus &= _has_sinus_shape(stretch)
                verdicts[~(np.isin(beats.label, ("N", "S")) | is_sinus)] = ""
                relabel(stretch, verdicts)

    def _runs(self, time_s: Column, cycle: Column) -> Iterator[tuple[float, float, str]]:
        level, jump = near.median(cycle, HALF), np.log(self.settings.least_jump)
        for rough in spells(level < np.log(60 / self.settings.least_bpm), LEAST_BEATS):
            (first, rise), (end, fall) = _edge(cycle, rough[0], 1), _edge(cycle, rough[1], -1)
            is_steady = np.median(np.abs(np.diff(cycle[first:end]))) < STEADY
            # The sinus node may speed up at once, but slows by degrees. A pause is no slowing.
            is_abrupt = min(rise, fall) > jump / 2 and max(rise, fall) > jump
            is_abrupt &= _lasting_jump(cycle, first, end) > jump
            if is_steady and np.isfinite(min(rise, fall)):
                yield time_s[first], time_s[end - 1], "S" if is_abrupt else "N"


def _has_sinus_shape(stretch: isoline.Stretch) -> Column:
    """Tell the beats with the QRS of those that follow a P-wave when the rate is ordinary."""
    beats = stretch.beats
    is_sinus = np.isfinite(p_wave_of(beats, stretch.p_waves)["pr_s"]) & (beats.label == "N")
    is_sinus &= beats.rr_s > 60 / SWING_BPM
    if is_sinus.sum() < LEAST_BEATS:
        return np.zeros(len(beats), bool)
    sweeps = detrended(qrs_sweeps(stretch, beats.time_s).astype(np.float32)).reshape(len(beats), -1)
    usual = sweeps[is_sinus].mean(axis=0)
    return np.asarray(1 - 2 * (sweeps @ usual) / (dot(sweeps, sweeps) + usual @ usual) < SAME_SHAPE)


def sinus_swings(is_early: Column, evidence: BeatEvidence) -> Column:
    """Tell the runs that are not fast, keep the sinus P-wave, and start or end by degrees."""
    cycle, flags = log_cycles(evidence.beats.rr_s), np.zeros(len(is_early), bool)
    for first, end in spells(is_early, 3):
        rise, fall = (np.diff(cycle[max(row - 2, 0) : row + 2]) for row in (first, end))
        flags[first:end] = (
            np.median(evidence.p_wave["sinus_match"][first:end]) > SWING_MATCH
            and cycle[first:end].mean() > np.log(60 / SWING_BPM)
            and min(-rise.min(), fall.max()) < SWING_STEP
        )
    return flags


def _cycles(stretch: isoline.Stretch) -> tuple[Column, Column]:
    """Return the times and the atrial cycles, so that the end of a 2:1 block is no jump."""
    beats = stretch.beats
    blocked = p_wave_of(beats, all_p_waves(stretch))["blocked"]
    return beats.time_s[stretch.own], log_cycles(beats.rr_s / (1 + blocked))[stretch.own].astype(
        "f4"
    )


def _lasting_jump(cycle: Column, first: int, end: int) -> float:
    """Return how much slower the rhythm stays, on the side where it is slower."""
    sides = (
        (cycle[max(first - LEAST_BEATS, 0) : first], cycle[first : first + LEAST_BEATS]),
        (cycle[end : end + LEAST_BEATS], cycle[max(end - LEAST_BEATS, 0) : end]),
    )
    return max((float(np.median(a) - np.median(b)) for a, b in sides if len(a)), default=0.0)


def _edge(cycle: Column, near_row: int, sign: int) -> tuple[int, float]:
    """Return the sharpest change of rate near a row, and its size: infinite if it is unseen."""
    reach = HALF + EDGE_BEATS
    if not reach <= near_row <= len(cycle) - reach:
        return near_row, np.inf
    around = cycle[near_row - reach : near_row + reach]
    windows = np.lib.stride_tricks.sliding_window_view(around, EDGE_BEATS)
    medians, means = np.median(windows, axis=1), windows.mean(axis=1)
    place = int((sign * (means[:-EDGE_BEATS] - means[EDGE_BEATS:])).argmax())
    return near_row - HALF + place, float(sign * (medians[place] - medians[place + EDGE_BEATS]))
