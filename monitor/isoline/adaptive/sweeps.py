"""Cuts a signal into sweeps, lines them up with a matched filter, and tells the spoilt ones."""

import numpy as np
from numpy.typing import ArrayLike

from isoline.adaptive.checks import as_array, check_count, check_positive
from isoline.adaptive.recurrent import resample_at
from isoline.kernels import kernel
from isoline.model.arrays import Flags, Floats, Samples
from isoline.model.errors import InputError

ALIGNING_PASSES = 3  # the first template is blurred by the jitter that it is to remove
TEMPLATE_SWEEPS = 400
NEIGHBOURS, LIKE_NEIGHBOURS = 4, 3  # on each side; and how many of them a good sweep resembles
LEAST_DISTANCE = 0.05  # of a sweep's own size, so that a noiseless signal rejects nothing


def cut_sweeps(signal: ArrayLike, triggers: ArrayLike, start: int, stop: int) -> Samples:
    """Return the samples from `start` up to `stop`, counted from each trigger.

    A fractional trigger is interpolated. A sweep that passes an end of the signal is NaN.
    """
    samples = as_array("signal", signal, np.float32, gaps=True)
    starts = as_array("triggers", triggers, np.float64) + start
    length = check_count("stop - start", stop - start)
    columns = samples.reshape(len(samples), -1)
    sweeps = np.empty((len(starts), length, columns.shape[1]), np.float32)
    rows = np.empty((len(starts), length), np.float32)
    for channel, column in enumerate(columns.T):
        _cut(np.pad(column, (1, 2), "edge"), starts, rows)
        sweeps[:, :, channel] = rows
    return sweeps.reshape(len(starts), length, *samples.shape[1:])


@kernel
def _cut(padded: Samples, starts: Floats, sweeps: Samples) -> None:
    for n in range(len(starts)):
        if 0 <= starts[n] <= len(padded) - 3 - sweeps.shape[1]:
            resample_at(padded, starts[n] + 1, sweeps[n])
        else:
            for k in range(sweeps.shape[1]):
                sweeps[n, k] = np.nan


def align_triggers(
    signal: ArrayLike, triggers: ArrayLike, start: int, stop: int, reach: int
) -> Floats:
    """Move each trigger by up to `reach` samples, to where its sweep best fits the median sweep.

    The match is made from `start` up to `stop`, on all channels together. It needs a wave that
    stands out in a single sweep, such as a QRS: aligning mere noise makes a wave out of it.
    A trigger whose sweep has a gap stays where it is.
    """
    given = as_array("triggers", triggers, np.float64)
    reach, length = check_count("reach", reach), check_count("stop - start", stop - start)
    whole = np.rint(given)
    wide = cut_sweeps(signal, whole, start - reach, stop + reach)
    wide = wide.reshape(len(given), length + 2 * reach, -1)
    usable = np.isfinite(wide).all(axis=(1, 2))
    aligned: Floats = given.copy()
    if not usable.any():
        return aligned
    wide, offsets = wide[usable], (given - whole)[usable]
    wide -= wide.mean(axis=1, keepdims=True)
    shifts = offsets
    for _ in range(ALIGNING_PASSES):
        shifts = _best_shifts(wide, _template(wide, shifts + reach, length)) - reach
        shifts -= np.median(shifts - offsets)  # the wave keeps its latency
        shifts = np.clip(shifts, -reach, reach)
    aligned[usable] = whole[usable] + shifts
    return aligned


def _template(wide: Samples, starts: Floats, length: int) -> Samples:
    rows = np.arange(0, len(wide), -(-len(wide) // TEMPLATE_SWEEPS))
    end_to_end = wide[rows].reshape(-1, wide.shape[2])
    sweeps = cut_sweeps(end_to_end, starts[rows] + wide.shape[1] * np.arange(len(rows)), 0, length)
    template: Samples = np.median(sweeps - sweeps.mean(axis=1, keepdims=True), axis=0)
    template -= template.mean(axis=0)
    return template


def _best_shifts(wide: Samples, template: Samples) -> Floats:
    """Return where the correlation coefficient peaks, by a parabola through its best three."""
    lags, length = wide.shape[1] - len(template) + 1, len(template)
    match = np.empty((len(wide), lags))
    for lag in range(lags):
        part = wide[:, lag : lag + length]
        energy = np.einsum("nkc,nkc->n", part, part) - (part.sum(axis=1) ** 2).sum(axis=1) / length
        match[:, lag] = np.einsum("nkc,kc->n", part, template) / np.sqrt(np.maximum(energy, 1e-30))
    best = np.clip(match.argmax(axis=1), 1, lags - 2)
    before, peak, after = (match[np.arange(len(wide)), best + step] for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * peak + after, -1e-30)
    shifts: Floats = best + np.clip((before - after) / (2 * bend), -1, 1)
    return shifts


def good_sweeps(sweeps: ArrayLike, limit: float = 2.0) -> Flags:
    """Mark the sweeps that have no gap, are not flat, and resemble those around them.

    A sweep is bad if, in any channel, it lies `limit` times as far from its neighbours as most
    sweeps do. Its level does not count. Since only neighbours are compared, a lasting change of the
    wave is kept.
    """
    stack = as_array("sweeps", sweeps, np.float32, gaps=True)
    if check_positive("limit", limit) <= 1:
        raise InputError(f"limit is {limit}, but must be above 1, or half of all sweeps are bad.")
    stack = stack.reshape(*stack.shape[:2], -1)
    good: Flags = np.isfinite(stack).all(axis=(1, 2))
    good[good] = (stack[:, 1:] != stack[:, :1]).any(axis=(1, 2))[good]
    whole = np.flatnonzero(good)
    if len(whole) > LIKE_NEIGHBOURS:
        for channel in range(stack.shape[2]):
            rows = stack[whole, :, channel]
            distances = _neighbour_distances(rows)
            usual = max(np.median(distances), LEAST_DISTANCE * np.median(rows.std(axis=1)))
            good[whole[distances > limit * usual]] = False
    return good


def _neighbour_distances(rows: Samples) -> Floats:
    distances = np.full((2 * NEIGHBOURS, len(rows)), np.inf)
    for step in range(1, min(NEIGHBOURS + 1, len(rows))):
        apart = (rows[step:] - rows[:-step]).std(axis=1)
        distances[2 * step - 2, step:] = distances[2 * step - 1, :-step] = apart
    nearest: Floats = np.sort(distances, axis=0)[LIKE_NEIGHBOURS - 1]
    return nearest
