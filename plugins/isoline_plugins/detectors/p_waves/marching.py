"""Marches out sinus P-waves that the recurrent filter has learned, as calipers would.

One that keeps its place beneath a ventricular beat, or on the T-wave in 2:1 block, becomes part of
the estimate and leaves no residual. A gap of just two cycles shows that it fired halfway.
"""

import numpy as np

import isoline
from isoline_plugins.detectors.p_waves.traces import Floats

CYCLES, LOOKS_BACK_S = 6, 9.0
LONGEST_CYCLE_S = 1.5
TOLERANCE = 0.08
HIDDEN_S = -0.05, 0.44  # around the middle of a ventricular QRS
ON_T_WAVE_S = 0.15, 0.6
SEEN_FIRST = 2  # blocked waves that must be seen before any is assumed


def beneath_ventricular_beats(seen_s: Floats, beats: isoline.Beats) -> Floats:
    """Return the times of P-waves that lie unseen between those that were seen."""
    gaps_s, middles_s = np.diff(seen_s), (seen_s[:-1] + seen_s[1:]) / 2
    ventricular_s = np.append(-np.inf, beats.time_s[beats.label == "V"])
    since_s = middles_s - ventricular_s[ventricular_s.searchsorted(middles_s - HIDDEN_S[0]) - 1]
    covered = (since_s < HIDDEN_S[1]) & (gaps_s < 2 * LONGEST_CYCLE_S)
    suspects = np.flatnonzero(covered)
    earlier = suspects[:, None] - np.arange(1, CYCLES + 1)
    known = (earlier >= 0) & (seen_s[earlier.clip(0)] > seen_s[suspects, None] - LOOKS_BACK_S)
    # In bigeminy every gap hides a wave, and only their steadiness shows the sinus node.
    cycles_s = np.where(covered, gaps_s / 2, gaps_s)[earlier.clip(0)]
    agrees = known & (np.abs(2 * cycles_s / gaps_s[suspects, None] - 1) < TOLERANCE)
    marches = 2 * agrees.sum(axis=1) > np.maximum(known.sum(axis=1), 2)
    return np.asarray(middles_s[suspects[marches]], np.float64)


class BlockedWaves:
    """Carries 2:1 block on once its blocked waves fade, if it began from normal conduction."""

    def __init__(self) -> None:
        self._cycle_s = np.nan
        self._seen = -1  # blocked waves since the last normal cycle; -1 if the march has broken

    def advance(
        self, seen: isoline.PWaves, beats: isoline.Beats, start_s: float, end_s: float
    ) -> Floats:
        """Return the times of the faded waves in a stretch."""
        gaps_s, middles_s = np.diff(seen.time_s), (seen.time_s[:-1] + seen.time_s[1:]) / 2
        last_beat_s = np.append(-np.inf, beats.time_s)[beats.time_s.searchsorted(middles_s)]
        on_t_wave = (middles_s - last_beat_s > ON_T_WAVE_S[0]) & (
            middles_s - last_beat_s < ON_T_WAVE_S[1]
        )
        normal = seen.conducted[:-1] & seen.conducted[1:]
        new = (middles_s >= start_s) & (middles_s < end_s) & (gaps_s < LONGEST_CYCLE_S)
        columns = middles_s, gaps_s, normal, seen.conducted[1:], on_t_wave
        faded_s = []
        for middle_s, gap_s, is_normal, conducts, is_on_t in zip(
            *(c[new].tolist() for c in columns), strict=True
        ):
            cycles = gap_s / self._cycle_s
            if abs(cycles - 1) < TOLERANCE:
                self._seen = 0 if is_normal else self._seen + (self._seen >= 0 and not conducts)
            elif (
                abs(cycles / 2 - 1) < TOLERANCE
                and self._seen >= SEEN_FIRST
                and is_normal
                and is_on_t
            ):
                faded_s.append(middle_s)
                gap_s /= 2
            else:
                self._seen = -1
            self._cycle_s = gap_s
        return np.array(faded_s)
