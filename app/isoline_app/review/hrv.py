"""Heart rate variability, by NeuroKit2, from the intervals between normal beats."""

import warnings

import numpy as np

from isoline import Beats
from isoline.interpreting.counts import SAME_S
from isoline.model.arrays import Floats
from isoline.model.spans import Spans
from isoline_app.review.rates import has_label

SEGMENT_S, LEAST_FILLED = 300.0, 0.8
MOST_SEGMENTS = 48  # for the spectrum, spread evenly over the recording
LEAST_INTERVALS = 100
DAY_S = 86_400.0  # normal values hold for one day, and NeuroKit2's cost grows with the square
SHORTEST_S, LONGEST_S = 0.3, 2.0


def variability(beats: Beats, not_sinus: Spans) -> dict[str, float]:
    """Return the usual measures of the first day, in ms, ms² and percent. May be empty."""
    beats = beats[beats.rows(0, DAY_S)]
    normal = has_label(beats, "N")
    kept = normal & np.roll(normal, 1) & (beats.rr_s > SHORTEST_S) & (beats.rr_s < LONGEST_S)
    kept &= ~not_sinus.contain(beats.time_s, SAME_S)
    time_s, rr_ms = beats.time_s[kept], 1000 * beats.rr_s[kept]
    if len(rr_ms) < LEAST_INTERVALS:
        return {}
    with warnings.catch_warnings(action="ignore"):  # of the gaps that ectopy leaves
        import neurokit2

        whole = neurokit2.hrv_time({"RRI": rr_ms, "RRI_Time": time_s}).iloc[0]
        spectra = [
            neurokit2.hrv_frequency(
                {"RRI": rr_ms[rows], "RRI_Time": time_s[rows]},
                interpolation_rate=4,
                normalize=False,
            ).iloc[0]
            for rows in _segments(time_s, rr_ms)
        ]
    names = "MeanNN", "SDNN", "SDANN5", "SDNNI5", "RMSSD", "pNN50", "HTI"
    found = {"intervals": len(rr_ms)} | {name: float(whole[f"HRV_{name}"]) for name in names}
    for name in ("LF", "HF", "LFHF") if spectra else ():
        found[name] = float(np.median([spectrum[f"HRV_{name}"] for spectrum in spectra]))
    return {name: value for name, value in found.items() if np.isfinite(value)}


def _segments(time_s: Floats, rr_ms: Floats) -> list[slice]:
    edges = np.searchsorted(time_s, np.arange(0, time_s[-1] + SEGMENT_S, SEGMENT_S))
    filled_s = np.diff(np.append(0, np.cumsum(rr_ms))[edges]) / 1000
    full = np.flatnonzero(filled_s > LEAST_FILLED * SEGMENT_S)
    return [slice(*edges[n : n + 2]) for n in full[:: len(full) // MOST_SEGMENTS + 1]]
