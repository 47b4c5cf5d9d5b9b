"""The rhythms that a script is made of."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from itertools import cycle
from typing import ClassVar

from isoline.model.errors import InputError
from isoline.simulator.heart import LAST_BEAT_MARGIN_S, Heart
from isoline.simulator.shapes import ECTOPIC

_LIMITS = {
    "duration_s": (0, 7 * 86400),
    "rate_bpm": (10, 300),
    "run_bpm": (10, 300),
    "escape_bpm": (10, 300),
    "atrial_bpm": (150, 400),
    "waves_per_min": (150, 600),
    "size_mv": (0.01, 10),
    "swing": (0, 0.4),
    "pr_s": (0.12, 0.6),
    "conducted": (1, 100),
    "blocked": (1, 100),
    "focus": (min(ECTOPIC), max(ECTOPIC)),
}


@dataclass(frozen=True)
class Rhythm(ABC):
    """One item of a script."""

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            if not least <= (value := getattr(self, name, least)) <= most:
                raise InputError(
                    f"{type(self).__name__} needs {name} from {least} to {most}, not {value}."
                )

    @abstractmethod
    def _play(self, heart: Heart) -> float:
        """Drive the heart from `heart.now_s`, and return the time at which this rhythm ends."""


@dataclass(frozen=True)
class Sinus(Rhythm):
    """Sinus rhythm, which quickens and slows with the breath."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 70

    def _play(self, heart: Heart) -> float:
        heart.sinus_bpm = self.rate_bpm
        end_s = heart.now_s + self.duration_s
        while heart.conduct(end_s):
            pass
        return end_s


@dataclass(frozen=True)
class Spelled(Rhythm):
    """Beats letter by letter, such as ``"NNVNNVVN"``. A plain string in a script means this.

    ``N`` is a sinus beat and ``V`` a premature ventricular one; ``1``, ``2`` and ``3`` are
    ventricular beats of three shapes, of which ``V`` is the first. Ventricular beats in a row
    come at `run_bpm`. The sinus node marches on beneath them, so a compensatory pause follows.

    ``A`` is a premature atrial beat and ``x`` a blocked one. Both have their own P shape and reset
    the sinus node; in a row they come at `run_bpm`. ``j`` and ``E`` are escape beats, from the
    junction and from a ventricle, after the sinus node has failed to fire.
    """

    letters: str
    _: KW_ONLY
    rate_bpm: float = 70
    run_bpm: float = 140

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.letters or set(self.letters) - set("NV123AxjE"):
            raise InputError(
                f"Spell beats with N, V, 1, 2, 3, A, x, j and E, not as {self.letters!r}."
            )

    def _play(self, heart: Heart) -> float:
        heart.sinus_bpm = self.rate_bpm
        for letter in self.letters.replace("V", "1"):
            if letter == "N":
                heart.conduct(math.inf)
            elif letter in "Ax":
                heart.atrial(math.inf, self.run_bpm, conducts=letter == "A")
            elif letter in "jE":
                heart.escape(math.inf, 0.6 * self.rate_bpm, wide=letter == "E")
            else:
                heart.ectopic(math.inf, int(letter), self.run_bpm)
        return heart.last_beat_s + max(LAST_BEAT_MARGIN_S, 0.4 * heart.cycle_s)


@dataclass(frozen=True)
class _Geminy(Rhythm):
    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 70
    focus: int = 1
    _pattern: ClassVar[str]

    def _play(self, heart: Heart) -> float:
        heart.sinus_bpm = self.rate_bpm
        end_s = heart.now_s + self.duration_s
        for letter in cycle(self._pattern):
            if letter == "N":
                in_time = heart.conduct(end_s)
            else:
                in_time = heart.ectopic(end_s, self.focus, self.rate_bpm)
            if not in_time:
                break
        return end_s


class Bigeminy(_Geminy):
    """Every second beat is ventricular. `rate_bpm` is the sinus node's; `focus` is 1, 2 or 3."""

    _pattern = "NV"


class Trigeminy(_Geminy):
    """Every third beat is ventricular. `rate_bpm` is the sinus node's; `focus` is 1, 2 or 3."""

    _pattern = "NNV"


@dataclass(frozen=True)
class VentricularTachycardia(Rhythm):
    """Ventricular beats of one shape (`focus` 1, 2 or 3), over P-waves that keep their own rate."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 170
    focus: int = 1

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        while heart.ectopic(end_s, self.focus, self.rate_bpm):
            pass
        return end_s


@dataclass(frozen=True)
class Pause(Rhythm):
    """A sinus arrest that leaves `duration_s` between the last beat and the next."""

    duration_s: float

    def _play(self, heart: Heart) -> float:
        return max(heart.now_s, max(heart.last_beat_s, 0) + self.duration_s)


@dataclass(frozen=True)
class Standstill(Rhythm):
    """No ventricular beat for `duration_s` more. With `p_waves`, the atria go on."""

    duration_s: float
    _: KW_ONLY
    p_waves: bool = False

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        if self.p_waves:
            heart.march(end_s)
        return end_s
