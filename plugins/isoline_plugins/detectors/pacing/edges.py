"""Measures the most abrupt edge of each beat, which is where tape leaves a smeared spike.

A paced complex leaves a quiet baseline at full speed, is sharpest at its very start, and then goes
on slowly for a long time. The heart's own beats gather speed, and are sharpest in the middle.
"""

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline.kernels import inner, kernel

Samples = NDArray[np.float32]

# Sizes are shares of the complex's span in that lead, and times are in samples of 4 ms.
OF_A_LEAD = (
    "abruptness",  # its rise in 8 ms, against the greatest such of the 40 ms before
    "rise",
    "rise_to_rest",  # against the steepest of the rest of the complex
    "bend_to_rest",  # its sharpest turn, likewise
    "rise_time",
    "height",
    "left_soon",  # of its height, 12 ms after its top
    "left_later",  # and 28 ms after
    "lead_time",  # from the edge to the middle of the QRS
    "steepest_time",  # to the steepest of the rest
    "furthest_time",  # to the greatest excursion
    "active_time",  # to the last steep slope
    "level_80_ms",
    "level_120_ms",
    "level_160_ms",
    "before",  # the span of the 100 ms before it
    "noise",
    "share",  # of the largest lead's span
)
FEATURES = (*OF_A_LEAD, *(f"second_{name}" for name in OF_A_LEAD), "width_s")
LEAD = np.dtype([(name, np.float32) for name in OF_A_LEAD], align=True)

EARLIEST, LATEST = -42, 4  # where an edge is sought, from the middle of the QRS
BEFORE, AFTER = 70, 48
QUIET, PULSE = 10, 8
FLOOR = 0.02


def describe(signals: isoline.Signals, time_s: NDArray[np.float64], width_s: Samples) -> Samples:
    """Return `FEATURES` for the two leads with the most abrupt edges; zeros at either end."""
    at = np.rint(time_s * signals.rate_hz).astype(np.int64) - signals.first_sample
    leads = np.zeros((len(at), 2 * len(OF_A_LEAD)), np.float32)
    inside = (at >= BEFORE) & (at + AFTER <= len(signals.clean_mv))
    at = at[inside]
    windows = np.lib.stride_tricks.sliding_window_view(signals.clean_mv.T, BEFORE + AFTER, axis=1)
    sweeps = np.ascontiguousarray(windows[:, at - BEFORE])
    by_lead = np.zeros((*sweeps.shape[:2], len(OF_A_LEAD)), np.float32)
    named = by_lead.view(LEAD)[..., 0]
    _measure_all(sweeps.reshape(-1, BEFORE + AFTER), named.reshape(-1))
    by_lead *= (signals.quality[at] == isoline.Quality.GOOD).T[..., None]
    named["share"] /= named["share"].max(axis=0) + np.float32(1e-9)
    order, beat = np.argsort(-named["abruptness"], axis=0, kind="stable"), np.arange(len(at))
    first, second = order[0], order[min(1, len(order) - 1)]
    second = np.where(named["abruptness"][second, beat] > 0, second, first)
    leads[inside] = np.hstack([by_lead[first, beat], by_lead[second, beat]])
    return np.column_stack([leads, np.asarray(width_s, np.float32)])


@kernel
def _measure_all(sweeps: Samples, rows: NDArray[np.void]) -> None:
    steps = np.zeros(BEFORE + AFTER, np.float32)
    for i in range(len(sweeps)):
        x = sweeps[i]
        for k in range(len(x) - 2):
            steps[k] = abs(x[k + 2] - x[k])
        span = _span(x, BEFORE + EARLIEST, BEFORE + 30)
        if span > 0:
            _measure(x, steps, span, rows[i])


@inner
def _measure(x: Samples, steps: Samples, span: float, row: np.void) -> None:
    edge, abruptness = BEFORE, 0.0
    for k in range(BEFORE + EARLIEST, BEFORE + LATEST):
        if steps[k] > abruptness * (steps[k - 3] + FLOOR * span):
            ratio = steps[k] / (steps[_most(steps, k - 2 - QUIET, k - 2)] + FLOOR * span)
            if ratio > abruptness:
                edge, abruptness = k, ratio
    base, sign = x[edge - 2], 1.0 if x[edge + 2] > x[edge] else -1.0
    top = edge + 1
    while top < edge + PULSE and sign * (x[top + 1] - x[top]) > 0.15 * steps[edge]:
        top += 1
    height, end = x[top] - base + sign * FLOOR * span, min(edge + 56, len(x) - 2)
    steepest = _most(steps, edge + PULSE, end)
    furthest = active = edge
    for k in range(edge, end):
        if abs(x[k] - base) > abs(x[furthest] - base):
            furthest = k
        if steps[k] > 0.35 * steps[steepest]:
            active = k
    rest_bend = _bend(x, edge + PULSE, end) + 0.01 * span
    row["abruptness"] = abruptness
    row["rise"] = steps[edge] / span
    row["rise_to_rest"] = steps[edge] / (steps[steepest] + FLOOR * span)
    row["bend_to_rest"] = _bend(x, edge - 2, edge + PULSE - 2) / rest_bend
    row["rise_time"] = top - edge
    row["height"] = abs(height) / span
    row["left_soon"] = (x[top + 3] - base) / height
    row["left_later"] = (x[top + 7] - base) / height
    row["lead_time"] = BEFORE - edge
    row["steepest_time"] = steepest - edge
    row["furthest_time"] = furthest - edge
    row["active_time"] = active - edge
    row["level_80_ms"] = abs(x[edge + 20] - base) / span
    row["level_120_ms"] = abs(x[edge + 30] - base) / span
    row["level_160_ms"] = abs(x[edge + 40] - base) / span
    row["before"] = _span(x, edge - 27, edge - 2) / span
    row["noise"] = _bend(x, edge - 27, edge - 3) / span
    row["share"] = span  # `describe` divides it by the largest


@inner
def _most(values: Samples, start: int, end: int) -> int:
    best = start
    for k in range(start + 1, end):
        if values[k] > values[best]:
            best = k
    return best


@inner
def _span(x: Samples, start: int, end: int) -> float:
    low = high = x[start]
    for k in range(start, end):
        low, high = min(low, x[k]), max(high, x[k])
    return float(high - low)


@inner
def _bend(x: Samples, start: int, end: int) -> float:
    most = 0.0
    for k in range(start, end):
        most = max(most, abs(x[k - 1] - 2 * x[k] + x[k + 1]))
    return most
