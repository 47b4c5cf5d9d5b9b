"""Reads some channels of a recording into memory, whole or between two times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isoline import Cleaner, Config, InputError, Recording
from isoline.model.arrays import Samples

MOST_VALUES = 1 << 27  # half a gigabyte


@dataclass(frozen=True)
class Excerpt:
    """Samples (samples, channels) that begin `start_s` into their recording."""

    samples: Samples
    rate_hz: float
    start_s: float
    names: Sequence[str]
    units: Sequence[str]

    @property
    def duration_s(self) -> float:
        """The length of the samples."""
        return len(self.samples) / self.rate_hz


def read_excerpt(
    recording: Recording, span_s: tuple[float, float], cancellers: Config | None = None
) -> Excerpt:
    """Return the recording's leads within a span, after the cancellers of a configuration."""
    rate_hz, leads = recording.rate_hz, recording.leads
    first, last = (round(min(time_s * rate_hz, 2**62)) for time_s in span_s)
    parts, seen, kept = [], 0, 0
    for block in recording.blocks():
        rows = slice(max(first - seen, 0), last - seen)
        reference = None if block.common_mode is None else block.common_mode[rows].copy()
        parts.append((block.samples_mv[rows].copy(), reference))
        seen, kept = seen + len(block.samples_mv), kept + parts[-1][0].size
        if kept > MOST_VALUES:
            minutes = math.floor(MOST_VALUES / len(leads) / rate_hz / 60)
            raise InputError(
                f"more than {minutes} minutes of these channels are too much to hold at once. "
                "Choose a part with --span START:END, or fewer channels with --leads."
            )
        if seen >= last:
            break
    if not kept:
        raise InputError(f"it ends at {seen / rate_hz:g} s, and has no samples in the span.")
    pieces = [samples for samples, _ in parts]
    if cancellers is not None:
        cleaner = Cleaner(rate_hz, leads, config=cancellers, common_mode=recording.has_common_mode)
        pieces = [*(cleaner.push(*part) for part in parts), cleaner.finish()]
    return Excerpt(np.concatenate(pieces), rate_hz, first / rate_hz, leads, _units(recording))


def _units(recording: Recording) -> list[str]:
    """Return mV for a voltage, and otherwise what the file states, such as mmHg."""
    stated = (recording.source.channels[position].unit for position in recording.positions)
    pairs = zip(recording.channels[: len(recording.leads)], stated, strict=False)
    return ["mV" if channel.unit == "mV" else unit or "counts" for channel, unit in pairs]
