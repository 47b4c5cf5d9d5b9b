"""The heart rate variability that a report gives."""

import math

from isoline import Beats, Spans
from isoline.notebook.hrv import DAY_S, linear_measures, normal_intervals

LEAST_INTERVALS = 100


def variability(beats: Beats, not_sinus: Spans) -> dict[str, float]:
    """Return the usual measures of the first day. May be empty."""
    time_s, rr_ms = normal_intervals(beats[beats.rows(0, DAY_S)], not_sinus)
    if len(rr_ms) < LEAST_INTERVALS:
        return {}
    found = {"intervals": len(rr_ms)} | linear_measures(time_s, rr_ms, (0, DAY_S))
    return {name: value for name, value in found.items() if math.isfinite(value)}
