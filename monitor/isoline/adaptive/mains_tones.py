"""Which tones of the mains a recording can hold, and how to measure them in one frame."""

import numpy as np

from isoline.model.arrays import Flags, Floats, Samples

MAINS_HZ = (50, 60)
FRAME_S = 0.1  # whole cycles of both 50 and 60 Hz, and about one QRS
_LOWEST_HZ = 30.0  # a notch any lower would cut into the QRS
_LEAST_SPACING_HZ = 8.0  # one frame cannot tell closer tones apart
_NYQUIST_REACH_HZ = 1.0  # nor a tone this near Nyquist from its mirror image
_LAST_ALIASED_HARMONIC = 3  # higher ones are too weak to get past an anti-aliasing filter


def usable_harmonics(mains_hz: float, rate_hz: float, count: int) -> Flags:
    """Mark which of the first `count` harmonics can be cancelled, the fundamental being first."""
    usable = np.zeros(count, np.bool_)
    taken_hz: list[float] = []
    for order in [*range(1, count + 1, 2), *range(2, count + 1, 2)]:  # odd ones are stronger
        tone_hz = order * mains_hz
        seen_hz = abs(tone_hz - rate_hz * round(tone_hz / rate_hz))
        recorded = tone_hz < rate_hz / 2 or order <= _LAST_ALIASED_HARMONIC
        apart = all(abs(seen_hz - other_hz) >= _LEAST_SPACING_HZ for other_hz in taken_hz)
        if recorded and apart and seen_hz >= _LOWEST_HZ:
            usable[order - 1] = True
            taken_hz.append(seen_hz)
    return usable if usable[0] else np.zeros_like(usable)


def nyquist_skews(mains_hz: float, rate_hz: float, count: int) -> Floats:
    """Return 1 for a harmonic of which a frame shows the cosine alone, -1 the sine, 0 for both."""
    at_nyquist = np.abs(np.arange(1, count + 1) * mains_hz - rate_hz / 2) < _NYQUIST_REACH_HZ
    return np.where(at_nyquist, -1.0 if round(FRAME_S * rate_hz) % 2 else 1.0, 0.0)


def design_probes(mains_hz: float, rate_hz: float, usable: Flags) -> Samples:
    """Return, for each harmonic, the two rows that turn a frame into its phasor at mid-frame.

    They fit all tones at once by least squares under a Hann window, together with the other mains
    frequency, a level and a slope. So none of these leaks in, nor does the mirror image of a tone
    near Nyquist.
    """
    size = round(FRAME_S * rate_hz)
    offsets = np.arange(size) - size / 2
    tones_hz = [*mains_hz * (np.flatnonzero(usable) + 1), *(set(MAINS_HZ) - {mains_hz})]
    angles = np.outer(tones_hz, 2 * np.pi / rate_hz * offsets)
    tones = np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(-1, size)
    model = np.vstack([tones, np.ones(size), 4 * offsets / size])
    taper = np.sin(np.pi * (np.arange(size) + 0.5) / size)
    fit = np.linalg.pinv((model * taper).T, rcond=0.1) * taper
    probes = np.zeros((len(usable), 2, size), np.float32)
    probes[usable] = fit[: 2 * usable.sum()].reshape(-1, 2, size)
    return probes
