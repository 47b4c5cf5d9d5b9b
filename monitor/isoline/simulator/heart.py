"""When the atria and the ventricles fire. Rhythms drive this; it knows nothing of samples."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from isoline.simulator import shapes

BREATH_HZ = 0.24
FIRST_BEAT_S = 0.5
LAST_BEAT_MARGIN_S = 0.2  # no QRS is cut by the end of the recording
USUAL_SWING = 0.03
_ONSETS_S = 0.01  # a PR interval is this much longer than from the peak of P to mid-QRS


class Atrial(NamedTuple):
    """One activation of the atria, timed at the peak of its wave."""

    time_s: float
    shape: shapes.Wave


class Ventricular(NamedTuple):
    """One activation of the ventricles, timed at the middle of its QRS."""

    time_s: float
    label: str
    shape: shapes.Complex
    conducted: bool = False


class VentricularWaves(NamedTuple):
    """Flutter or fibrillation of the ventricles. `disorder` is 0 for a steady sine."""

    start_s: float
    end_s: float
    rate_hz: float
    size_mv: float
    disorder: float


@dataclass
class Heart:
    """The activity so far. Each method that adds a beat declines if it would fall past `end_s`.

    `now_s` is where the present rhythm began: nothing new happens in the ventricles before it.
    `swing` is the share by which breathing lengthens and shortens the sinus cycle.
    """

    random: np.random.Generator
    usual: shapes.Complex
    now_s: float = 0.0
    sinus_bpm: float = 70.0
    swing: float = USUAL_SWING
    atria: list[Atrial] = field(default_factory=list)
    ventricles: list[Ventricular] = field(default_factory=list)
    spikes_s: list[float] = field(default_factory=list)
    flutter_waves_s: list[float] = field(default_factory=list)
    fibrillation_s: list[tuple[float, float]] = field(default_factory=list)
    ventricular_waves: list[VentricularWaves] = field(default_factory=list)
    _node_s: float = -math.inf  # when the sinus node last fired, or was reset
    _unsteadiness: float = 0.0

    @property
    def last_beat_s(self) -> float:
        return self.ventricles[-1].time_s if self.ventricles else -math.inf

    @property
    def cycle_s(self) -> float:
        """The mean interval of the sinus node."""
        return 60 / self.sinus_bpm

    @property
    def pr_s(self) -> float:
        """The healthy PR interval at this rate, from onset to onset."""
        return self._pr_s() + _ONSETS_S

    def conduct(self, end_s: float, delay_s: float = 0.0) -> bool:
        """Add the next sinus beat that finds the ventricles ready, held up by `delay_s`."""
        if self.ventricles and not self.ventricles[-1].conducted:
            self.march(min(self.last_beat_s + 0.75 * self.cycle_s, end_s))
        time_s = self._next_conducted_s()
        if time_s >= end_s:
            return False
        self._fire_sinus(time_s - self._pr_s())
        self.respond(time_s + delay_s)
        return True

    def block(self, end_s: float) -> bool:
        """Add the next sinus P-wave, and no beat."""
        if in_time := (time_s := self._next_conducted_s()) < end_s:
            self._fire_sinus(time_s - self._pr_s())
        return in_time

    def respond(self, time_s: float, label: str = "N") -> None:
        """Add a beat that came down from the atria."""
        self.ventricles.append(Ventricular(time_s, label, self.usual, conducted=True))

    def atrial(self, end_s: float, run_bpm: float, *, conducts: bool = True) -> bool:
        """Add an early P-wave of another focus, and perhaps its beat. A run goes at `run_bpm`."""
        in_run = bool(self.atria) and self.atria[-1].shape is shapes.ECTOPIC_P
        interval_s = 60 / run_bpm if in_run else (0.65 if conducts else 0.52) * self.cycle_s
        interval_s *= 1 + 0.015 * self.random.standard_normal()
        last_s = max(self.last_beat_s - self._pr_s(), self.atria[-1].time_s if self.atria else 0)
        time_s = max(last_s + interval_s + self._pr_s(), self._earliest_s())
        if time_s >= end_s:
            return False
        self.atria.append(Atrial(time_s - self._pr_s(), shapes.ECTOPIC_P))
        self.reset_node(self.atria[-1].time_s + 0.1 * self.cycle_s)  # it takes time to get there
        if conducts:
            self.respond(time_s, "S")
        return True

    def escape(self, end_s: float, rate_bpm: float, *, wide: bool, blocked: bool = False) -> bool:
        """Add a late beat of the junction or a ventricle. The sinus node is silent or `blocked`."""
        interval_s = 60 / rate_bpm * (1 + 0.008 * self.random.standard_normal())
        label, shape = ("V", shapes.ECTOPIC[2]) if wide else ("S", self.usual)
        if blocked:
            return self._usurp(interval_s, end_s, label, shape)
        if in_time := (time_s := self.due_s(interval_s)) < end_s:
            self.ventricles.append(Ventricular(time_s, label, shape))
            self.reset_node(time_s)
        return in_time

    def due_s(self, interval_s: float) -> float:
        """Return when a beat falls that follows the last by `interval_s`, in the present rhythm."""
        return max(self.last_beat_s + interval_s, self._earliest_s())

    def reset_node(self, time_s: float) -> None:
        """Make the sinus node count its next cycle from this moment."""
        self._node_s = time_s

    def ectopic(self, end_s: float, focus: int, run_bpm: float) -> bool:
        """Add a ventricular beat: early after a sinus beat, and at `run_bpm` after another."""
        coupling_s = min(0.62 * self.cycle_s, 0.55 * math.sqrt(self.cycle_s))
        interval_s = 60 / run_bpm if self._after_ectopic() else coupling_s
        interval_s *= 1 + 0.015 * self.random.standard_normal()
        return self._usurp(interval_s, end_s, "V", shapes.ECTOPIC[focus])

    def march(self, end_s: float) -> None:
        """Let the sinus node go on, and block each beat that it would give before `end_s`."""
        while self.block(end_s):
            pass

    def _usurp(self, interval_s: float, end_s: float, label: str, shape: shapes.Complex) -> bool:
        time_s = self.due_s(interval_s)
        self.march(min(time_s, end_s))
        if time_s >= end_s:
            return False
        self.ventricles.append(Ventricular(time_s, label, shape))
        return True

    def _after_ectopic(self) -> bool:
        return bool(self.ventricles) and self.ventricles[-1].label in "V/"

    def _earliest_s(self) -> float:
        return max(self.now_s, FIRST_BEAT_S)

    def _pr_s(self) -> float:
        """From the peak of P to the middle of the QRS; it shortens as the rate rises."""
        return min(0.125 + 0.04 * min(self.cycle_s, 1.0), 0.42 * self.cycle_s)

    def _next_conducted_s(self) -> float:
        return max(self._next_p_s() + self._pr_s(), self._earliest_s())

    def _next_p_s(self) -> float:
        if math.isinf(last_s := self._node_s):
            return last_s
        swing = self.swing * math.sin(2 * math.pi * BREATH_HZ * last_s) + 0.01 * self._unsteadiness
        return last_s + self.cycle_s * (1 + swing * min(self.cycle_s, 1.0))  # fast is steady

    def _fire_sinus(self, time_s: float) -> None:
        self.atria.append(Atrial(time_s, shapes.SINUS_P))
        self.reset_node(time_s)
        self._unsteadiness = 0.8 * self._unsteadiness + 0.6 * self.random.standard_normal()
