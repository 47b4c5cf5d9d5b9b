"""Draws random sequences of atrial and ventricular activity, with the truth about each beat."""

import numpy as np

SINUS, JUNCTIONAL, NONE = 0, -1, -2  # atrial foci count from 1
NEAR_SINUS = 3  # a focus whose P-wave cannot be told from the sinus node's


class Activity:
    """One imagined patient. `lead_s` runs from the peak of a P-wave to the middle of its QRS.

    Attributes
    ----------
    atria
        The time and the focus of each P-wave.
    ventricles
        The time and the class of each beat.
    """

    def __init__(
        self, duration_s: float, lead_s: float, seed: list[int], *, blocks_often: bool = False
    ) -> None:
        self._random = random = np.random.default_rng(seed)
        self.atria: list[tuple[float, int]] = []
        self.ventricles: list[tuple[float, str]] = []
        self._p_s = self._qrs_s = -random.uniform(0, 0.5)
        self._pp_s = self._target_s = float(np.clip(random.lognormal(-0.15, 0.28), 0.42, 1.5))
        self._lead_s = lead_s * random.uniform(0.9, 1.1) + (
            random.random() < 0.15
        ) * random.uniform(0.03, 0.16)
        self._swing, self._breath_s = (
            random.choice([0.01, 0.02, 0.04, 0.08, 0.14, 0.2]),
            random.uniform(3, 8),
        )
        self._coupling = random.uniform(0.52, 0.85)
        self._focus = random.choice([1, 1, NEAR_SINUS])
        self._play(duration_s, blocks_often)

    def _play(self, duration_s: float, blocks_often: bool) -> None:
        random = self._random
        rhythms = {
            self._premature: 3.0,
            self._atrial_geminy: 0.6,
            self._atrial_run: 1.2,
            self._blocked_premature: 1.6,
            self._junctional_premature: 0.3,
            self._ventricular_premature: 1.5,
            self._sinus_pause: 0.4,
            self._escape: 1.0,
            self._atrial_chaos: 0.3,
            self._mobitz_1: 0.3,
            self._mobitz_2: 0.5,
            self._two_to_one: 0.3,
            self._vagal_swings: 0.5,
            self._complete_block: 0.25,
            self._sick_sinus: 0.15,
            self._change_rate: 1.0,
            self._exertion: 0.3,
        } | ({self._blocked_geminy: 25.0} if blocks_often else {})
        odds, gap = (
            random.dirichlet(np.array(list(rhythms.values())) / 2),
            random.choice([3, 6, 12, 24]),
        )
        while self._qrs_s < duration_s:
            for _ in range(random.geometric(1 / gap)):
                self._sinus()
            list(rhythms)[random.choice(len(odds), p=odds)]()

    def _next_sinus_s(self) -> float:
        self._pp_s += 0.15 * (self._target_s - self._pp_s)
        # The node speeds up by degrees on breathing in, and slows at once on breathing out.
        phase = 2 * np.pi * self._p_s / self._breath_s
        swing = self._swing * min(self._pp_s, 1) * (np.sin(phase) + 0.5 * np.sin(2 * phase))
        return self._p_s + self._pp_s * (
            1 + swing + self._random.normal(0, 0.005 + self._swing / 4)
        )

    def _fire(self, time_s: float, focus: int, lead_s: float | None, label: str = "N") -> None:
        """Add a P-wave, and its beat if it has a lead and the ventricles are ready."""
        self._p_s = time_s
        self.atria.append((time_s, focus))
        if lead_s is not None:
            self._beat(time_s + lead_s, label)

    def _beat(self, time_s: float, label: str) -> None:
        if time_s - self._qrs_s > 0.3:
            self._qrs_s = time_s
            self.ventricles.append((time_s, label))

    def _sinus(self, delay_s: float = 0.0) -> None:
        self._fire(self._next_sinus_s(), SINUS, min(self._lead_s, 0.55 * self._pp_s) + delay_s)

    def _march(self, until_s: float) -> None:
        while (time_s := self._next_sinus_s()) < until_s:
            self._fire(time_s, SINUS, None)

    def _change_rate(self) -> None:
        self._target_s = float(np.clip(self._target_s * self._random.lognormal(0, 0.18), 0.4, 1.5))

    def _ectopic(self, intervals_s: np.ndarray, conducts: bool = True) -> None:
        focus, lead_s = (
            self._random.choice([self._focus] * 3 + [2]),
            self._lead_s * self._random.uniform(0.75, 1.25),
        )
        lead_s = self._lead_s if focus == NEAR_SINUS else lead_s
        for interval_s in intervals_s:
            time_s = self._p_s + max(interval_s, 0.32)
            self._fire(time_s, focus, lead_s if conducts else None, "S")
        self._p_s += self._pp_s * self._random.uniform(0, 0.3)

    def _premature(self) -> None:
        count = self._random.choice([1, 1, 1, 1, 2])
        self._ectopic(
            self._pp_s * np.minimum(self._coupling * self._random.uniform(0.9, 1.1, count), 0.88)
        )

    def _atrial_geminy(self) -> None:
        between = self._random.choice([1, 1, 2])
        for _ in range(self._random.choice([3, 5, 8, 12, 20, 80])):
            self._ectopic(self._pp_s * self._coupling * self._random.uniform(0.95, 1.05, 1))
            for _ in range(between):
                self._sinus()

    def _atrial_run(self) -> None:
        count = self._random.choice([3, 3, 4, 5, 8, 15, 40, 80])
        interval_s = min(self._pp_s * self._random.uniform(0.45, 0.75), 0.7)
        self._ectopic(
            interval_s * self._random.lognormal(0, self._random.choice([0.01, 0.05]), count)
        )

    def _exertion(self) -> None:
        """Let the sinus node speed up by degrees, to rates that an ectopic focus might have."""
        resting_s, random = self._target_s, self._random
        for goal_s in (random.uniform(0.34, 0.55), resting_s):
            for target_s in np.geomspace(self._target_s, goal_s, random.integers(3, 40)):
                self._target_s = target_s
                self._sinus()
            for _ in range(random.integers(5, 120)):
                self._sinus()

    def _atrial_chaos(self) -> None:
        """Mix early beats, short runs, and the junctional escapes that end their pauses."""
        escape_s = self._pp_s * self._random.uniform(1.15, 1.7)
        for _ in range(self._random.integers(4, 25)):
            count = self._random.choice([1, 1, 1, 2, 3])
            self._ectopic(self._pp_s * self._coupling * self._random.uniform(0.85, 1.05, count))
            if self._random.random() < 0.5:
                self._from_below(self._random.choice([1, 1, 2, 3]), escape_s, "S")
            else:
                self._sinus()

    def _sick_sinus(self) -> None:
        """Let a very slow sinus node be overtaken, again and again, by an atrial focus."""
        random = self._random
        pause_s, interval_s = random.uniform(1.4, 2.4), random.uniform(0.55, 0.9)
        for _ in range(random.integers(8, 40)):
            self._ectopic(interval_s * random.lognormal(0, 0.04, random.geometric(0.25)))
            for _ in range(random.geometric(0.7)):
                self._fire(self._p_s + pause_s * random.lognormal(0, 0.15), SINUS, self._lead_s)

    def _blocked_premature(self) -> None:
        self._ectopic(np.array([self._lead_s + self._random.uniform(0.16, 0.32)]), conducts=False)

    def _blocked_geminy(self) -> None:
        """Follow beat after beat with a blocked one, so that the sinus cycle looks early."""
        for _ in range(self._random.choice([1, 2, 4, 8, 20])):
            self._blocked_premature()
            self._p_s += self._pp_s * self._random.uniform(0.1, 0.3)
            self._sinus()

    def _junctional_premature(self) -> None:
        interval_s = self._pp_s * self._random.uniform(0.6, 0.85)
        self._from_below(self._random.choice([1, 1, 1, 4, 12, 30]), interval_s, "S")

    def _ventricular_premature(self) -> None:
        interval_s = max(self._pp_s * self._random.uniform(0.5, 0.8), 0.34)
        for _ in range(self._random.choice([1, 1, 1, 6])):
            for _ in range(self._random.choice([1, 1, 1, 1, 2, 4])):
                self._beat(self._qrs_s + interval_s, "V")
            self._march(self._qrs_s + 0.3)
            self._sinus()

    def _sinus_pause(self) -> None:
        self._p_s += self._pp_s * self._random.uniform(0.5, 2)

    def _escape(self) -> None:
        interval_s = max(self._pp_s * self._random.uniform(1.0, 1.7), 0.8)
        label = "S" if self._random.random() < 0.85 else "V"
        self._from_below(self._random.choice([1, 1, 2, 4, 10, 25]), interval_s, label)

    def _from_below(self, count: int, interval_s: float, label: str) -> None:
        """Add beats with no P-wave before them; one may lie in or just after the QRS."""
        focus = self._random.choice([NONE, NONE, JUNCTIONAL, SINUS])
        offset_s = self._random.uniform(-0.08, 0.12)
        for _ in range(count):
            self._beat(self._qrs_s + interval_s * self._random.normal(1, 0.015), label)
            if focus == SINUS:  # the node is nearly as fast, and drifts in and out of the QRS
                offset_s = np.clip(offset_s + self._random.normal(0, 0.03), -0.09, 0.15)
            if focus != NONE:
                self._fire(self._qrs_s + offset_s, focus, None)
        self._p_s = self._qrs_s - self._lead_s + self._pp_s * self._random.uniform(0, 0.2)

    def _mobitz_1(self) -> None:
        beats, growth_s = self._random.integers(2, 6), self._random.uniform(0.06, 0.2)
        for _ in range(self._random.integers(1, 7)):
            for step in range(beats):
                self._sinus(min(growth_s, 0.25 * self._pp_s) * np.sqrt(step / (beats - 1)))
            self._fire(self._next_sinus_s(), SINUS, None)

    def _mobitz_2(self) -> None:
        conducted, blocked = (
            self._random.choice([1, 1, 1, 2, 3, 4]),
            self._random.choice([1, 1, 1, 1, 2, 4]),
        )
        for _ in range(self._random.integers(1, 25 if conducted == 1 else 7)):
            for _ in range(blocked):
                self._fire(self._next_sinus_s(), SINUS, None)
            for _ in range(conducted):
                self._sinus()

    def _two_to_one(self) -> None:
        """Block every second beat for long enough that the filter learns the P-wave on the T."""
        self._target_s = min(self._target_s, self._random.uniform(0.45, 0.9))
        for _ in range(self._random.integers(15, 60)):
            self._fire(self._next_sinus_s(), SINUS, None)
            self._sinus()

    def _vagal_swings(self) -> None:
        """Let the sinus node slow abruptly every few beats, and quicken again by degrees."""
        depth = self._random.uniform(0.2, 0.6)
        for _ in range(self._random.integers(3, 20)):
            extra_s = self._pp_s * depth * self._random.uniform(0.6, 1.2)
            for _ in range(self._random.integers(3, 10)):
                self._p_s += extra_s
                extra_s *= self._random.uniform(0.3, 0.7)
                self._sinus()

    def _complete_block(self) -> None:
        interval_s, label = (
            self._pp_s * self._random.uniform(1.3, 2.7),
            self._random.choice(["S", "V"]),
        )
        for _ in range(self._random.integers(8, 25)):
            self._beat(
                self._qrs_s + np.clip(interval_s, 1.05, 2.3) * self._random.normal(1, 0.008),
                str(label),
            )
        self._march(self._qrs_s + 0.3)
