"""Beats, judged again with the whole recording in view."""

import math
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.hindsight_beats import verdicts
from isoline_plugins.detectors.hindsight_beats.evidence import BeatEvidence
from isoline_plugins.detectors.hindsight_beats.labels import relabel
from isoline_plugins.detectors.hindsight_beats.runs import sinus_swings
from isoline_plugins.detectors.hindsight_beats.sweeps import Sweeps

LEAST_S, LEAST_BEATS = 120.0, 60  # fewer show too little of the patient
THREADS = 2
SURE_LOG_ODDS = 2.0  # that a complex which noise hides is ventricular all the same
TACHYCARDIA_BEATS, TACHYCARDIA_RR_S = 5, 0.6


class BeatHindsight(isoline.Hindsight):
    """Labels each beat `N`, `S`, `V` or `F` again, against this patient's own sinus beats."""

    name = "beats"
    revises = "ventricular_beats", "supraventricular_beats"
    after = ("pacemaker",)
    observers = (Sweeps,)

    def revise(self, draft: isoline.Draft) -> None:
        if draft.duration_s < LEAST_S:
            return
        biases = [self._bias(detector) for detector in self.revises]
        chosen: dict[float, Future[NDArray[np.str_]]] = {}
        with ThreadPoolExecutor(THREADS) as pool:
            for stretch in draft.stretches():
                if len(stretch.beats) >= LEAST_BEATS:
                    wait(list(chosen.values())[:-THREADS][-1:])  # which bounds the memory
                    chosen[stretch.start_s] = pool.submit(choose, BeatEvidence.of(stretch), *biases)
        for stretch in draft.stretches():
            if stretch.start_s in chosen:
                relabel(stretch, chosen[stretch.start_s].result())

    def _bias(self, detector: str) -> float:
        """Return how far a detector's `least_probability` is from its default, in log-odds."""
        settings = self.revised[detector]
        given, usual = settings.least_probability, type(settings)().least_probability
        return math.log(given / (1 - given) * (1 - usual) / usual)


def choose(evidence: BeatEvidence, lower_bias: float, upper_bias: float) -> NDArray[np.str_]:
    """Return the label of each beat."""
    beats, odds = evidence.beats, verdicts.judge(evidence)
    is_unclear, is_early = beats.label == "Q", odds.supraventricular > upper_bias
    is_ventricular = odds.ventricular > lower_bias + SURE_LOG_ODDS * is_unclear
    # A tachycardia that the first pass found may prove to be atrial, but never a sinus rhythm.
    is_ventricular |= _in_tachycardia(beats) & ~is_early
    is_early &= ~sinus_swings(is_early & ~is_ventricular, evidence)
    is_fusion = (odds.fusion > 0) & ~is_unclear
    return np.select([is_fusion, is_ventricular, is_unclear, is_early], list("FVQS"), "N")


def _in_tachycardia(beats: isoline.Beats) -> NDArray[np.bool_]:
    is_fast, window = (
        (beats.label == "V") & (beats.rr_s < TACHYCARDIA_RR_S),
        np.ones(TACHYCARDIA_BEATS),
    )
    return np.convolve(np.convolve(is_fast, window, "valid") == TACHYCARDIA_BEATS, window) > 0
