"""Finds the artefacts in a long gap between beats. A beat may be under one, so it is no pause."""

import numpy as np

from isoline import clock
from isoline.arrays import Codes, Positions
from isoline.clock import FRAME, STEPS_PER_FRAME
from isoline.findings import Quality
from isoline.stages.envelopes import Envelopes
from isoline.stages.quality import LeadQuality

LONG_GAP, AHEAD = clock.samples(1.6), clock.samples(1.0)
T_WAVE, QRS = clock.samples(0.5), clock.samples(0.15)
LOUD_SHARE = 0.7  # of the envelope of the lead's usual beat
LOUD_MV = 0.07  # however faint the usual beat has become, P-waves stay below this


class Masking:
    """Grades a frame noisy where every good lead shows something as loud as a beat that is none."""

    def __init__(self, envelopes: Envelopes, quality: LeadQuality) -> None:
        self._envelopes, self._quality = envelopes, quality
        self._beats: Positions = np.array([-T_WAVE])

    def grade(self, codes: Codes, start: int, beats: Positions) -> None:
        """Regrade the frames from `start` on, given the new beats up to `AHEAD` past their end."""
        self._beats = beats = np.append(self._beats, beats)
        firsts = (start + np.arange(codes.shape[1])) * FRAME
        after = np.searchsorted(beats, firsts + FRAME)
        self._beats = beats[after[-1] - 1 :] if len(after) else beats
        previous = beats[after - 1]
        following = np.minimum(np.append(beats, 2**62)[after], firsts + AHEAD)
        chosen = np.flatnonzero(
            (following - previous >= LONG_GAP)
            & (firsts >= previous + T_WAVE)
            & (firsts + FRAME + QRS <= following)
        )
        if len(chosen):
            first, end = start + chosen[0], start + chosen[-1] + 1
            levels, rows = self._quality.read(first, end), chosen - chosen[0]
            steps = self._envelopes.read(first, end).qrs.reshape(len(codes), -1, STEPS_PER_FRAME)
            limit = np.maximum(LOUD_SHARE * levels.usual_peak, LOUD_MV * levels.scale)[:, rows]
            good = codes[:, chosen] == Quality.GOOD
            masked = chosen[((steps[:, rows].max(axis=2) > limit) | ~good).all(axis=0)]
            codes[:, masked] = np.maximum(codes[:, masked], np.uint8(Quality.NOISY))
