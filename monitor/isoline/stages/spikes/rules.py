"""The lengths that the rules for spikes share, and the one measure that all of them use."""

from typing import NamedTuple

from isoline.config.stages import Spikes
from isoline.kernels import inner
from isoline.model.arrays import Samples


class Rules(NamedTuple):
    """Lengths in samples, and the settings."""

    flank: int
    rise: int
    width: int
    quiet: int
    history: int
    memory: int
    lobe: int  # half a period of ringing
    core: int  # from the peak of a ringing spike to the end of its large lobes
    ringing: int  # and to the end of its small ones
    tail: int
    abruptness: float
    least_height: float


def rules_for(settings: Spikes.Settings, rate_hz: float, flank_s: float) -> Rules:
    """Return the rules at this sampling rate, for pulses that rise within two flanks."""
    lengths_s = flank_s, 0.012, 0.04, 2.0, 30.0, 0.008, 0.028, 0.056, 0.6
    flank, width, quiet, history, memory, lobe, core, ringing, tail = (
        max(1, round(length_s * rate_hz)) for length_s in lengths_s
    )
    limits = float(settings.abruptness), float(settings.least_height)
    return Rules(
        flank, 2 * flank, width, quiet, history, memory, lobe, core, ringing, tail, *limits
    )


@inner
def point(lead: Samples, at: int, flank: int) -> float:
    """Return how far a sample lies off the line between its flanks."""
    return float(lead[at] - (lead[at - flank] + lead[at + flank]) / 2)


@inner
def surroundings(lead: Samples, end: int, length: int, flank: int) -> tuple[float, float]:
    """Return the span of the samples before `end`, and their mean point."""
    low, high, noise, count = 1e30, -1e30, 0.0, 0
    for k in range(max(end - length, 0) + flank, end):
        size = abs(point(lead, k, flank))
        if size >= 0:  # a missing sample fails
            low, high = min(low, lead[k]), max(high, lead[k])
            noise += size
            count += 1
    return high - low, noise / count
