"""Rhythms that take over from below when the sinus node falls silent."""

from dataclasses import KW_ONLY, dataclass

from isoline.simulator.heart import Heart
from isoline.simulator.rhythms import Rhythm


@dataclass(frozen=True)
class JunctionalRhythm(Rhythm):
    """Slow beats of the usual shape, labelled ``S``, with no P-waves."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 45

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        while heart.escape(end_s, self.rate_bpm, wide=False):
            pass
        return end_s


@dataclass(frozen=True)
class IdioventricularRhythm(Rhythm):
    """Slow wide beats, labelled ``V``, with no P-waves."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 36

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        while heart.escape(end_s, self.rate_bpm, wide=True):
            pass
        return end_s
