"""Brings the signals down to the atria's own band, where all further work is cheap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline.kernels import add_up, choose, greatest, kernel, load, store

Floats = NDArray[np.float64]
Table = NDArray[np.float32]

DECIMATION = 4
RATE_HZ = 62.5
CELL = 64  # samples to one estimate of the noise
HALF_CELL = CELL // 2
CELLS_AROUND = 2
LEAST_NOISE = 0.002  # of the largest swing; a lead this quiet is no better for being quieter

# Channels. A P-wave that always rides on the T-wave is learned with it and leaves no residual,
# but it is sharper than the T-wave, and shows in the clean signal's sharp band.
RESIDUAL, SHARP, WIDE = range(3)
REACH = 10
ABREAST = 32  # samples
TRIANGLE = (np.array([1, 2, 3, 4, 3, 2, 1, 0]) / DECIMATION**2).astype(np.float32)
TAPS = len(TRIANGLE)


def _bell(width_s: float) -> Table:
    bell = np.exp(-0.5 * (np.arange(-REACH, REACH + 1) / RATE_HZ / width_s) ** 2)
    return np.asarray(bell / bell.sum(), np.float32)


P_BAND, SHARP_BAND, WIDE_BAND = (
    _bell(0.014) - _bell(0.042),
    _bell(0.01) - _bell(0.028),
    _bell(0.009),
)
LOBES = _bell(0.018)  # merges the energy of a notched or biphasic wave into one hump


class Traces(NamedTuple):
    """A stretch at `RATE_HZ` that starts with a whole cell.

    Attributes
    ----------
    waves
        Of shape (channels, leads, samples). The QRS complexes are bridged, but for the residual
        right beneath them.
    ventricular
        The estimate in the P band (leads, samples).
    weights
        One over the square of each lead's noise (leads, cells), or 0 where it cannot be read.
    size
        The square of the largest swing in each cell, by those weights.
    """

    origin: int
    waves: Table
    ventricular: Table
    in_qrs: NDArray[np.bool_]
    weights: Table
    size: Table


def make_traces(view: isoline.View, start_s: float, end_s: float) -> Traces:
    """Return the traces that cover a stretch, with zeros outside the recording."""
    first, last = int(start_s * RATE_HZ // CELL) * CELL, int(end_s * RATE_HZ // CELL + 1) * CELL
    signals, beats = view.signals, view.beats
    clean, estimate = (
        _decimated(x, signals.first_sample, first, last)
        for x in (signals.clean_mv, signals.estimate_mv)
    )
    ends_s = beats.onset_s + np.clip(beats.shape["family_width_s"], 0.08, 0.2)
    zones = np.array([beats.onset_s * RATE_HZ, ends_s * RATE_HZ + 2]).T
    zones = np.floor(zones).astype(np.int64) - first
    left = clean - estimate
    bridged, in_qrs = np.stack([left, clean]), np.zeros(last - first, np.bool_)
    _bridge(bridged, np.ascontiguousarray(zones), in_qrs)
    waves = np.empty((3, *clean.shape), np.float32)
    _convolve(bridged[0], P_BAND, waves[RESIDUAL])
    _convolve(bridged[1], SHARP_BAND, waves[SHARP])
    _convolve(bridged[0], WIDE_BAND, waves[WIDE])
    np.copyto(waves[RESIDUAL], filtered(left, P_BAND), where=in_qrs)
    weights, size = _weigh(waves[RESIDUAL], clean, _good_cells(signals, first, last))
    return Traces(first, waves, filtered(estimate, P_BAND), in_qrs, weights, size)


def _decimated(samples_mv: Table, first_sample: int, first: int, last: int) -> Table:
    out = np.zeros((samples_mv.shape[1], last - first), np.float32)
    for samples, row in zip(samples_mv.T, out, strict=True):
        _decimate(samples, (first - 1) * DECIMATION + 1 - first_sample, TRIANGLE, row)
    return out


@kernel
def _decimate(samples: Table, offset: int, taps: Table, out: Table) -> None:
    edge = np.empty(TAPS, np.float32)
    for i in range(len(out)):
        start = offset + i * DECIMATION
        if 0 <= start <= len(samples) - TAPS:
            near = load(samples, start, TAPS)
        else:
            for k in range(TAPS):
                edge[k] = samples[start + k] if 0 <= start + k < len(samples) else 0
            near = load(edge, 0, TAPS)
        out[i] = add_up(near * load(taps, 0, TAPS))


def filtered(signal: Table, taps: Table) -> Table:
    """Return each row of whole cells filtered, with zeros at the very ends."""
    out = np.empty_like(signal)
    _convolve(signal, taps, out)
    return out


@kernel
def _convolve(signal: Table, taps: Table, out: Table) -> None:
    length = signal.shape[1]
    for row in range(len(signal)):
        for block in range(REACH, length - REACH, ABREAST):
            start = min(block, length - REACH - ABREAST)
            total = 0 * load(signal, (row, start), ABREAST)
            for k in range(len(taps)):
                if abs(taps[k]) > 1e-4:
                    total += taps[k] * load(signal, (row, start - REACH + k), ABREAST)
            store(out, (row, start), total)
        for k in range(REACH):
            out[row, k] = out[row, length - 1 - k] = 0


@kernel
def _bridge(signals: Table, zones: NDArray[np.int64], in_qrs: NDArray[np.bool_]) -> None:
    for zone in range(len(zones)):
        start, end = zones[zone, 0], zones[zone, 1]
        for i in range(start + 1, end if start >= 0 and end < len(in_qrs) else start):
            in_qrs[i], share = True, np.float32((i - start) / (end - start))
            for channel in range(len(signals)):
                for lead in range(signals.shape[1]):
                    left, right = signals[channel, lead, start], signals[channel, lead, end]
                    signals[channel, lead, i] = left + share * (right - left)


def _good_cells(signals: isoline.Signals, first: int, last: int) -> NDArray[np.bool_]:
    """Tell for each lead and cell whether it is good in the middle, or at the recording's end."""
    middles = np.arange(first + CELL // 2, last, CELL) * DECIMATION - signals.first_sample
    rows = np.clip(middles, 0, len(signals.quality) - 1)
    inside = (middles > 0) & (middles - CELL * DECIMATION // 2 < len(signals.quality))
    return np.asarray((signals.quality[rows].T == isoline.Quality.GOOD) & inside)


def _weigh(residual: Table, clean: Table, good: NDArray[np.bool_]) -> tuple[Table, Table]:
    noise, swing = np.empty((2, *good.shape), np.float32)
    _measure_cells(residual, clean, noise, swing)
    around = np.arange(-CELLS_AROUND, good.shape[1] + CELLS_AROUND)
    rows = np.array([noise * good, good, swing * good], np.float32).take(around, 2, mode="wrap")
    shifted = np.array([rows[..., k : k + good.shape[1]] for k in range(2 * CELLS_AROUND, -1, -1)])
    (total, count), largest = shifted[:, :2].sum(axis=0), shifted[:, 2].max(axis=0)
    floor = np.float32(LEAST_NOISE) * largest.max(axis=0) + np.float32(1e-9)
    weights = (
        good / ((total / np.maximum(count, 1)) ** 2 + floor**2) / np.maximum(good.sum(axis=0), 1)
    )
    weights = np.asarray(weights, np.float32, order="C")
    return weights, (weights * largest**2).max(axis=0)


@kernel
def _measure_cells(residual: Table, clean: Table, noise: Table, swing: Table) -> None:
    """Write the median size of every second sample of the residual, and the largest swing."""
    sizes = np.empty(HALF_CELL, np.float32)
    for lead in range(len(noise)):
        for cell in range(noise.shape[1]):
            values = load(clean, (lead, cell * CELL), CELL)
            swing[lead, cell] = greatest(choose(values, 0, values, -1 * values))
            for k in range(HALF_CELL):
                sizes[k] = abs(residual[lead, np.uint64(cell * CELL + 2 * k)])
            lanes = load(sizes, 0, HALF_CELL)
            below = 0 * lanes
            for size in sizes:
                below += choose(lanes, size, 1, 0)
            noise[lead, cell] = greatest(choose(below, HALF_CELL // 2, 0, lanes))
