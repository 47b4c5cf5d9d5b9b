"""Real electrode artefacts, cut from the false alarms of intensive care."""

from dataclasses import replace
from functools import cache

import numpy as np
import wfdb
from scipy import signal

from training.data.manifest import Data

RATE_HZ = 250
PIECE_S, FADE_S = 4, 0.2
LOUDER = 3.0  # than the lead's quiet stretches, so that little of its heart is left in a piece


@cache
def pieces(data: Data) -> np.ndarray:
    """Return rows of artefact at `RATE_HZ`, each with a standard deviation of 1."""
    found = []
    for path, labels in replace(data, is_trial=False).labelled("cinc2015"):
        # The monitors took the others for VT or VF, and some of those do hold fast, wide beats.
        if "false" in labels and path.name[0] in "ab":
            leads = wfdb.rdrecord(str(path), return_res=32).p_signal.T
            found += [piece for lead in leads for piece in _loud_pieces(lead)]
    return np.array(found)


def _loud_pieces(lead_mv: np.ndarray) -> list[np.ndarray]:
    length = PIECE_S * RATE_HZ
    rows = lead_mv[len(lead_mv) % length :].reshape(-1, length)
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows - rows.mean(axis=1, keepdims=True)
    spread = rows.reshape(-1, PIECE_S, RATE_HZ).std(axis=2)
    if (spread > 0.02).sum() < 4:
        return []
    quiet = np.percentile(spread[spread > 0.02], 10)
    loud = (spread > max(LOUDER * quiet, 0.25)).sum(axis=1) >= PIECE_S - 1
    return [row / row.std() for row in rows[loud]]


def drawn(data: Data, times_s: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return pieces at random, faded into each other and played at a pace of their own."""
    times_s = times_s * 2 ** random.uniform(-1, 0.3)
    rows, fade = pieces(data), round(FADE_S * RATE_HZ)
    step = rows.shape[1] - fade
    count = int(times_s.max(initial=0) * RATE_HZ / step) + 2
    window = signal.windows.tukey(rows.shape[1], 2 * fade / rows.shape[1])
    joined = np.zeros(count * step + fade)
    for k, row in enumerate(rows[random.integers(len(rows), size=count)]):
        joined[k * step : (k + 1) * step + fade] += row * window * random.choice([-1, 1])
    return np.interp(times_s * RATE_HZ, np.arange(len(joined)), joined)
