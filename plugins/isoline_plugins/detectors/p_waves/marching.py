"""Finds the sinus P-wave that marches on beneath a ventricular beat, as calipers would.

At a fixed coupling interval it is learned with that beat, and leaves no trace in the residual. A
pause of just two cycles shows that the sinus node was not reset, and so that it fired halfway.
"""

import numpy as np

import isoline
from isoline_plugins.detectors.p_waves.traces import Floats

CYCLES, LOOKS_BACK_S = 6, 9.0
LONGEST_CYCLE_S = 1.5
TOLERANCE = 0.08
HIDDEN_S = -0.05, 0.44  # around the middle of a ventricular QRS


def hidden_waves(seen_s: Floats, beats: isoline.Beats) -> Floats:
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
    return middles_s[suspects[2 * agrees.sum(axis=1) > np.maximum(known.sum(axis=1), 2)]]
