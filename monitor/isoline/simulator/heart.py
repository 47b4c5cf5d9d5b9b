"""When the atria and the ventricles fire. Rhythms drive this; it knows nothing of samples."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isoline.simulator import shapes

BREATH_HZ = 0.24
FIRST_BEAT_S = 0.5
LAST_BEAT_MARGIN_S = 0.2  # no QRS is cut by the end of the recording


class Atrial(NamedTuple):
    """One activation of the atria, timed at the peak of its wave."""

    time_s: float
    shape: shapes.Wave


class Ventricular(NamedTuple):
    """One activation of the ventricles, timed at the middle of its QRS."""

    time_s: float
    label: str
    shape: shapes.Complex


@dataclass
class Heart:
    """The activity so far. Each method that adds a beat declines if it would fall past `end_s`.

    `now_s` is where the present rhythm began: nothing new happens in the ventricles before it.
    """

    random: np.random.Generator
    usual: shapes.Complex
    now_s: float = 0.0
    sinus_bpm: float = 70.0
    atria: list[Atrial] = field(default_factory=list)
    ventricles: list[Ventricular] = field(default_factory=list)
    spikes_s: list[float] = field(default_factory=list)
    _unsteadiness: float = 0.0

    @property
    def last_beat_s(self) -> float:
        return self.ventricles[-1].time_s if self.ventricles else -math.inf

    @property
    def cycle_s(self) -> float:
        """The mean interval of the sinus node."""
        return 60 / self.sinus_bpm

    def conduct(self, end_s: float) -> bool:
        """Add the next sinus beat that finds the ventricles ready."""
        if self._after_ectopic():
            self.march(min(self.last_beat_s + 0.75 * self.cycle_s, end_s))
        time_s = self._next_conducted_s()
        if time_s >= end_s:
            return False
        self._fire_sinus(time_s - self._pr_s())
        self.ventricles.append(Ventricular(time_s, "N", self.usual))
        return True

    def ectopic(self, end_s: float, focus: int, run_bpm: float) -> bool:
        """Add a ventricular beat: early after a sinus beat, and at `run_bpm` after another."""
        coupling_s = min(0.62 * self.cycle_s, 0.55 * math.sqrt(self.cycle_s))
        interval_s = 60 / run_bpm if self._after_ectopic() else coupling_s
        interval_s *= 1 + 0.015 * self.random.standard_normal()
        return self._usurp(interval_s, end_s, "V", shapes.ECTOPIC[focus])

    def pace(self, end_s: float, rate_bpm: float) -> bool:
        """Add a pacemaker spike and the beat that it evokes."""
        if captured := self._usurp(60 / rate_bpm, end_s, "/", shapes.PACED):
            self.spikes_s.append(self.last_beat_s - shapes.SPIKE_TO_QRS_S)
        return captured

    def march(self, end_s: float) -> None:
        """Let the sinus node go on, and block each beat that it would give before `end_s`."""
        while (time_s := self._next_conducted_s()) < end_s:
            self._fire_sinus(time_s - self._pr_s())

    def _usurp(self, interval_s: float, end_s: float, label: str, shape: shapes.Complex) -> bool:
        time_s = max(self.last_beat_s + interval_s, self._earliest_s())
        self.march(min(time_s, end_s))
        if time_s >= end_s:
            return False
        self.ventricles.append(Ventricular(time_s, label, shape))
        return True

    def _after_ectopic(self) -> bool:
        return bool(self.ventricles) and self.ventricles[-1].label != "N"

    def _earliest_s(self) -> float:
        return max(self.now_s, FIRST_BEAT_S)

    def _pr_s(self) -> float:
        """From the peak of P to the middle of the QRS; it shortens as the rate rises."""
        return min(0.125 + 0.04 * min(self.cycle_s, 1.0), 0.42 * self.cycle_s)

    def _next_conducted_s(self) -> float:
        return max(self._next_p_s() + self._pr_s(), self._earliest_s())

    def _next_p_s(self) -> float:
        if not self.atria:
            return -math.inf
        last_s = self.atria[-1].time_s
        swing = 0.03 * math.sin(2 * math.pi * BREATH_HZ * last_s) + 0.01 * self._unsteadiness
        return last_s + self.cycle_s * (1 + swing * min(self.cycle_s, 1.0))  # fast is steady

    def _fire_sinus(self, time_s: float) -> None:
        self.atria.append(Atrial(time_s, shapes.SINUS_P))
        self._unsteadiness = 0.8 * self._unsteadiness + 0.6 * self.random.standard_normal()
