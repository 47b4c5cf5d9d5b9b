"""Lets the rhythm help to choose among doubtful complexes, as a reader does amid artefacts."""

import numpy as np
from numpy.typing import NDArray

from isoline_plugins.detectors.columns import spells
from isoline_plugins.detectors.overread.notes import Floats

REFRACTORY_S = 0.2
SURE_LOG_ODDS, USUAL_INTERVALS = 2.5, 21
# In log-odds, for an interval that is the usual one and for one that is not, and its tolerance.
IN_STEP, OUT_OF_STEP, SPREAD = 3.0, -1.2, 0.08
CONTEXT, MOST_SKIPPED = 3, 64  # complexes: on either side of the artefacts, and in a row


def in_step(time_s: Floats, log_odds: Floats, is_noisy: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return which of the noisy complexes form the likeliest train. The others are False."""
    chosen, sure_s = np.zeros(len(time_s), bool), time_s[log_odds > SURE_LOG_ODDS]
    is_plain = np.diff(time_s[log_odds > 0].searchsorted(sure_s)) == 1  # none came between
    ends_s, plain_rr_s = sure_s[1:][is_plain], np.diff(sure_s)[is_plain]
    if len(plain_rr_s) < USUAL_INTERVALS // 2:
        return is_noisy & (log_odds > 0)
    for first, end in spells(is_noisy):
        rows = slice(max(first - CONTEXT, 0), end + CONTEXT)
        near = ends_s.searchsorted(time_s[rows])[:, None] + np.arange(USUAL_INTERVALS)
        usual_s = np.median(plain_rr_s.take(near - USUAL_INTERVALS // 2, mode="clip"), axis=1)
        train = _train(time_s[rows], log_odds[rows], usual_s)
        chosen[first:end] = train[first - rows.start : end - rows.start]
    return chosen


def _train(time_s: Floats, log_odds: Floats, usual_s: Floats) -> NDArray[np.bool_]:
    """Choose the complexes with the highest sum of their own odds and their intervals'."""
    totals, earlier = log_odds.copy(), np.full(len(time_s), -1)
    for i, end in enumerate(time_s.searchsorted(time_s - REFRACTORY_S).tolist()):
        if end:
            first = max(end - MOST_SKIPPED, 0)
            errors = np.log((time_s[i] - time_s[first:end]) / usual_s[i]) / SPREAD
            reached = totals[first:end] + np.maximum(IN_STEP - errors**2 / 2, OUT_OF_STEP)
            if reached.max() > 0:
                totals[i], earlier[i] = totals[i] + reached.max(), first + reached.argmax()
    chosen, i = np.zeros(len(time_s), bool), int(totals.argmax()) if totals.max() > 0 else -1
    while i >= 0:
        chosen[i], i = True, earlier[i]
    return chosen
