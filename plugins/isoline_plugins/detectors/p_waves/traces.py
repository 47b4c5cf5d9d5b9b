"""Brings the signals down to the atria's own band, where all further work is cheap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline.kernels import kernel

Floats = NDArray[np.float64]
Table = NDArray[np.float32]

DECIMATION = 4
RATE_HZ = 62.5
CELL = 64  # samples to one estimate of the noise
CELLS_AROUND = 2
LEAST_NOISE = 0.002  # of the largest swing; a lead this quiet is no better for being quieter

# Channels. A P-wave that always rides on the T-wave is learned with it and leaves no residual,
# but it is sharper than the T-wave, and shows in the clean signal's sharp band.
RESIDUAL, SHARP, WIDE = range(3)
REACH = 10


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
    bridged, in_qrs = np.stack([clean - estimate, clean]), np.zeros(last - first, np.bool_)
    _bridge(bridged, np.ascontiguousarray(zones), in_qrs)
    residual = np.where(in_qrs, filtered(clean - estimate, P_BAND), filtered(bridged[0], P_BAND))
    waves = np.stack([residual, filtered(bridged[1], SHARP_BAND), filtered(bridged[0], WIDE_BAND)])
    weights, size = _weigh(residual, clean, _good_cells(signals, first, last))
    return Traces(first, waves, filtered(estimate, P_BAND), in_qrs, weights, size)


def _decimated(samples_mv: Table, first_sample: int, first: int, last: int) -> Table:
    padded = np.zeros((samples_mv.shape[1], (last - first + 1) * DECIMATION), np.float32)
    offset = (first - 1) * DECIMATION + 1 - first_sample
    part = samples_mv[max(offset, 0) : max(offset + padded.shape[1], 0)].T
    padded[:, max(-offset, 0) :][:, : part.shape[1]] = part
    out = np.empty((len(padded), last - first), np.float32)
    _decimate(padded, out)
    return out


@kernel
def _decimate(samples: Table, out: Table) -> None:
    for lead in range(len(out)):
        for i in range(out.shape[1]):
            total = np.float32(0)
            for k in range(2 * DECIMATION - 1):
                total += (
                    np.float32(DECIMATION - abs(k + 1 - DECIMATION))
                    * samples[lead, i * DECIMATION + k]
                )
            out[lead, i] = total / np.float32(DECIMATION**2)


def filtered(signal: Table, taps: Table) -> Table:
    """Return each row filtered, with zeros at the very ends."""
    out = np.zeros_like(signal)
    _convolve(signal, taps * (np.abs(taps) > 1e-4), out)
    return out


@kernel
def _convolve(signal: Table, taps: Table, out: Table) -> None:
    for lead in range(len(signal)):
        total, values = out[lead, REACH:-REACH], signal[lead]
        for k in range(0, len(taps), 3):  # three taps to one pass over the output
            a, b, c, part = taps[k], taps[k + 1], taps[k + 2], values[k:]
            for i in range(len(total) if a or b or c else 0):
                total[i] = total[i] + a * part[i] + b * part[i + 1] + c * part[i + 2]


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
    cells = len(residual), -1, CELL
    noise = np.sort(np.abs(residual.reshape(cells)[..., ::2]))[..., CELL // 4]
    swing = np.abs(clean.reshape(cells)).max(axis=2)
    total, count, largest = (np.zeros_like(noise) for _ in range(3))
    for shift in range(-CELLS_AROUND, CELLS_AROUND + 1):
        total += np.roll(noise * good, shift, axis=1)
        count += np.roll(good, shift, axis=1)
        np.maximum(largest, np.roll(swing * good, shift, axis=1), out=largest)
    floor = np.float32(LEAST_NOISE) * largest.max(axis=0) + np.float32(1e-9)
    weights = (
        good / ((total / np.maximum(count, 1)) ** 2 + floor**2) / np.maximum(good.sum(axis=0), 1)
    )
    weights = np.asarray(weights, np.float32, order="C")
    return weights, (weights * largest**2).max(axis=0)
