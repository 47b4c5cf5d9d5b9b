"""Beats, judged again with the whole recording in view."""

from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.hindsight_beats import verdicts
from isoline_plugins.detectors.hindsight_beats.evidence import BeatEvidence
from isoline_plugins.detectors.hindsight_beats.labels import biases, relabel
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
        limits = biases(self.revised)
        chosen: dict[float, Future[tuple[NDArray[np.str_], verdicts.BeatOdds]]] = {}
        with ThreadPoolExecutor(THREADS) as pool:
            for stretch in draft.stretches():
                if len(stretch.beats) >= LEAST_BEATS:
                    wait(list(chosen.values())[:-THREADS][-1:])  # which bounds the memory
                    chosen[stretch.start_s] = pool.submit(choose, BeatEvidence.of(stretch), *limits)
        for stretch in draft.stretches():
            if stretch.start_s in chosen:
                labels, odds = chosen[stretch.start_s].result()
                relabel(stretch, labels)
                stretch.set_notes("beat_odds", stretch.beats.time_s, **odds._asdict())


def choose(
    evidence: BeatEvidence, lower_bias: float, upper_bias: float
) -> tuple[NDArray[np.str_], verdicts.BeatOdds]:
    """Return the label of each beat, and the odds behind it."""
    beats, odds = evidence.beats, verdicts.judge(evidence)
    is_unclear, is_early = beats.label == "Q", odds.supraventricular > upper_bias
    is_ventricular = odds.ventricular > lower_bias + SURE_LOG_ODDS * is_unclear
    # A tachycardia that the first pass found may prove to be atrial, but never a sinus rhythm.
    is_ventricular |= _in_tachycardia(beats) & ~is_early
    is_early &= ~sinus_swings(is_early & ~is_ventricular, evidence)
    is_fusion = (odds.fusion > 0) & ~is_unclear
    return np.select([is_fusion, is_ventricular, is_unclear, is_early], list("FVQS"), "N"), odds


def _in_tachycardia(beats: isoline.Beats) -> NDArray[np.bool_]:
    is_fast, window = (
        (beats.label == "V") & (beats.rr_s < TACHYCARDIA_RR_S),
        np.ones(TACHYCARDIA_BEATS),
    )
    return np.convolve(np.convolve(is_fast, window, "valid") == TACHYCARDIA_BEATS, window) > 0
