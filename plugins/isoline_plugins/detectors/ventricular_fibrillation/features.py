"""Describes a window of one lead. Only `size_mv` depends on gain, and nothing on polarity."""

import numpy as np

from isoline_plugins.detectors.ventricular_fibrillation.grid import RATE_HZ, Columns, Samples

TINY = np.float32(1e-20)
LARGE_MV = 0.4  # above this, size tells nothing, and so counts can stand in for millivolts
BAND_EDGES_HZ = (0.4, 1.4, 2.4, 4.0, 7.5, 12.0, 20.0, 32.0)
PADDED, LONGEST_LAG_S = 320, 1.9
FREQUENCIES_HZ = np.fft.rfftfreq(PADDED, 1 / RATE_HZ).astype(np.float32)


def describe(samples_mv: Samples) -> Columns:
    """Return the named measures of each row of (windows, samples)."""
    centred = samples_mv - _mean(samples_mv)[:, None]
    wave = centred - _smoothed(centred, 31)
    size_mv = _middle(np.ptp(_quarters(wave), axis=2))
    scale = _rms(wave)[:, None] + np.float32(1e-9)
    centred, wave = centred / scale, _smoothed(wave / scale, 2)
    slope = np.diff(_smoothed(centred, 2), axis=1)
    bend = np.diff(slope, axis=1)
    # A QRS on top of a tremor shows only here.
    jerk = np.diff(centred, 4, axis=1)
    return {
        "size_mv": np.minimum(size_mv, LARGE_MV),
        "jerkiness": _rms(jerk) / _rms(bend),
        "wander": _rms(centred),
        "quickness": _rms(slope),
        "sharpness": _rms(bend) / _rms(slope) ** 2,
        **_spread("wave", wave),
        **_spread("slope", slope),
        **_spread("bend", bend),
        **_spread("jerk", jerk),
        **_rests(wave, slope),
        **_spectrum(centred),
        **_repeats(wave, slope, jerk),
    }


def _spread(name: str, trace: Samples) -> Columns:
    """Measure whether the trace is busy all the time, or in bursts as QRS complexes are."""
    trace = trace / _rms(trace)[:, None]
    size, power = np.abs(trace), trace * trace
    ranked, count = np.sort(size, axis=1), trace.shape[1]
    parts = _mean(_quarters(size))
    return {
        f"{name}_fullness": _mean(size),
        f"{name}_least_fullness": (parts / _rms(_quarters(trace))).min(axis=1),
        f"{name}_kurtosis": _mean(power * power),
        f"{name}_skew": np.abs(_mean(power * trace)),
        f"{name}_median": ranked[:, count // 2] / (ranked[:, -count // 25] + TINY),
        f"{name}_evenness": parts.min(axis=1) / (parts.max(axis=1) + TINY),
    }


def _rests(wave: Samples, slope: Samples) -> Columns:
    """Measure the quiet stretches that lie between beats, and the swings that fill them in VF."""
    activity = np.sort(_smoothed(np.abs(slope), 9), axis=1)
    count = activity.shape[1]
    busy = activity[:, -count // 8] + TINY
    swings = (np.diff(wave > 0.3, axis=1).sum(axis=1), np.diff(wave < -0.3, axis=1).sum(axis=1))
    turns = np.diff(slope > 0, axis=1).sum(axis=1)
    return {
        "deepest_rest": activity[:, count // 25] / busy,
        "usual_rest": activity[:, count // 4] / busy,
        "longest_rest": _smoothed(np.abs(slope), 25).min(axis=1) / busy,
        "burst": activity[:, -1] / busy,
        "fewer_swings": np.minimum(*swings),
        "more_swings": np.maximum(*swings),
        "turns_per_swing": turns / (np.minimum(*swings) + 1),
    }


def _spectrum(centred: Samples) -> Columns:
    taper = np.minimum(2 * np.hanning(centred.shape[1]), 1).astype(np.float32)
    power = _power(centred * taper)
    hz = FREQUENCIES_HZ
    edges = np.searchsorted(hz, BAND_EDGES_HZ)
    # Wander is left out of the whole, so that fibrillation on top of it keeps its measures.
    power /= power[:, edges[1] :].sum(axis=1, keepdims=True) + TINY
    columns = {
        f"share_from_{low_hz:g}_hz": power[:, first:last].sum(axis=1)
        for low_hz, first, last in zip(BAND_EDGES_HZ, edges, edges[1:], strict=False)
    }
    power, hz = power[:, edges[1] :], hz[edges[1] :]
    peak_hz = hz[(power * np.minimum(hz, 3)).argmax(axis=1)]
    ratio = hz / peak_hz[:, None]
    mean_hz = (power * hz).sum(axis=1)
    return columns | {
        "peak_hz": peak_hz,
        "mean_hz": mean_hz,
        "spread": (power * np.abs(hz - mean_hz[:, None])).sum(axis=1) / (mean_hz + TINY),
        "near_peak": (power * ((ratio > 0.7) & (ratio < 1.4))).sum(axis=1),
        "harmonics": (power * (ratio > 1.7)).sum(axis=1),
        "purity": (power * power).sum(axis=1),
    }


def _repeats(wave: Samples, slope: Samples, jerk: Samples) -> Columns:
    """Measure how well the trace, and its bursts of sharpness, match themselves a cycle later."""
    waves, slopes = _likeness(wave), _likeness(slope)
    bursts = _likeness(_smoothed(np.abs(jerk), 5))
    shortest, shortest_beat = round(0.1 * RATE_HZ), round(0.3 * RATE_HZ)
    cycles = slopes[:, shortest:]
    # The first lag that is nearly the best, since twice a cycle matches as well as one.
    good = cycles >= cycles.max(axis=1, keepdims=True) - 0.15
    cycle = shortest + (good[:, :-1] & (np.diff(cycles, axis=1) <= 0)).argmax(axis=1)
    return {
        "wave_opposition": waves[:, :shortest_beat].min(axis=1),
        "slope_opposition": slopes[:, :shortest_beat].min(axis=1),
        "quick_repeat": waves[:, shortest:shortest_beat].max(axis=1),
        "slope_repeat": cycles.max(axis=1),
        "late_repeat": slopes[:, round(RATE_HZ) :].max(axis=1),
        "cycle_s": cycle / RATE_HZ,
        "burst_repeat": bursts[:, shortest_beat:].max(axis=1),
        "burst_cycle_s": (shortest_beat + bursts[:, shortest_beat:].argmax(axis=1)) / RATE_HZ,
    }


def _likeness(trace: Samples) -> Samples:
    """Return the autocorrelation."""
    lags = round(LONGEST_LAG_S * RATE_HZ)
    sums = np.fft.irfft(_power(trace - _mean(trace)[:, None]), PADDED)[:, :lags]
    overlap = 1 - np.arange(lags, dtype=np.float32) / trace.shape[1]
    return np.asarray(sums / (sums[:, :1] + TINY) / np.sqrt(overlap), np.float32)


def _power(trace: Samples) -> Samples:
    spectrum = np.fft.rfft(trace, PADDED)
    return np.asarray(spectrum.real**2 + spectrum.imag**2, np.float32)


def _smoothed(trace: Samples, width: int) -> Samples:
    before, after = trace[:, width // 2 + 1 : 0 : -1], trace[:, -2 : -2 - (width - 1) // 2 : -1]
    padded = np.concatenate([before, trace, after], axis=1)  # mirrored; `np.pad` is slow
    sums = padded.cumsum(axis=1)
    return np.asarray((sums[:, width:] - sums[:, :-width]) / width, np.float32)


def _quarters(trace: Samples) -> Samples:
    length = trace.shape[1] // 4
    return trace[:, -4 * length :].reshape(len(trace), 4, length)


def _middle(quarters: Samples) -> Samples:
    return np.sort(quarters, axis=1)[:, 1]


def _rms(trace: Samples) -> Samples:
    return np.asarray(np.sqrt(_mean(trace * trace) + np.float32(1e-12)), np.float32)


def _mean(trace: Samples) -> Samples:
    # Several times as fast as `np.mean` on short rows.
    return np.asarray(np.einsum("...k->...", trace) / trace.shape[-1], np.float32)
