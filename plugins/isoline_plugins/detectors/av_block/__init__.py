"""Atrioventricular block, from the sequences of P-waves and beats."""

import numpy as np

import isoline
from isoline_plugins.detectors.av_block.episodes import BlockEpisodes
from isoline_plugins.detectors.av_block.first_degree import FirstDegree
from isoline_plugins.detectors.av_block.ladder import (
    BEATS_BEFORE_S,
    LONGEST_LEAD_S,
    SHORTEST_LEAD_S,
)
from isoline_plugins.detectors.av_block.settings import Limits

LATE = 1.2  # of the interval before


class AvBlock(isoline.Detector):
    """Finds AV block of the first, second and third degree, but none in AF, flutter or pacing.

    The signal is read for one thing: a pause with a steep wave in it may hide a beat.
    """

    name = "av_block"
    needs = ("p_waves", "atrial_fibrillation")
    interpreters = FirstDegree, BlockEpisodes
    before_s, after_s = BEATS_BEFORE_S + 1, 0.2
    Settings = Limits

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        from isoline_plugins.detectors.av_block.steepness import steepness  # loads numba

        beat = np.arange(max(view.new.start, 1), view.new.stop)
        beat = beat[view.beats.rr_s[beat] < BEATS_BEFORE_S]
        time_s, rr_s = view.beats.time_s[beat], view.beats.rr_s[beat]
        spare_s = time_s - rr_s - SHORTEST_LEAD_S, time_s - LONGEST_LEAD_S
        first, last = view.p_waves.time_s.searchsorted(spare_s)
        if len(beat := beat[(last > first) | (rr_s > LATE * view.beats.rr_s[beat - 1])]):
            shares = steepness(view.signals, view.beats.time_s[beat - 1], view.beats.time_s[beat])
            beat = beat[shares > self.settings.missed_qrs_slope]
            report.table("steep_pauses", view.beats.time_s[beat], rr_s=view.beats.rr_s[beat])
