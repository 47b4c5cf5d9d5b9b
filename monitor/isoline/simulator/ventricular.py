"""Ventricular rhythms that have waves but no beats."""

from dataclasses import KW_ONLY, dataclass

from isoline.simulator.heart import Heart, VentricularWaves
from isoline.simulator.rhythms import Rhythm


@dataclass(frozen=True)
class VentricularFibrillation(Rhythm):
    """Waves whose rate, size and axis wander. `size_mv` is about their swing in lead II."""

    duration_s: float
    _: KW_ONLY
    waves_per_min: float = 320
    size_mv: float = 1.0

    def _play(self, heart: Heart) -> float:
        return _undulate(heart, self.duration_s, self.waves_per_min, self.size_mv, disorder=1.0)


@dataclass(frozen=True)
class VentricularFlutter(Rhythm):
    """A steady sine, in which no QRS can be told from its T-wave."""

    duration_s: float
    _: KW_ONLY
    waves_per_min: float = 280
    size_mv: float = 2.0

    def _play(self, heart: Heart) -> float:
        return _undulate(heart, self.duration_s, self.waves_per_min, self.size_mv, disorder=0.05)


def _undulate(
    heart: Heart, duration_s: float, waves_per_min: float, size_mv: float, disorder: float
) -> float:
    end_s = heart.now_s + duration_s
    waves = VentricularWaves(heart.now_s, end_s, waves_per_min / 60, size_mv, disorder)
    heart.ventricular_waves.append(waves)
    heart.reset_node(end_s - 0.3 * heart.cycle_s)
    return end_s
