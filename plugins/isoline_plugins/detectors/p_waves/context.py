"""Describes a bump by the likely P-waves around it: their shape, and the rhythm of the atria."""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import add_up, inline, inner, kernel, load, store
from isoline_plugins.detectors.p_waves.candidates import SNIPPET, Candidates
from isoline_plugins.detectors.p_waves.traces import REACH, RESIDUAL, SHARP, Floats, Table

FEATURES = (
    "log_odds",
    "shape_match",  # with the mean of the likely P-waves
    "shape_gain",  # how much of that mean it holds
    "shape_strength",  # of that mean, against the noise
    "sharp_shape_match",
    "sharp_shape_gain",
    "sharp_shape_strength",
    "since_s",  # the likely P-wave before
    "until_s",
    "pp_s",
    "since_pp",
    "until_pp",
    "gap_pp",  # the interval that is left if this is none
    "off_beat_pp",
    "pp_spread",
    "pr_change_s",  # against the likely P-waves
    "pr_spread_s",
    "likely_per_s",
    "their_odds",
    "rival_before",  # the best odds of a bump too near for both to be P-waves
    "rival_after",
)
ROW = np.dtype([(name, np.float32) for name in FEATURES], align=True)
LOOKS_BACK_S, LOOKS_AHEAD_S = 10.0, 3.0
MOST_BEFORE, MOST = 8, 12
RIVAL_S = 0.3
NONE = -9.0
CORE = 6
CORE_SPAN = 2 * CORE + 1


@kernel
def describe(
    found: Candidates,
    odds: Table,
    chosen: NDArray[np.int64],
    bumps: NDArray[np.void],
    rows: NDArray[np.void],
) -> None:
    """Fill in a `ROW` for each chosen candidate. `bumps` are the rows of `found`, by name."""
    likely, scratch = np.empty(MOST, np.int64), np.empty(MOST)
    template = np.empty(found.snippets.shape[2:], np.float32)
    for n in range(len(chosen)):
        i, row = chosen[n], rows[n]
        count = _likely_around(found.time_s, odds, i, likely)
        row["log_odds"] = odds[i]
        row["shape_match"], row["shape_gain"], row["shape_strength"] = _compare_shape(
            found, RESIDUAL, i, likely[:count], template
        )
        row["sharp_shape_match"], row["sharp_shape_gain"], row["sharp_shape_strength"] = (
            _compare_shape(found, SHARP, i, likely[:count], template)
        )
        _describe_rhythm(found.time_s, i, likely[:count], scratch, row)
        total = 0.0
        for k in range(count):
            scratch[k] = bumps[likely[k]]["until_qrs_s"]
            total += odds[likely[k]]
        usual_s, row["pr_spread_s"] = median_and_spread(scratch[:count])
        row["pr_change_s"] = bumps[i]["until_qrs_s"] - usual_s if count else NONE
        span_s = found.time_s[likely[count - 1]] - found.time_s[likely[0]] if count > 1 else 1.0
        row["likely_per_s"] = (count - 1) / max(span_s, 1.0)
        row["their_odds"] = total / max(count, 1)
        row["rival_before"] = _rival(found.time_s, odds, i, -1)
        row["rival_after"] = _rival(found.time_s, odds, i, 1)


@inner
def _likely_around(time_s: Floats, odds: Table, i: int, likely: NDArray[np.int64]) -> int:
    """List them in time order, leaving out the candidate itself and its rivals."""
    first, count = i, 0
    while first and count < MOST_BEFORE and time_s[i] - time_s[first - 1] < LOOKS_BACK_S:
        first -= 1
        count += odds[first] > 0
    count = 0
    for j in range(first, len(time_s)):
        if count == MOST or time_s[j] - time_s[i] > LOOKS_AHEAD_S:
            break
        if odds[j] > 0 and abs(time_s[j] - time_s[i]) > 0.2:
            likely[count] = j
            count += 1
    return count


@inner
def mean_snippet(snippets: Table, channel: int, chosen: NDArray[np.int64], mean: Table) -> None:
    """Fill `mean` (leads, samples) with the mean of some snippets."""
    share = np.float32(1 / max(len(chosen), 1))
    for lead in range(len(mean)):
        total = 0 * load(snippets, (0, channel, lead, 0), SNIPPET)
        for j in chosen:
            total += share * load(snippets, (j, channel, lead, 0), SNIPPET)
        store(mean, (lead, 0), total)


@inline
def product(first: Table, second: Table, weights: Table, shift: int) -> float:
    """Return the weighted inner product of the cores of two snippets, the second one shifted."""
    total = np.float32(0)
    for lead in range(len(weights)):
        one = load(first, (lead, REACH - CORE), CORE_SPAN)
        total += weights[lead] * add_up(one * load(second, (lead, REACH - CORE + shift), CORE_SPAN))
    return float(total)


@inner
def _compare_shape(
    found: Candidates, channel: int, i: int, likely: NDArray[np.int64], template: Table
) -> tuple[float, float, float]:
    """Return the match with the mean of the likely P-waves, the gain, and that mean's strength."""
    mean_snippet(found.snippets, channel, likely, template)
    snippet, weights = found.snippets[i, channel], found.weights[i]
    shared = -np.inf
    for shift in range(-1, 2):
        shared = max(shared, product(template, snippet, weights, shift))
    theirs = product(template, template, weights, 0) + 1e-6
    match = shared / math.sqrt(theirs * product(snippet, snippet, weights, 0) + 1e-9)
    return match, shared / theirs, math.log(theirs)


@inner
def _describe_rhythm(
    time_s: Floats, i: int, likely: NDArray[np.int64], scratch: Floats, row: np.void
) -> None:
    since_s, until_s = LOOKS_BACK_S, LOOKS_BACK_S
    for k in range(len(likely)):
        offset_s = time_s[likely[k]] - time_s[i]
        since_s, until_s = (
            (-offset_s, until_s) if offset_s < 0 else (since_s, min(until_s, offset_s))
        )
        if k:
            scratch[k - 1] = time_s[likely[k]] - time_s[likely[k - 1]]
    pp_s, spread_s = (
        median_and_spread(scratch[: len(likely) - 1]) if len(likely) > 2 else (1.0, -1.0)
    )
    cycles = min(since_s, until_s) / pp_s
    row["since_s"] = since_s
    row["until_s"] = until_s
    row["pp_s"] = pp_s
    row["since_pp"] = since_s / pp_s
    row["until_pp"] = until_s / pp_s
    row["gap_pp"] = (since_s + until_s) / pp_s
    row["off_beat_pp"] = abs(cycles - max(round(cycles), 1))
    row["pp_spread"] = spread_s / pp_s


@inner
def median_and_spread(values: Floats) -> tuple[float, float]:
    """Sort a few values in place, and return their median and interquartile range."""
    for i in range(1, len(values)):
        value, place = values[i], i
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    last = len(values) - 1
    return (
        (values[last // 2], values[last - last // 4] - values[last // 4])
        if last >= 0
        else (0.0, -1.0)
    )


@inner
def _rival(time_s: Floats, odds: Table, i: int, direction: int) -> float:
    best, j = NONE, i + direction
    while 0 <= j < len(time_s) and abs(time_s[j] - time_s[i]) < RIVAL_S:
        best = max(best, float(odds[j]))
        j += direction
    return best
