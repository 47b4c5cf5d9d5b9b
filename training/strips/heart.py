"""A heart as pacemakers that race each other, joined by an AV node that can fail.

Escapes, dissociation, capture beats and compensatory pauses then come about by themselves.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from isoline_plugins.detectors.overread.classes import AtrialClass, BeatClass, WaveClass

NEVER = math.inf
REFRACTORY_S = 0.24


@dataclass
class Wave:
    """A P-wave. `is_dropped` if the AV node failed it, and did not merely meet another beat."""

    time_s: float
    origin: WaveClass
    focus: int = 0
    is_conducted: bool = False
    is_dropped: bool = False


@dataclass
class Beat:
    """A QRS, with the time since the P-wave that caused it."""

    time_s: float
    origin: BeatClass
    focus: int = 0
    lead_s: float = math.nan


@dataclass
class Focus:
    """Fires a run after every so many beats from above, at a share of the sinus cycle."""

    every: Callable[[], float] = lambda: NEVER
    run: Callable[[], float] = lambda: 1
    coupling: float = 0.7
    cycle_s: float = 0.4
    jitter: float = 0.02
    shapes: tuple[int, ...] = (1,)
    blocked_share: float = 0.0
    waits: float = NEVER
    left: float = 0


class Heart:
    """Set its attributes to those of a rhythm, and `run` it for a while.

    Attributes
    ----------
    lead_s
        From the peak of a P-wave to the middle of its QRS.
    conduction
        Returns the next cycle of the AV node: for each sinus P-wave its delay, or None.
    from_atria
        While they fibrillate or flutter, returns the time to the next conducted beat.
    """

    def __init__(self, random: np.random.Generator, pp_s: float, lead_s: float) -> None:
        self.random, self.now_s = random, -5.0
        self.waves: list[Wave] = []
        self.beats: list[Beat] = []
        self.disorder: list[tuple[float, float, AtrialClass]] = []
        self.pp_s = self.target_s = self.resting_s = pp_s
        self.lead_s, self.pace = lead_s, 0.15
        self.swing = random.choice([0.005, 0.01, 0.02, 0.04, 0.08, 0.16]) * min(pp_s, 1) ** 2
        self._breath_s, self._ectopic_lead = random.uniform(3, 8), random.uniform(0.7, 1.25)
        self._ventriculophasic = random.choice([0, 0.03, 0.06, 0.1, 0.25])
        self.retrograde_s = random.choice([NEVER, random.uniform(-0.09, 0.2)])
        self.atrial, self.ventricular = Focus(), Focus()
        self.junction_s = self.ventricle_s = NEVER
        self.escape_jitter = random.uniform(0.003, 0.025)
        self.conduction: Callable[[], list[float | None]] = lambda: [0.0]
        self.from_atria: Callable[[], float] | None = None
        self._cycle: deque[float | None] = deque()
        self._on_the_way: deque[tuple[float, Wave]] = deque()
        sources = self._sinus, self._atrium, self._node, self._junction, self._escape
        self._due = dict.fromkeys((*sources, self._ventricle, self._disorder), NEVER)
        self._due[self._sinus] = self.now_s + random.uniform(0, pp_s)

    def run(self, duration_s: float) -> None:
        """Let each pacemaker fire when it is due."""
        end_s, due = self.now_s + duration_s, self._due
        for focus in (self.atrial, self.ventricular):
            focus.waits = min(focus.waits, focus.every())
        self._reset_escapes(self.beats[-1].time_s if self.beats else self.now_s)
        while due[source := min(due, key=due.__getitem__)] < end_s:
            self.now_s, due[source] = max(due[source], self.now_s), NEVER
            source()
        self.now_s = end_s

    def hold_sinus(self, duration_s: float) -> None:
        """Keep the sinus node from firing for a while."""
        self._due[self._sinus] = self.now_s + duration_s

    def run_in_disorder(
        self, kind: AtrialClass, interval_s: Callable[[], float], duration_s: float
    ) -> None:
        """Let the atria fibrillate or flutter."""
        self.disorder.append((self.now_s, self.now_s + duration_s, kind))
        self.from_atria, self._due[self._atrium] = interval_s, NEVER
        self._due[self._disorder] = self.now_s + self.random.uniform(0.2, 0.5)
        self.hold_sinus(duration_s + self.pp_s * self.random.choice([0.8, 1, 1, 1.5, 2.5]))
        self.run(duration_s)
        self.from_atria, self._due[self._disorder] = None, NEVER

    def _sinus(self) -> None:
        random = self.random
        self.pp_s += self.pace * (self.target_s - self.pp_s)
        phase = 2 * math.pi * self.now_s / self._breath_s
        swing = self.swing * (math.sin(phase) + 0.5 * math.sin(2 * phase))
        self._cycle = self._cycle or deque(self.conduction())
        delay_s = self._cycle.popleft()
        # A cycle that holds no QRS is a little longer.
        swing += random.normal(0, 0.004 + self.swing / 4)
        swing += self._ventriculophasic * (delay_s is None)
        self._due[self._sinus] = self.now_s + self.pp_s * (1 + swing)
        self.waves.append(wave := Wave(self.now_s, WaveClass.SINUS, is_dropped=delay_s is None))
        if delay_s is not None:
            self._conduct(wave, self.lead_s + delay_s + random.normal(0, 0.002))
        self._count_down(self.atrial, self._atrium)

    def _atrium(self) -> None:
        focus, random = self.atrial, self.random
        self.waves.append(wave := Wave(self.now_s, WaveClass.ECTOPIC, self._shape(focus)))
        self.hold_sinus(max(self.pp_s * random.uniform(1.0, 1.35), 1.15 * focus.cycle_s))
        since_s = self.now_s - (self.beats[-1].time_s if self.beats else -NEVER)
        if random.random() >= focus.blocked_share:
            self._conduct(wave, self.lead_s * self._ectopic_lead + max(0.3 - since_s, 0) * 0.2)
        self._go_on(focus, self._atrium)

    def _conduct(self, wave: Wave, lead_s: float) -> None:
        self._on_the_way.append((self.now_s + lead_s, wave))
        self._due[self._node] = self._on_the_way[0][0]

    def _node(self) -> None:
        wave = self._on_the_way.popleft()[1]
        self._due[self._node] = self._on_the_way[0][0] if self._on_the_way else NEVER
        last = self.beats[-1] if self.beats else Beat(-NEVER, BeatClass.NORMAL)
        is_from_below = last.origin >= BeatClass.JUNCTIONAL
        if self.now_s - last.time_s > (0.5 if is_from_below else REFRACTORY_S):
            wave.is_conducted = True
            origin = BeatClass.NORMAL if wave.origin == WaveClass.SINUS else BeatClass.ATRIAL
            self._beat(Beat(self.now_s, origin, lead_s=self.now_s - wave.time_s))

    def _disorder(self) -> None:
        self._due[self._disorder] = self.now_s + self.from_atria()
        last = self.beats[-1] if self.beats else Beat(-NEVER, BeatClass.NORMAL)
        if last.origin != BeatClass.VENTRICULAR or self.now_s - last.time_s > 0.45:
            self._beat(Beat(self.now_s, BeatClass.NORMAL))

    def _junction(self) -> None:
        self._beat(Beat(self.now_s, BeatClass.JUNCTIONAL))
        self._conduct_back(self.retrograde_s)

    def _escape(self) -> None:
        self._beat(Beat(self.now_s, BeatClass.VENTRICULAR))
        self._conduct_back(self.retrograde_s + 0.15)

    def _ventricle(self) -> None:
        self._beat(Beat(self.now_s, BeatClass.VENTRICULAR, self._shape(self.ventricular)))
        self._conduct_back(self.retrograde_s + 0.15)
        self._go_on(self.ventricular, self._ventricle)

    def _conduct_back(self, after_s: float) -> None:
        time_s, last_s = self.now_s + after_s, self.waves[-1].time_s if self.waves else -NEVER
        if self.from_atria is None and last_s + 0.3 < time_s < self._due[self._sinus]:
            self.waves.append(Wave(time_s, WaveClass.RETROGRADE))
            self._due[self._sinus] = max(self._due[self._sinus], time_s + self.pp_s * 1.08)

    def _beat(self, beat: Beat) -> None:
        if not self.beats or beat.time_s - self.beats[-1].time_s > REFRACTORY_S:
            self.beats.append(beat)
            if beat.origin != BeatClass.VENTRICULAR:
                self._count_down(self.ventricular, self._ventricle)
        self._reset_escapes(beat.time_s)

    def _reset_escapes(self, last_s: float) -> None:
        jitter = self.random.normal(1, self.escape_jitter)
        self._due[self._junction] = last_s + self.junction_s * jitter
        self._due[self._escape] = last_s + self.ventricle_s * jitter

    def _count_down(self, focus: Focus, source: Callable[[], None]) -> None:
        focus.waits -= 1
        if focus.waits <= 0 and self._due[source] == NEVER:
            focus.waits, focus.left = focus.every(), focus.run()
            coupling_s = focus.coupling * self.pp_s * self.random.normal(1, 0.03)
            self._due[source] = self.now_s + max(coupling_s, 0.3)
            if focus.coupling > 1:  # it leads only because the sinus node has slowed
                self.hold_sinus(1.1 * coupling_s)

    def _go_on(self, focus: Focus, source: Callable[[], None]) -> None:
        focus.left -= 1
        if focus.left > 0:
            cycle_s = focus.cycle_s * self.random.lognormal(0, focus.jitter)
            self._due[source] = self.now_s + max(cycle_s, REFRACTORY_S + 0.01)

    def _shape(self, focus: Focus) -> int:
        return focus.shapes[self.random.integers(len(focus.shapes))]
