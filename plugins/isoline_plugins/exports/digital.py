"""Turns a recording's leads into whole numbers: its own where they fit, else the finest that do."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import isoline


class Scale(NamedTuple):
    """For each lead, a number stands for ``(number - zero) * step`` of its unit."""

    steps: NDArray[np.float64]
    zeros: NDArray[np.int64]
    is_own: bool


def exact_values(recording: isoline.Recording) -> Iterator[NDArray[np.float64]]:
    """Yield blocks of the leads in their unit, without the rounding of single precision."""
    leads = recording.channels[: len(recording.leads)]
    zeros, scales = np.array([(lead.zero, lead.scale) for lead in leads]).T
    for block in recording.blocks():
        values = (block.stored[:, : len(leads)] - zeros) * scales
        yield np.where(np.isnan(block.samples_mv), np.nan, values)


def choose_scale(recording: isoline.Recording, bits: int) -> Scale:
    """Return a scale that keeps the lowest number of so many bits free."""
    leads, most = recording.channels[: len(recording.leads)], 2 ** (bits - 1) - 1
    zeros, steps = np.array([(lead.zero, lead.scale) for lead in leads], float).T
    peaks, is_own = np.zeros(len(leads)), bool(((zeros % 1 == 0) & (abs(zeros) < most)).all())
    for values in map(np.nan_to_num, exact_values(recording)):
        peaks, own = np.maximum(peaks, np.abs(values).max(axis=0)), values / steps + zeros
        is_own = is_own and np.abs(own).max() <= most and np.abs(own - own.round()).max() < 1e-6
    if is_own:
        return Scale(steps, zeros.astype(np.int64), True)
    return Scale(np.where(peaks > 0, peaks, 1) / most, np.zeros(len(leads), np.int64), False)


def digitised(
    recording: isoline.Recording, scale: Scale, bits: int, missing: int | NDArray[np.int64]
) -> Iterator[NDArray[np.signedinteger]]:
    """Yield blocks of the leads as little-endian integers."""
    for values in exact_values(recording):
        numbers = np.where(np.isnan(values), missing, (values / scale.steps).round() + scale.zeros)
        yield numbers.astype(f"<i{bits // 8}")
