"""Atrioventricular block. In each, `rate_bpm` is the sinus node's."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from itertools import cycle

from isoline.simulator.heart import Heart
from isoline.simulator.rhythms import Rhythm

_WENCKEBACH_GROWTH_S = 0.14


@dataclass(frozen=True)
class _Pattern(Rhythm):
    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 70

    @abstractmethod
    def _delays_s(self, heart: Heart) -> list[float | None]:
        """Return what each P-wave of one cycle adds to the healthy PR, or None if it is blocked."""

    def _play(self, heart: Heart) -> float:
        heart.sinus_bpm = self.rate_bpm
        end_s = heart.now_s + self.duration_s
        for delay_s in cycle(self._delays_s(heart)):
            if not (heart.block(end_s) if delay_s is None else heart.conduct(end_s, delay_s)):
                break
        return end_s


@dataclass(frozen=True, kw_only=True)
class FirstDegreeBlock(_Pattern):
    """Every P-wave conducts, with a PR interval of `pr_s`."""

    pr_s: float = 0.28

    def _delays_s(self, heart: Heart) -> list[float | None]:
        return [self.pr_s - heart.pr_s]


@dataclass(frozen=True, kw_only=True)
class MobitzI(_Pattern):
    """The PR interval grows, by ever smaller steps, over `conducted` beats. Then one is dropped."""

    conducted: int = 3

    def _delays_s(self, heart: Heart) -> list[float | None]:
        shares = (beat / max(self.conducted - 1, 1) for beat in range(self.conducted))
        return [*(_WENCKEBACH_GROWTH_S * share**0.6 for share in shares), None]


@dataclass(frozen=True, kw_only=True)
class MobitzII(_Pattern):
    """After `conducted` beats with the same PR interval, one is dropped."""

    conducted: int = 3

    def _delays_s(self, heart: Heart) -> list[float | None]:
        return [*[0.0] * self.conducted, None]


class TwoToOneBlock(_Pattern):
    """Every second P-wave is blocked."""

    def _delays_s(self, heart: Heart) -> list[float | None]:
        return [0.0, None]


@dataclass(frozen=True, kw_only=True)
class HighGradeBlock(_Pattern):
    """After each conducted P-wave, `blocked` in a row are not."""

    blocked: int = 2

    def _delays_s(self, heart: Heart) -> list[float | None]:
        return [0.0, *[None] * self.blocked]


@dataclass(frozen=True)
class CompleteBlock(Rhythm):
    """No P-wave conducts. The junction escapes at `escape_bpm` or, if `wide`, a ventricle does."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 70
    escape_bpm: float = 40
    wide: bool = False

    def _play(self, heart: Heart) -> float:
        heart.sinus_bpm = self.rate_bpm
        end_s = heart.now_s + self.duration_s
        while heart.escape(end_s, self.escape_bpm, wide=self.wide, blocked=True):
            pass
        return end_s
