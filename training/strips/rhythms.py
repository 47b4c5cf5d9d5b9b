"""Puts an imagined heart through a few rhythms, and reads the truth off its ladder."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, pairwise

import numpy as np

from isoline_plugins.detectors.overread.classes import (
    WINDOW_S,
    AtrialClass,
    BeatClass,
    BlockClass,
    WaveClass,
)
from training.strips.heart import NEVER, Focus, Heart
from training.strips.truth import ANY, Truth, one_of

NEAR_SINUS = 3  # the focus whose P-wave looks like the sinus one
PR_CHANGE_S = 0.03


class Patient:
    """Each method with a duration plays one rhythm. `af_intervals` are rows of real ones."""

    def __init__(self, random: np.random.Generator, lead_s: float, af_intervals: np.ndarray):
        self.random, self._af_intervals = random, af_intervals
        self.flutter_s = random.uniform(0.17, 0.31)
        rhythms = {
            self.sinus: 5,
            self.exertion: 5,
            self.sinus_pauses: 4,
            self.pacs: 6,
            self.blocked_pacs: 5,
            self.atrial_tachycardia: 8,
            self.reentry: 3,
            self.ectopic_atrial: 8,
            self.junctional: 10,
            self.pvcs: 9,
            self.ventricular_tachycardia: 6,
            self.idioventricular: 7,
            self.fibrillation: 10,
            self.flutter: 8,
            self.wenckebach: 9,
            self.mobitz_2: 6,
            self.complete_block: 5,
            self.standstill: 2,
        }
        odds = np.array(list(rhythms.values())) / sum(rhythms.values())
        main, other = (list(rhythms)[i] for i in random.choice(len(odds), 2, p=odds))
        pp_s = float(np.clip(random.lognormal(-0.15, 0.24), 0.48, 1.6))
        if main == self.exertion:
            pp_s = random.uniform(0.33, 0.65)
        lead_s = lead_s * random.uniform(0.85, 1.15)
        if random.random() < (0.5 if main == self.wenckebach else 0.12):
            lead_s += random.uniform(0.02, 0.2)
        self.heart = Heart(random, pp_s, min(lead_s, (0.33 if pp_s < 0.55 else 0.5) * pp_s))
        self._play(main, other)

    def _play(self, main: Callable[[float], None], other: Callable[[float], None]) -> None:
        heart, random = self.heart, self.random
        background = [self._focus(lambda: random.geometric(0.08)) for _ in range(2)]
        background = [focus if random.random() < 0.2 else Focus() for focus in background]
        # With no other P-wave beside it, an ectopic one cannot be told from the sinus node's.
        is_lasting = random.random() < 0.3 and main != self.ectopic_atrial
        turns = [self.sinus, main, self.sinus, main]
        turns[random.choice([2, 3])] = other if random.random() < 0.35 else self.sinus
        turns = [main] if is_lasting else turns[random.random() < 0.25 :]
        for rhythm in cycle(turns):
            if heart.now_s > WINDOW_S + 1:
                break
            heart.atrial, heart.ventricular = map(replace, background)
            heart.junction_s = heart.ventricle_s = NEVER
            heart.conduction, heart.target_s = lambda: [0.0], heart.resting_s
            duration_s = random.uniform(2, 20) + 5 * (heart.now_s < 0)
            rhythm(WINDOW_S + 7 if is_lasting else duration_s)

    def _pick(self, *choices: float) -> float:
        return choices[self.random.integers(len(choices))]

    def _focus(self, every: Callable[[], float]) -> Focus:
        random = self.random
        return Focus(
            every,
            lambda: self._pick(1, 1, 1, 1, 1, 1, 2),
            coupling=random.uniform(0.45, 0.85),
            cycle_s=random.uniform(0.34, 0.6),
            shapes=(1, 2) if random.random() < 0.3 else (1,),
        )

    def _pattern(self) -> Focus:
        every = self._pick(1, 1, 2, 2, 3, 0, 0)
        if not every:
            return self._focus(lambda: self.random.geometric(0.3))
        focus = self._focus(lambda: every + (self.random.random() < 0.08))
        return replace(focus, run=lambda: 1 + (self.random.random() < 0.03))

    def _run(self, cycle_s: float, duration_s: float) -> Focus:
        """Return a focus that fires one run, at once."""
        beats = max(duration_s / cycle_s, 3)
        beats = self._pick(3, 3, 4, 5, 7, 10, beats, beats) if duration_s < WINDOW_S else beats
        return Focus(
            run=lambda: beats,
            coupling=min(cycle_s / self.heart.pp_s * self.random.uniform(0.85, 1.3), 0.97),
            cycle_s=cycle_s,
            jitter=self._pick(0.005, 0.015, 0.03, 0.06, 0.12) * min(0.45 / cycle_s, 1),
            waits=1,
        )

    def _finish(self, focus: Focus) -> None:
        self.heart.run((focus.run() + 1) * focus.cycle_s + self.heart.pp_s)

    def _escapes(self, share: float, fastest_s: float, slowest_s: float) -> None:
        if self.random.random() < share:
            chamber = "junction_s" if self.random.random() < 0.65 else "ventricle_s"
            setattr(self.heart, chamber, self.random.uniform(fastest_s, slowest_s))

    def sinus(self, duration_s: float) -> None:
        """Drift towards another rate."""
        self.heart.target_s = float(
            np.clip(self.heart.resting_s * self.random.lognormal(0, 0.12), 0.33, 1.7)
        )
        self.heart.run(duration_s)

    def exertion(self, duration_s: float) -> None:
        """Speed up or slow down by degrees, at rates that a focus might have."""
        self.heart.pace = self.random.uniform(0.03, 0.3)
        self.heart.target_s = max(self.heart.pp_s * self.random.uniform(0.65, 1.15), 0.32)
        self.heart.run(duration_s)

    def sinus_pauses(self, duration_s: float) -> None:
        """Slow abruptly or stop, with no P-wave in the pause."""
        heart, end_s = self.heart, self.heart.now_s + duration_s
        self._escapes(0.3, 1.3 * heart.pp_s, 2.2 * heart.pp_s)
        is_vagal = self.random.random() < 0.5
        while heart.now_s < end_s:
            if is_vagal:
                heart.pp_s, heart.pace = heart.resting_s * self.random.uniform(1.2, 1.9), 0.4
            else:
                heart.hold_sinus(heart.pp_s * self._pick(1, 1, 1.5, 2, 4))
            heart.run(self.random.uniform(3, 10))

    def pacs(self, duration_s: float) -> None:
        """Fire from the atria, singly or in a pattern."""
        self.heart.atrial = self._pattern()
        if self.random.random() < 0.3:
            self.heart.atrial.shapes = (NEAR_SINUS,)
        self._escapes(0.15, 1.15 * self.heart.pp_s, 1.5 * self.heart.pp_s)
        self.heart.run(duration_s)

    def blocked_pacs(self, duration_s: float) -> None:
        """Fire so early that the AV node is refractory."""
        heart = self.heart
        heart.atrial = replace(
            self._pattern(),
            coupling=min((heart.lead_s + self.random.uniform(0.13, 0.34)) / heart.pp_s, 0.7),
            blocked_share=self._pick(1, 1, 0.6),
        )
        heart.run(duration_s)

    def atrial_tachycardia(self, duration_s: float) -> None:
        """Fire a fast run from the atria."""
        cycle_s = min(self.random.uniform(0.28, 0.6), 0.8 * self.heart.pp_s)
        focus = self._run(cycle_s if duration_s < WINDOW_S else min(cycle_s, 0.4), duration_s)
        if duration_s < WINDOW_S:
            focus.shapes = [(1,), (1,), (1, 2), (NEAR_SINUS,)][self.random.integers(4)]
        self.heart.atrial = focus
        self._finish(focus)

    def reentry(self, duration_s: float) -> None:
        """Circle through the AV node, fast and regular, with no P-wave before the QRS."""
        heart = self.heart
        heart.junction_s = min(self.random.uniform(0.27, 0.48), 0.7 * heart.pp_s)
        heart.hold_sinus(duration_s + heart.pp_s * self.random.uniform(0.7, 2))
        heart.atrial = Focus()
        heart.run(duration_s)

    def ectopic_atrial(self, duration_s: float) -> None:
        """Let another part of the atria lead, at an ordinary rate."""
        heart = self.heart
        heart.pp_s = heart.target_s = max(heart.pp_s, 0.7)
        cycle_s = max(heart.pp_s * self.random.uniform(0.55, 1.25), 0.58)
        heart.atrial = self._run(cycle_s, duration_s)
        if cycle_s > heart.pp_s:
            heart.atrial.coupling = cycle_s / heart.pp_s * self.random.uniform(1, 1.2)
        self._finish(heart.atrial)

    def junctional(self, duration_s: float) -> None:
        """Let the junction lead, because it speeds up or because the sinus node slows."""
        self.heart.junction_s = self._overtaking_s(duration_s)
        self.heart.run(duration_s)

    def idioventricular(self, duration_s: float) -> None:
        """Likewise for a ventricle."""
        self.heart.ventricle_s = self._overtaking_s(duration_s)
        self.heart.run(duration_s if duration_s > WINDOW_S else 2 + duration_s / 2)

    def _overtaking_s(self, duration_s: float) -> float:
        heart, random = self.heart, self.random
        interval_s = max(heart.pp_s * self._pick(0.8, 0.95, 0.98, 1.1, 1.3, 1.6), 0.6)
        interval_s = min(interval_s * random.uniform(0.95, 1.05), 2.0)
        heart.target_s, heart.pace = interval_s * random.uniform(1.0, 1.12), 0.5
        if random.random() < 0.12:  # a very slow node captures every few beats
            heart.target_s, heart.retrograde_s = interval_s * random.uniform(1.2, 1.8), NEVER
        elif random.random() < 0.55:
            heart.hold_sinus(duration_s + random.uniform(0, heart.pp_s))
        return interval_s

    def pvcs(self, duration_s: float) -> None:
        """Fire from a ventricle, singly or in a pattern."""
        self.heart.ventricular = self._pattern()
        self.heart.ventricular.coupling *= 1.08
        self.heart.run(duration_s)

    def ventricular_tachycardia(self, duration_s: float) -> None:
        """Fire a fast run from a ventricle."""
        focus = self._run(min(self.random.uniform(0.27, 0.6), 0.85 * self.heart.pp_s), duration_s)
        focus.shapes = (1, 1, 2, 0) if self.random.random() < 0.25 else (1,)
        self.heart.ventricular = focus
        self._finish(focus)

    def fibrillation(self, duration_s: float) -> None:
        """Conduct at the intervals of a real patient, at times above a pacemaker's lower rate."""
        row = self._af_intervals[self.random.integers(len(self._af_intervals))]
        intervals_s = cycle((row * self._pick(0.8, 0.9, 1, 1, 1.2, 1.5)).tolist())
        if self.random.random() < 0.2:
            self.heart.ventricle_s = max(np.median(row) * self.random.uniform(0.8, 1.3), 0.7)
        self.heart.run_in_disorder(AtrialClass.FIBRILLATION, intervals_s.__next__, duration_s + 2)
        if self.random.random() < 0.25:  # the sinus node is slow to wake
            self.heart.ventricle_s, self.heart.junction_s = NEVER, self.random.uniform(0.9, 1.8)
            self.heart.hold_sinus(asleep_s := self.random.uniform(3, 18))
            self.heart.run(asleep_s)

    def flutter(self, duration_s: float) -> None:
        """Conduct every second, third or fourth wave, or a changing one."""
        ratios = [(2,), (4,), (3,), (2, 4), (2, 3, 4), (2, 2, 2, 3), (3, 4, 5, 6), (4, 4, 4, 2)]
        own, late_s = ratios[self.random.integers(len(ratios))], [0.0]

        def interval_s() -> float:
            late_s.append(self.random.normal(0, 0.002 if len(own) == 1 else 0.025))
            return self._pick(*own) * self.flutter_s + late_s[-1] - late_s[-2]

        self.heart.run_in_disorder(AtrialClass.FLUTTER, interval_s, duration_s + 2)

    def wenckebach(self, duration_s: float) -> None:
        """Lengthen the PR interval until a beat drops, at times as the sinus node slows."""
        heart, random = self.heart, self.random
        longest, growth_s = self._pick(2, 3, 4, 6, 9), min(random.lognormal(-2.2, 0.5), 0.3)
        power, recovery_s = self._pick(0.5, 0.7, 1, 2, 4), self._pick(0, 0, 0.02, 0.05)
        shortest = self._pick(1, 2, 2)

        def conduction() -> list[float | None]:
            steps = np.linspace(0, 1, random.integers(shortest, longest + 1)) ** power
            most_s = min(growth_s * random.uniform(0.7, 1.2), 0.8 * heart.pp_s - heart.lead_s)
            delays_s = steps * max(most_s, 0.04) + random.normal(0, 0.006, len(steps))
            delays_s[0] -= min(recovery_s, max(heart.lead_s - 0.14, 0))
            return [*delays_s.tolist(), *[None] * (1 + (random.random() < 0.03))]

        heart.conduction, heart.atrial = conduction, Focus()
        duration_s = self._pick(duration_s, duration_s, min(duration_s, 6))
        heart.target_s *= self._pick(1, 1, 1.1, 1.3)
        self._escapes(0.12, 1.5 * heart.pp_s, 2 * heart.pp_s)
        heart.run(duration_s)

    def mobitz_2(self, duration_s: float) -> None:
        """Drop beats with no warning: now and then, every second one, or several in a row."""
        heart, random = self.heart, self.random
        conducted, blocked = self._pick(1, 1, 1, 1, 2, 3, 6), self._pick(1, 1, 1, 1, 2, 3)
        heart.conduction, heart.atrial = (
            lambda: (
                [0.0] * random.integers(1, conducted + 1) + [None] * random.integers(1, blocked + 1)
            ),
            Focus(),
        )
        heart.target_s = min(heart.target_s, 1.1)
        self._escapes(0.15, 1.6 * heart.pp_s, 3 * heart.pp_s)
        heart.run(duration_s)

    def complete_block(self, duration_s: float) -> None:
        """Conduct nothing, or a rare beat, above an escape rhythm."""
        heart, captures = self.heart, self._pick(0, 0, 0, 0.12)
        heart.conduction = lambda: [0.0 if self.random.random() < captures else None]
        heart.target_s, heart.atrial = min(heart.target_s, 1.1), Focus()
        heart.retrograde_s = NEVER
        self._escapes(1, max(1.25 * heart.target_s, 1.0), 2.3)
        heart.run(duration_s + 3)

    def standstill(self, duration_s: float) -> None:
        """Let the ventricles stop, under P-waves or with none."""
        self.heart.conduction = lambda: [None]
        if self.random.random() < 0.4:
            self.heart.hold_sinus(duration_s)
        self.heart.atrial = self.heart.ventricular = Focus()
        self.heart.run(duration_s)


def ladder_truth(heart: Heart) -> Truth:
    """Return the rhythm of the atria, and the block in each interval by its definition."""
    truth = Truth.uneventful(WINDOW_S)
    for start_s, end_s, kind in heart.disorder:
        truth.set(AtrialClass, start_s - 0.3, end_s + 0.3, ANY)
        truth.set(AtrialClass, start_s + 0.3, end_s - 0.3, one_of(kind))
    dropped_s = [w.time_s for w in heart.waves if w.is_dropped and w.origin == WaveClass.SINUS]
    beats = heart.beats
    edges_s = [-9.0, *(beat.time_s for beat in beats), WINDOW_S + 9]
    drops = [*np.diff(np.searchsorted(dropped_s, np.array(edges_s) - 0.1)).tolist(), 0]
    leads_s = [math.nan, *(beat.lead_s for beat in beats), math.nan]
    is_escape = [True, *(beat.origin >= BeatClass.JUNCTIONAL for beat in beats), True]
    for i, span_s in enumerate(pairwise(edges_s)):
        recovery_s = leads_s[i] - leads_s[i + 1]
        if not drops[i]:
            continue
        if is_escape[i] and is_escape[i + 1]:
            is_lasting = all(is_escape[max(i - 2, 0) : i + 4])
            kinds = [BlockClass.COMPLETE, *[BlockClass.HIGH_GRADE] * (not is_lasting)]
        elif drops[i] > 1:
            kinds = [BlockClass.HIGH_GRADE]
        elif math.isnan(recovery_s):
            kinds = list(BlockClass)[1:]
        elif recovery_s > PR_CHANGE_S:
            kinds = [BlockClass.MOBITZ_1]
        else:
            kinds = [BlockClass.TWO_TO_ONE if drops[i - 1] or drops[i + 1] else BlockClass.MOBITZ_2]
        truth.set(BlockClass, *span_s, one_of(*kinds))
    return truth
