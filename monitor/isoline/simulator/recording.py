"""Plays a script and records it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from isoline.model.arrays import Floats, Samples
from isoline.model.errors import InputError, suggest
from isoline.simulator import interference
from isoline.simulator.drawing import Canvas
from isoline.simulator.heart import LAST_BEAT_MARGIN_S, Heart
from isoline.simulator.leads import lead_names, project
from isoline.simulator.rhythms import Rhythm, Spelled
from isoline.simulator.shapes import CONDUCTED


@dataclass(frozen=True, eq=False)
class Simulation:
    """A synthetic recording and the truth about it.

    Attributes
    ----------
    samples_mv
        The signal, of shape (samples, leads).
    beat_times_s, beat_labels
        The middle of each QRS, and ``N``, ``S`` or ``V`` as in EC57, or ``/`` for a paced beat.
    p_times_s
        The peak of each P-wave, conducted or not. Flutter and fibrillation have none.
    spike_times_s
        The start of each pacemaker spike.
    spans_s
        The start and end of each item of the script.
    """

    samples_mv: Samples
    rate_hz: float
    leads: tuple[str, ...]
    beat_times_s: Floats
    beat_labels: NDArray[np.str_]
    p_times_s: Floats
    spike_times_s: Floats
    spans_s: tuple[tuple[float, float], ...]

    @property
    def duration_s(self) -> float:
        """The length of the recording."""
        return len(self.samples_mv) / self.rate_hz


def simulate(
    script: Iterable[Rhythm | str],
    *,
    rate_hz: float = 250,
    leads: int | Sequence[str] = 2,
    seed: int = 0,
    conduction: Literal["normal", "left_block", "right_block"] = "normal",
    noise_mv: float = 0.01,
    wander_mv: float = 0.0,
    hum_mv: float = 0.0,
    mains_hz: float = 50,
) -> Simulation:
    """Record a heart that plays the rhythms of a script, one after another.

    Parameters
    ----------
    script
        Rhythms, or strings that spell beats out as `Spelled` does.
    leads
        How many, from 1 to 15, or their names: the standard twelve and X, Y, Z.
    conduction
        A bundle branch block makes the usual beat wide.
    noise_mv
        The standard deviation of white noise in each lead.
    wander_mv, hum_mv
        The amplitudes of baseline wander, and of hum at `mains_hz`.
    """
    if not 50 <= rate_hz <= 10_000:
        raise InputError(f"The simulator needs rate_hz from 50 to 10000, not {rate_hz}.")
    if conduction not in CONDUCTED:
        raise InputError(f"There is no conduction '{conduction}'. {suggest(conduction, CONDUCTED)}")
    names = lead_names(leads)
    timing, shaping, disturbing = np.random.default_rng(seed).spawn(3)
    heart = Heart(timing, CONDUCTED[conduction])
    spans_s = _play(script, heart)

    signal = project(_draw(heart, rate_hz, shaping), names)
    time_s = np.arange(len(signal)) / rate_hz
    signal += noise_mv * disturbing.standard_normal(signal.shape)
    if wander_mv:
        signal += wander_mv * interference.wander(time_s, len(names), disturbing)
    if hum_mv:
        signal += hum_mv * interference.hum(time_s, len(names), disturbing, mains_hz, rate_hz)

    return Simulation(
        samples_mv=signal.astype(np.float32),
        rate_hz=rate_hz,
        leads=names,
        beat_times_s=np.array([beat.time_s for beat in heart.ventricles]),
        beat_labels=np.array([beat.label for beat in heart.ventricles], "U1"),
        p_times_s=np.array([wave.time_s for wave in heart.atria]),
        spike_times_s=np.array(heart.spikes_s),
        spans_s=spans_s,
    )


def _play(script: Iterable[Rhythm | str], heart: Heart) -> tuple[tuple[float, float], ...]:
    spans_s = []
    for item in [script] if isinstance(script, str) else script:
        start_s = heart.now_s
        heart.now_s = (Spelled(item) if isinstance(item, str) else item)._play(heart)
        spans_s.append((start_s, heart.now_s))
    while heart.last_beat_s + LAST_BEAT_MARGIN_S > heart.now_s:
        if heart.ventricles.pop().label == "/":
            heart.spikes_s.pop()
    return tuple(spans_s)


def _draw(heart: Heart, rate_hz: float, random: np.random.Generator) -> Floats:
    canvas = Canvas(round(heart.now_s * rate_hz), rate_hz, random)
    canvas.draw_atria(heart.atria)
    canvas.draw_ventricles(heart.ventricles)
    canvas.draw_spikes(heart.spikes_s)
    canvas.draw_flutter(heart.flutter_waves_s)
    for start_s, end_s in heart.fibrillation_s:
        canvas.draw_fibrillation(start_s, end_s)
    for waves in heart.ventricular_waves:
        canvas.draw_ventricular_waves(waves)
    return canvas.vector_mv
