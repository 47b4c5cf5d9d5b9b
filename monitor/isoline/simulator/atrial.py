"""Rhythms that arise in the atria."""

from dataclasses import KW_ONLY, dataclass
from itertools import cycle

import numpy as np

from isoline.model.errors import InputError
from isoline.simulator.heart import USUAL_SWING, Heart
from isoline.simulator.rhythms import Rhythm, Sinus

_REFRACTORY_SHARE = 0.5  # of the mean interval in fibrillation; the rest is left to chance
_FLUTTER_TO_QRS_S = 0.21
_FATIGUE_S = 0.2  # adds to that, shared among the waves since the last beat


@dataclass(frozen=True)
class SinusArrhythmia(Rhythm):
    """Sinus rhythm whose cycle lengthens and shortens with each breath, by the share `swing`."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 60
    swing: float = 0.2

    def _play(self, heart: Heart) -> float:
        heart.swing = self.swing
        end_s = Sinus(self.duration_s, rate_bpm=self.rate_bpm)._play(heart)
        heart.swing = USUAL_SWING
        return end_s


@dataclass(frozen=True)
class SupraventricularTachycardia(Rhythm):
    """A regular run of beats from an atrial focus, which starts and stops abruptly."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 160

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        while heart.atrial(end_s, self.rate_bpm):
            pass
        return end_s


@dataclass(frozen=True)
class AtrialFibrillation(Rhythm):
    """Fibrillation waves, no P-waves, and beats at random intervals with a mean of `rate_bpm`."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 95

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        heart.fibrillation_s.append((heart.now_s, end_s))
        while (time_s := heart.due_s(self._interval_s(heart.random))) < end_s:
            heart.respond(time_s)
        heart.reset_node(end_s - 0.3 * heart.cycle_s)
        return end_s

    def _interval_s(self, random: np.random.Generator) -> float:
        wait = random.gamma(4, (1 - _REFRACTORY_SHARE) / 4)
        return 60 / self.rate_bpm * (_REFRACTORY_SHARE + wait)


@dataclass(frozen=True)
class AtrialFlutter(Rhythm):
    """A sawtooth at `atrial_bpm`. `ratios` are the waves to each beat, taken in turn."""

    duration_s: float
    _: KW_ONLY
    atrial_bpm: float = 300
    ratios: tuple[int, ...] = (4,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.ratios, default=0) < 1:
            raise InputError(f"AtrialFlutter needs ratios of 1 or more, not {self.ratios}.")

    def _play(self, heart: Heart) -> float:
        end_s, wave_s = heart.now_s + self.duration_s, 60 / self.atrial_bpm
        first_s = max(heart.now_s, heart.last_beat_s) + wave_s / 2
        heart.flutter_waves_s += np.arange(first_s, end_s, wave_s).tolist()
        time_s, ratio, ratios = first_s + _FLUTTER_TO_QRS_S, self.ratios[-1], cycle(self.ratios)
        while (beat_s := time_s + _FATIGUE_S / ratio) < end_s:
            heart.respond(beat_s + heart.random.normal(0, 0.004))
            ratio = next(ratios)
            time_s += ratio * wave_s
        heart.reset_node(end_s - 0.3 * heart.cycle_s)
        return end_s
