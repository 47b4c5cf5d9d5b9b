"""Pairs each P-wave with the QRS that follows it, and tells whether that is its consequence."""

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.p_waves.traces import Floats

SHORTEST_LEAD_S, LONGEST_LEAD_S = 0.025, 0.54  # from the peak of P to the onset of the QRS
AROUND = 3  # beats before
AROUND_S = 9.0
STEADY_RR = 0.08  # from the shortest interval to the longest
DRIFT_S = 0.05


def pr_intervals(
    time_s: Floats, onset_s: Floats, beats: isoline.Beats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each wave's PR interval, or NaN, and whether it conducted."""
    following = np.searchsorted(beats.onset_s, time_s)
    qrs_s = np.append(beats.onset_s, np.inf)[following]
    lead_s = qrs_s - time_s
    # A wave right at the QRS comes too late to be its cause, and does not displace the one before.
    in_time = lead_s >= SHORTEST_LEAD_S
    displaced = np.append((following[1:] == following[:-1]) & in_time[1:], False)[: len(time_s)]
    paired = ~displaced & (lead_s < LONGEST_LEAD_S)
    ventricular = np.append(beats.label == "V", False)[following]
    dissociated = np.append(_dissociated(time_s, beats), False)[following]
    return np.where(paired, qrs_s - onset_s, np.nan), paired & in_time & ~ventricular & ~dissociated


def _dissociated(p_s: Floats, beats: isoline.Beats) -> NDArray[np.bool_]:
    """Tell which beats keep a steady slow rate, while the P-waves before them drift."""
    slow = np.flatnonzero(beats.rr_s > 1.0)
    dissociated = np.zeros(len(beats), np.bool_)
    slow = slow[slow >= AROUND + 1]
    if len(slow) and len(p_s):
        rows = slow[:, None] + np.arange(-AROUND, 1)
        rr_s, time_s = beats.rr_s[rows], beats.time_s[rows]
        lead_s = time_s - np.append(-np.inf, p_s)[np.searchsorted(p_s, time_s - 0.1)]
        steady = (np.ptp(rr_s, axis=1) < STEADY_RR * rr_s[:, -1]) & (rr_s.sum(axis=1) < AROUND_S)
        near = np.minimum(lead_s, 2.0)
        drifting = (np.abs(np.diff(near, axis=1)) > DRIFT_S).all(axis=1)
        dissociated[slow] = steady & drifting
    return dissociated
