"""Measures accepted P-waves: where each begins, and how like the sinus P-wave it is."""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import inner, kernel
from isoline_plugins.detectors.p_waves.candidates import SNIPPET
from isoline_plugins.detectors.p_waves.context import CORE, mean_snippet, product
from isoline_plugins.detectors.p_waves.traces import RATE_HZ, REACH, WIDE, Floats, Table

LOOKS_BACK_S, LOOKS_AHEAD_S = 8.0, 2.5
NEIGHBOURS = 8
ONSET_SHARE = 0.2  # of the peak's height
SHORTEST_RISE_S, USUAL_RISE_S, LONGEST_RISE_S = 0.03, 0.055, 0.09

# The sinus node is the slowest pacemaker of the atria, so its P-waves end the longest intervals.
LONG_SHARE, LONG_STEP, LONG_MARGIN = 0.15, 0.04, 0.93
SINUS_MEMORY = 16
SINUS = np.dtype([("long_s", "f8"), ("learned", "i8"), ("seen", "i8")])


@kernel
def measure(
    time_s: Floats,
    snippets: Table,
    weights: Table,
    first: int,
    sinus: NDArray[np.void],
    template: Table,
    rise_s: Floats,
    match: Table,
) -> None:
    """Fill in the time from onset to peak, and the match, of the waves from `first` on."""
    near, wave = np.empty(NEIGHBOURS, np.int64), np.empty_like(template)
    for n in range(len(match)):
        i, count = first + n, 0
        for j in range(max(i - NEIGHBOURS + 3, 0), min(i + 3, len(time_s))):
            if -LOOKS_BACK_S < time_s[j] - time_s[i] < LOOKS_AHEAD_S:
                near[count] = j
                count += 1
        mean_snippet(snippets, WIDE, near[:count], wave)
        _level(wave)
        rise_s[n] = _rise_s(wave, weights[i])
        _compare_with_sinus(
            snippets[i, WIDE], weights[i], sinus[0]["learned"], template, wave, match[n:]
        )
        pp_s = time_s[i] - time_s[i - 1] if i else LOOKS_BACK_S
        if pp_s < LOOKS_BACK_S and _ends_long_interval(sinus[0], pp_s):
            sinus[0]["learned"] += 1
            gain = np.float32(1 / min(sinus[0]["learned"], SINUS_MEMORY))
            for lead in range(len(wave)):
                for k in range(SNIPPET):
                    template[lead, k] += gain * (wave[lead, k] - template[lead, k])


@inner
def _level(wave: Table) -> None:
    """Take out the line between the two ends of the core."""
    for lead in range(len(wave)):
        left = (wave[lead, REACH - CORE - 1] + wave[lead, REACH - CORE]) / 2
        right = (wave[lead, REACH + CORE - 1] + wave[lead, REACH + CORE]) / 2
        for k in range(SNIPPET):
            wave[lead, k] -= left + (right - left) * (k - REACH + CORE + 0.5) / (2 * CORE)


@inner
def _rise_s(wave: Table, weights: Table) -> float:
    height = later = 0.0
    for k in range(REACH + 1, REACH - CORE - 1, -1):
        size = 0.0
        for lead in range(len(weights)):
            size += weights[lead] * wave[lead, k] ** 2
        size = math.sqrt(size)
        height = max(height, size)
        if k < REACH - 1 and size < ONSET_SHARE * height:
            fraction = max(min((ONSET_SHARE * height - size) / (later - size + 1e-9), 1.0), 0.0)
            return max((REACH - k - fraction) / RATE_HZ, SHORTEST_RISE_S)
        later = size
    return LONGEST_RISE_S


@inner
def _compare_with_sinus(
    snippet: Table, weights: Table, learned: int, template: Table, wave: Table, match: Table
) -> None:
    """Write the match to `match[0]`, and leave the levelled snippet in `wave`."""
    for lead in range(len(wave)):
        for k in range(SNIPPET):
            wave[lead, k] = snippet[lead, k]
    _level(wave)
    shared = -np.inf
    for shift in range(-2, 3):
        shared = max(shared, product(template, wave, weights, shift))
    both = product(template, template, weights, 0) + product(wave, wave, weights, 0)
    match[0] = min(2 * shared / (both + 1e-9), 1.0) if learned else 1.0


@inner
def _ends_long_interval(sinus: np.void, pp_s: float) -> bool:
    """Follow the upper quantile of the intervals, and tell whether this one is near it or above."""
    sinus["seen"] += 1
    if sinus["seen"] == 1:
        sinus["long_s"] = min(pp_s, 2.0)
    step = max(LONG_STEP, 1 / (sinus["seen"] + 2))
    sinus["long_s"] *= 1 + step * ((pp_s > sinus["long_s"]) - LONG_SHARE)
    return bool(pp_s > LONG_MARGIN * sinus["long_s"])
