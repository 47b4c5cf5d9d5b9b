"""Finds each bump that might be a P-wave, and describes it. Strengths are log ratios of energy."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline.kernels import add_up, greatest, inline, inner, kernel, load, store
from isoline_plugins.detectors.p_waves.traces import (
    CELL,
    LOBES,
    RATE_HZ,
    REACH,
    RESIDUAL,
    SHARP,
    Floats,
    Table,
    Traces,
    filtered,
)

# "Locked" is the mean of the neighbouring beats at the same distance before their QRS.
FEATURES = (
    "strength",  # in the residual, against its noise
    "sharp_strength",
    "locked_strength",
    "locked_sharp_strength",
    "size",  # against the QRS
    "locked_size",
    "sharpness",
    "ventricular",  # how strong the estimate is there
    "locked_match",
    "locked_sharp_match",
    "rank",  # against the strongest bump nearby
    "sharp_rank",
    "locked_rank",
    "locked_sharp_rank",
    "in_qrs",
    "until_qrs_s",
    "since_qrs_s",
    "since_qrs_corrected_s",
    "next_is_ventricular",
    "last_is_ventricular",
    "last_misfit",  # how badly the beat before was cancelled
    "earliness",
    "irregularity",
)
ROW = np.dtype([(name, np.float32) for name in FEATURES], align=True)
SNIPPET = 2 * REACH + 1
LOOKS_BACK_S, LOOKS_AHEAD_S = 9.5, 6.0

LOCKED = 32  # samples before a QRS
LOCKED_BEFORE, LOCKED_BEFORE_S, LOCKED_AFTER, LOCKED_AFTER_S = 6, 7.0, 4, 4.0
APART, NEARBY, CORE = 3, 20, 4
NEARBY_SPAN, CORE_SPAN = 2 * NEARBY + 1, 2 * CORE + 1
SHARP_WEIGHT = 2
LEAST_ENERGY, FLOOR = 3.0, np.float32(0.1)
FAR_S = 3.0
# Rows of the energy, after `RESIDUAL` and `SHARP`. The last is the residual within a QRS.
LOCKED_RESIDUAL, LOCKED_SHARP, ESTIMATE, BENEATH = 2, 3, 4, 5


class Cycle(NamedTuple):
    """The beats as kernels take them."""

    time_s: Floats
    onset_s: Floats
    ventricular: NDArray[np.bool_]
    misfit: Table


class Candidates(NamedTuple):
    """Bumps with their `FEATURES`, a `SNIPPET` of each channel and lead, and the leads' weights."""

    time_s: Floats
    rows: Table
    snippets: Table
    weights: Table


def find_candidates(traces: Traces, beats: isoline.Beats, start: int, end: int) -> Candidates:
    """Return the bumps from sample `start` up to `end`, counted from the start of the recording."""
    uncancelled = np.where(beats.shape["family_beats"] > 0, beats.shape["own_misfit"], 2)
    cycle = Cycle(
        np.array(beats.time_s),
        np.array(beats.onset_s),
        (beats.label == "V") | (beats.label == "/"),
        np.array(uncancelled, np.float32),
    )
    locked = np.zeros_like(traces.waves[:2])
    _lock(traces, cycle, locked)
    energy = np.zeros((6, len(traces.in_qrs)), np.float32)
    _pool(traces, locked, energy)
    energy = filtered(energy, LOBES)
    at, pooled = np.empty(end - start, np.int64), np.empty_like(energy[0])
    at = at[: _find_peaks(energy, traces.in_qrs, start - traces.origin, pooled, at)]
    before, top, after = (pooled[at + k] for k in (-1, 0, 1))
    fraction = np.clip(
        (after - before) / (2 * np.maximum(2 * top - before - after, 1e-6)), -0.5, 0.5
    )
    found = Candidates(
        (at + traces.origin + fraction.astype(np.float64)) / RATE_HZ,
        np.empty((len(at), len(FEATURES)), np.float32),
        np.empty((len(at), *traces.waves.shape[:2], SNIPPET), np.float32),
        np.ascontiguousarray(traces.weights.T[at // CELL]),
    )
    _describe(traces, cycle, locked, energy, at, fraction, found, found.rows.view(ROW)[:, 0])
    return found


@kernel
def _pool(traces: Traces, locked: Table, energy: Table) -> None:
    """Add up the leads: four strengths and the estimate between complexes, then `BENEATH`."""
    between = np.empty(CELL, np.float32)
    for cell in range(traces.weights.shape[1]):
        start = cell * CELL
        for k in range(CELL):
            between[k] = not traces.in_qrs[np.uint64(start + k)]
        for lead in range(len(traces.weights)):
            weight = traces.weights[lead, cell]
            outside = weight * load(between, 0, CELL)
            for channel in (RESIDUAL, SHARP):
                wave = load(traces.waves, (channel, lead, start), CELL)
                _add(energy, channel, start, outside * wave * wave)
                wave = load(locked, (channel, lead, start), CELL)
                _add(energy, LOCKED_RESIDUAL + channel, start, outside * wave * wave)
            wave = load(traces.ventricular, (lead, start), CELL)
            _add(energy, ESTIMATE, start, outside * wave * wave)
            wave = load(traces.waves, (RESIDUAL, lead, start), CELL)
            _add(energy, BENEATH, start, (weight - outside) * wave * wave)


@inline
def _add(energy: Table, row: int, start: int, more: Table) -> None:
    store(energy, (row, start), load(energy, (row, start), CELL) + more)


@kernel
def _find_peaks(
    energy: Table, in_qrs: NDArray[np.bool_], start: int, pooled: Table, at: NDArray[np.int64]
) -> int:
    """Write the local maxima. What is left of a QRS may not shadow the P-wave beside it."""
    for i in range(len(pooled)):
        sharp = np.float32(SHARP_WEIGHT) * (energy[SHARP, i] + energy[LOCKED_SHARP, i])
        others = sharp + energy[LOCKED_RESIDUAL, i]
        pooled[i] = energy[BENEATH, i] if in_qrs[i] else energy[RESIDUAL, i] + others
    count = 0
    for i in range(start, start + len(at)):
        is_peak = pooled[np.uint64(i)] > LEAST_ENERGY
        for step in range(1, APART + 1):
            here, left, right = np.uint64(i), np.uint64(i - step), np.uint64(i + step)
            is_peak &= (pooled[here] > pooled[left]) | (in_qrs[left] > in_qrs[here])
            is_peak &= (pooled[here] >= pooled[right]) | (in_qrs[right] > in_qrs[here])
        at[np.uint64(count)] = i
        count += is_peak
    return count


@kernel
def _lock(traces: Traces, cycle: Cycle, locked: Table) -> None:
    """Lay before each conducted beat the mean of what comes before its neighbours."""
    time_s, length = cycle.time_s, locked.shape[2]
    others = np.empty(LOCKED_BEFORE + LOCKED_AFTER, np.int64)
    for i in range(len(time_s)):
        end = math.floor(time_s[i] * RATE_HZ) - traces.origin
        start = max(end - LOCKED, math.floor(time_s[i - 1] * RATE_HZ) - traces.origin if i else 0)
        count = (
            0
            if cycle.ventricular[i] or not 0 <= start < end < length
            else _neighbours(cycle, i, others)
        )
        for j in others[:count]:
            shift = (time_s[j] - time_s[i]) * RATE_HZ
            source = start + math.floor(shift)
            if source < 0 or source + LOCKED + 1 >= length:
                continue
            later = np.float32((shift - math.floor(shift)) / count)
            earlier = np.float32(1 / count) - later
            for channel in range(len(locked)):
                for lead in range(locked.shape[1]):
                    wave, total = (
                        traces.waves[channel, lead, source:],
                        locked[channel, lead, start:end],
                    )
                    for k in range(len(total)):
                        total[k] += earlier * wave[k] + later * wave[k + 1]


@inner
def _neighbours(cycle: Cycle, i: int, others: NDArray[np.int64]) -> int:
    count = 0
    for j in range(max(i - LOCKED_BEFORE, 0), min(i + LOCKED_AFTER + 1, len(cycle.time_s))):
        near = -LOCKED_BEFORE_S < cycle.time_s[j] - cycle.time_s[i] < LOCKED_AFTER_S
        if near and j != i and not cycle.ventricular[j]:
            others[count] = j
            count += 1
    return count


@kernel
def _describe(
    traces: Traces,
    cycle: Cycle,
    locked: Table,
    energy: Table,
    at: NDArray[np.int64],
    fraction: Table,
    found: Candidates,
    rows: NDArray[np.void],
) -> None:
    between = np.empty(len(traces.in_qrs), np.float32)
    for i in range(len(between)):
        between[i] = not traces.in_qrs[i]
    following = 0
    for n in range(len(at)):
        i, row, weights = at[n], rows[n], found.weights[n]
        while following < len(cycle.time_s) and cycle.time_s[following] < found.time_s[n]:
            following += 1
        own = BENEATH if traces.in_qrs[i] else RESIDUAL
        row["strength"], row["rank"] = _strength(energy, own, RESIDUAL, i, between)
        row["sharp_strength"], row["sharp_rank"] = _strength(energy, SHARP, SHARP, i, between)
        row["locked_strength"], row["locked_rank"] = _strength(
            energy, LOCKED_RESIDUAL, LOCKED_RESIDUAL, i, between
        )
        row["locked_sharp_strength"], row["locked_sharp_rank"] = _strength(
            energy, LOCKED_SHARP, LOCKED_SHARP, i, between
        )
        size = math.log(traces.size[i // CELL] + FLOOR)
        row["size"] = row["strength"] - size
        row["locked_size"] = row["locked_strength"] - size
        row["sharpness"] = row["sharp_strength"] - row["strength"]
        row["ventricular"] = math.log(energy[ESTIMATE, i] + FLOOR) - row["strength"]
        row["locked_match"] = _match(traces.waves[RESIDUAL], locked[RESIDUAL], weights, i)
        row["locked_sharp_match"] = _match(traces.waves[SHARP], locked[SHARP], weights, i)
        row["in_qrs"] = traces.in_qrs[i]
        _describe_cycle(cycle, following, found.time_s[n], row)
        _cut(traces.waves, i, fraction[n], found.snippets[n])


@inline
def _strength(energy: Table, own: int, others: int, i: int, between: Table) -> tuple[float, float]:
    """Return the strength in one row of the energy, and its rank in another between complexes."""
    nearby = load(between, i - NEARBY, NEARBY_SPAN)
    here = energy[own, i] + FLOOR
    strongest = greatest(nearby * load(energy, (others, i - NEARBY), NEARBY_SPAN)) + FLOOR
    # Just 0 for the strongest, or the models would decide by its rounding error.
    return math.log(here), 0 if here == strongest else math.log(here / strongest)


@inline
def _match(waves: Table, locked: Table, weights: Table, i: int) -> float:
    shared, both = 0.0, 1e-9
    for lead in range(len(weights)):
        own, usual = (
            load(waves, (lead, i - CORE), CORE_SPAN),
            load(locked, (lead, i - CORE), CORE_SPAN),
        )
        shared += weights[lead] * add_up(own * usual)
        both += weights[lead] * add_up(own * own + usual * usual)
    return 2 * shared / both


@inner
def _describe_cycle(cycle: Cycle, following: int, time_s: float, row: np.void) -> None:
    times_s, last = cycle.time_s, following - 1
    has_next = following < len(times_s) and times_s[following] - time_s < FAR_S
    has_last = last >= 0 and time_s - times_s[last] < FAR_S
    until_s = cycle.onset_s[following] - time_s if has_next else FAR_S
    since_s = time_s - times_s[last] if has_last else FAR_S
    total_s, change_s, count = 0.0, 0.0, 0
    for j in range(max(last - 5, 2), min(following + 4, len(times_s))):
        if time_s - times_s[j - 2] < LOCKED_BEFORE_S and times_s[j] - time_s < LOCKED_AFTER_S:
            total_s += times_s[j] - times_s[j - 1]
            change_s += abs(times_s[j] - 2 * times_s[j - 1] + times_s[j - 2])
            count += 1
    rr_s = total_s / count if count else 1.0
    row["until_qrs_s"] = until_s
    row["since_qrs_s"] = since_s
    row["since_qrs_corrected_s"] = since_s / math.sqrt(rr_s)
    row["next_is_ventricular"] = has_next and cycle.ventricular[following]
    row["last_is_ventricular"] = has_last and cycle.ventricular[last]
    row["last_misfit"] = cycle.misfit[last] if has_last else 0
    row["earliness"] = (
        math.log(rr_s / (times_s[following] - times_s[last])) if has_next and has_last else 0
    )
    row["irregularity"] = change_s / total_s if count else -1


@inner
def _cut(waves: Table, i: int, fraction: float, snippet: Table) -> None:
    start = i - REACH - (fraction < 0)
    later = np.float32(fraction + (fraction < 0))
    for channel in range(len(waves)):
        for lead in range(waves.shape[1]):
            wave = load(waves, (channel, lead, start), SNIPPET)
            step = load(waves, (channel, lead, start + 1), SNIPPET) - wave
            store(snippet, (channel, lead, 0), wave + later * step)
