"""Real ventricular tachycardia. Its database marks only rhythms: beats are model-labelled."""

from collections.abc import Iterator

import numpy as np
import wfdb
from scipy import ndimage, signal

from training.data.manifest import Data
from training.data.records import Record, rhythm_spans

WINDOW_S, LEAD_IN_S, LONGEST_S = 3.0, 25.0, 30.0
PERIODS_S = 0.24, 0.62
PERIODIC, REGULAR = 0.7, 0.12
MOST_EXCERPTS = 8  # of a patient


def excerpts(data: Data) -> Iterator[Record]:
    """Yield stretches of VT after what led up to them. Only steady, regular parts are scored."""
    for path in data.records("vfdb"):
        whole = wfdb.rdrecord(str(path), return_res=32)
        samples_mv, rate_hz = np.nan_to_num(whole.p_signal), whole.fs
        found = []
        for start_s, end_s in rhythm_spans(path, lambda name: name == "(VT"):
            end_s = min(end_s, len(samples_mv) / rate_hz)
            for first_s in np.arange(start_s, end_s - WINDOW_S, 10 * LONGEST_S):
                origin_s, last_s = max(first_s - LEAD_IN_S, 0), min(end_s, first_s + LONGEST_S)
                part = samples_mv[round(origin_s * rate_hz) : round((last_s + 2) * rate_hz)]
                record = _marked(path.name, part, rate_hz, first_s - origin_s, last_s - origin_s)
                found += [record] if len(record.beats_s) else []
        yield from sorted(found, key=lambda record: -len(record.beats_s))[:MOST_EXCERPTS]


def _marked(name: str, part: np.ndarray, rate_hz: float, start_s: float, end_s: float) -> Record:
    band = signal.sosfiltfilt(
        signal.butter(2, (3, 24), "band", fs=rate_hz, output="sos"), part, axis=0
    )
    slopes = np.square(np.gradient(band, axis=0)).sum(axis=1)
    strength = ndimage.gaussian_filter1d(slopes, 0.04 * rate_hz)
    beats_s, edges_s = [], [-np.inf]
    for first_s in np.arange(start_s, end_s - WINDOW_S, WINDOW_S - 0.5):
        rows = slice(round(first_s * rate_hz), round((first_s + WINDOW_S) * rate_hz))
        period = _period(band[rows], rate_hz)
        peaks = signal.find_peaks(strength[rows], distance=0.7 * period)[0][1:-1] if period else []
        if len(peaks) > 2 and np.abs(np.diff(peaks) / period - 1).max() < REGULAR:
            times_s = (rows.start + peaks) / rate_hz
            times_s = times_s[times_s > edges_s[-1]]
            beats_s += times_s.tolist()
            edges_s += [times_s[0] - 0.12, times_s[-1] + 0.12] if len(times_s) else []
    unscored_s = tuple(zip(edges_s[::2], [*edges_s[1::2], np.inf], strict=True))
    labels = np.full(len(beats_s), "V")
    return Record("vfdb", name, "original", part, rate_hz, np.array(beats_s), labels, unscored_s)


def _period(band: np.ndarray, rate_hz: float) -> int:
    """Return the shortest lag in samples at which the leads repeat, or 0."""
    lags = np.arange(round(0.12 * rate_hz), round(PERIODS_S[1] * rate_hz))
    likeness = np.array([np.corrcoef(band[k:].ravel(), band[:-k].ravel())[0, 1] for k in lags])
    peaks = lags[signal.find_peaks(likeness, height=PERIODIC)[0]]
    return int(peaks[0]) if len(peaks) and peaks[0] >= PERIODS_S[0] * rate_hz else 0
