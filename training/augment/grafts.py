"""Makes new patients by grafting one patient's real ventricular beats into another's rhythm.

Two dozen patients have ventricular beats, too few to show a model every pairing of usual beat,
ectopic shape and timing. A host's beats are removed by subtracting their mean, which leaves its
noise and P-waves in place.
"""

from dataclasses import replace

import numpy as np

from training.data.records import Record

WAVE_S = np.arange(-0.14, 0.5, 0.002)  # a QRS-T, around its reference mark
TAPER = np.interp(WAVE_S, [-0.14, -0.1, 0.42, 0.5], [0, 1, 1, 0])[:, None]
P_LEAD_S, P_ROWS = 0.14, 105  # from 0.28 to 0.07 s before the mark
SIMILAR = 8


def cut_waves(record: Record, times_s: np.ndarray) -> np.ndarray:
    """Return the QRS-T at each time as (beats, `WAVE_S`, leads), zero at both ends."""
    rows = np.rint((times_s[:, None] + WAVE_S) * record.rate_hz).astype(int)
    waves = record.samples_mv[np.clip(rows, 0, len(record.samples_mv) - 1)]
    ends = waves[:, 15:25].mean(axis=1), waves[:, -30:].mean(axis=1)
    return (waves - np.linspace(*ends, len(WAVE_S), axis=1)) * TAPER


def lone_ventricular_waves(record: Record) -> np.ndarray:
    """Return the ventricular beats that no neighbour overlaps."""
    rr_s = np.diff(record.beats_s, prepend=-np.inf, append=np.inf)
    lone = (record.labels == "V") & (rr_s[:-1] > 0.42) & (rr_s[1:] > 0.62)
    return cut_waves(record, record.beats_s[lone][:300])


class Grafter:
    """Rewrites the rhythm of one two-lead host, a stretch at a time."""

    def __init__(self, host: Record, donors: list[np.ndarray], seed: list[int]) -> None:
        self._host, self._random = host, np.random.default_rng(seed)
        self._samples_mv = host.samples_mv.copy()
        self._own = cut_waves(host, host.beats_s)
        self._kept = np.ones(len(host.beats_s), bool)
        self._added: list[tuple[float, str]] = []
        self._size_mv = np.linalg.norm(np.ptp(np.median(self._own, axis=0), axis=0))
        self._foci = [self._focus(donors) for _ in range(self._random.integers(1, 5))]
        self._blocked = self._focus(donors)
        self._late_lobe = self._aberration()
        self._cuts_s: list[tuple[float, float]] = []

    def narrow_one_focus(self) -> None:
        """Let a focus lie near the conduction system, so its beats are much like the host's."""
        random, (waves, _) = self._random, self._foci[0]
        own = np.median(self._own, axis=0) @ (np.eye(2) + random.normal(0, 0.45, (2, 2)))
        share = random.uniform(0.1, 0.45)
        self._foci[0] = (1 - share) * own + share * waves, random.uniform(1, 1.2)

    def graft(self, fused_share: float = 0.0) -> Record:
        """Return the host with ectopic beats, runs, and stretches of its own beat out of step."""
        host, random = self._host, self._random
        mean_gap, i = random.choice([3, 6, 12, 25]), random.integers(3)
        ventricular = self._premature, self._geminy, self._run, self._slow_run
        actions = (
            *ventricular,
            self._atrial_premature,
            self._irregular,
            self._axis_shift,
            self._bundle_block,
        )
        odds = random.dirichlet([4, 0.5, 1.2, 0.25, 1.5, 1.0, 0.4, 0.15])
        while i < len(host.beats_s) - 45:
            if (host.labels[i : i + 3] == "N").all():
                i = actions[random.choice(len(actions), p=odds)](i)
            i += random.geometric(1 / mean_gap) - 1 + (host.labels[i : i + 3] != "N").any()
        if fused_share:
            is_free = np.convolve(self._kept & (host.labels == "N"), np.ones(3), "same") == 3
            for j in np.flatnonzero(is_free & (random.random(len(is_free)) < fused_share)):
                self._fuse(j)
        beats = sorted(
            [*zip(host.beats_s[self._kept], host.labels[self._kept], strict=True), *self._added]
        )
        beats_s, labels = map(np.array, zip(*beats, strict=True))
        grafted = replace(host, samples_mv=self._samples_mv, beats_s=beats_s, labels=labels)
        for start_s, length_s in reversed(self._cuts_s):
            grafted = _without(grafted, start_s, length_s)
        return grafted

    def _aberration(self) -> np.ndarray:
        """Return what a blocked bundle adds: a late slow lobe, and a T-wave against it."""
        random = self._random
        lobe = np.exp(
            -0.5 * ((WAVE_S - random.uniform(0.035, 0.065)) / random.uniform(0.014, 0.024)) ** 2
        )
        t_wave = np.exp(-0.5 * ((WAVE_S - 0.27) / 0.06) ** 2)
        return np.outer(lobe - 0.3 * t_wave, random.normal(0, 0.45, 2) * self._size_mv)

    def _focus(self, donors: list[np.ndarray]) -> tuple[np.ndarray, float]:
        """Return a few like beats of one donor, turned and scaled, and a stretch in time."""
        random = self._random
        waves = donors[random.integers(len(donors))]
        distance = np.abs(waves - waves[random.integers(len(waves))]).sum(axis=(1, 2))
        angle = random.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        waves = waves[np.argsort(distance)[:SIMILAR]] @ turn
        size_mv = self._size_mv * 2 ** random.normal(0.1, 0.5)
        return waves * size_mv / np.linalg.norm(np.ptp(waves[0], axis=0)), random.uniform(0.75, 1.2)

    def _premature(self, i: int, focus: int | None = None) -> int:
        start_s, next_s = self._host.beats_s[i : i + 2]
        at_s = start_s + max((next_s - start_s) * self._random.uniform(0.45, 0.92), 0.3)
        self._add_ventricular(at_s, focus)
        interpolated = next_s - at_s > 0.42 and self._random.random() < 0.4
        return i + 1 if interpolated else self._resume(i, max(at_s + 0.4, next_s + 0.01))

    def _fuse(self, i: int) -> None:
        """Let a focus take part of the ventricles from a beat that is on time."""
        (waves, stretch), at_s = self._foci[0], self._host.beats_s[i]
        share = self._random.uniform(0.25, 0.6)
        self._add(at_s, -share * self._mean_beat(i))
        self._add(at_s - self._random.uniform(0, 0.03), share * waves[0], stretch)
        self._kept[i] = False
        self._added.append((at_s, "F"))

    def _geminy(self, i: int) -> int:
        focus, skipped = self._random.integers(len(self._foci)), self._random.integers(2)
        for _ in range(self._random.integers(3, 10)):
            i = self._premature(i, focus) + skipped
        return i

    def _run(self, i: int) -> int:
        count = self._random.choice([2, 2, 2, 3, 3, 4, 6, 12, 24])
        return self._ventricular_rhythm(i, count, self._random.uniform(0.27, 0.58))

    def _slow_run(self, i: int) -> int:
        rr_s = np.diff(self._host.beats_s[i : i + 2])[0] * self._random.uniform(0.8, 1.4)
        return self._ventricular_rhythm(i, self._random.choice([1, 1, 3, 8, 20]), rr_s)

    def _ventricular_rhythm(self, i: int, count: int, rr_s: float) -> int:
        focus = self._random.integers(len(self._foci)) if self._random.random() < 0.6 else None
        intervals_s = rr_s * self._random.uniform(0.92, 1.1, count)
        intervals_s[0] = max(intervals_s[0], self._random.uniform(0.35, 0.55))
        times_s = self._host.beats_s[i] + np.cumsum(intervals_s)
        for at_s in times_s:
            self._add_ventricular(at_s, focus, min(np.sqrt(rr_s / 0.6), 1))
        return self._resume(i, times_s[-1] + 0.5)

    def _atrial_premature(self, i: int) -> int:
        """Bring a beat and its P-wave early, at times aberrant, and let it reset the sinus node."""
        random, host = self._random, self._host
        start_s, next_s, later_s = host.beats_s[i : i + 3]
        rr_s = next_s - start_s
        at_s = start_s + max(rr_s * random.uniform(0.55, 0.85), 0.36)
        p_wave = self._mean_p_wave(i)
        self._add(next_s - P_LEAD_S, -p_wave)
        self._add(
            at_s - P_LEAD_S - random.uniform(-0.02, 0.05), p_wave @ random.normal(0, 0.8, (2, 2))
        )
        aberrancy = random.choice([0, 0.3, 1], p=[0.8, 0.12, 0.08]) * random.uniform(0.6, 1.2)
        self._add(
            at_s,
            self._mean_beat(i) * random.uniform(1 - aberrancy / 3, 1.05)
            + aberrancy * self._late_lobe,
        )
        self._added.append((at_s, "S"))
        cut_s = min(later_s - at_s - rr_s * random.uniform(1, 1.25), later_s - at_s - 0.7)
        if cut_s > 0:
            self._cuts_s.append((later_s - 0.3 - cut_s, cut_s))
        return self._resume(i, next_s + 0.01)

    def _mean_p_wave(self, i: int) -> np.ndarray:
        """Return the stretch before the QRS, laid on `WAVE_S` as if it came `P_LEAD_S` later."""
        host = self._host
        rows = np.rint(
            (host.beats_s[self._neighbours(i), None] - P_LEAD_S + WAVE_S[:P_ROWS]) * host.rate_hz
        )
        wave = host.samples_mv[np.maximum(rows.astype(int), 0)].mean(axis=0)
        return np.pad(
            wave - np.linspace(wave[0], wave[-1], P_ROWS), ((0, len(WAVE_S) - P_ROWS), (0, 0))
        )

    def _irregular(self, i: int) -> int:
        """Conduct the host's own beat early or at random, as atrial ectopy or fibrillation does."""
        random = self._random
        count, spread = random.choice([1, 1, 3, 10, 30]), random.choice([0.02, 0.25, 0.25])
        intervals_s = np.maximum(
            random.uniform(0.32, 0.7) * random.lognormal(0, spread, count), 0.28
        )
        times_s = self._host.beats_s[i] + np.cumsum(intervals_s)
        usual, aberrancy = self._mean_beat(i), random.choice([0.05, 0.1, 0.2])
        for at_s, rr_s in zip(times_s, intervals_s, strict=True):
            wave = usual @ (np.eye(2) + random.normal(0, aberrancy, (2, 2)))
            self._add(at_s, wave, random.uniform(0.97, 1.08), min(np.sqrt(rr_s / 0.7), 1))
            self._added.append((at_s, "n"))
        return self._resume(i, times_s[-1] + 0.45)

    def _axis_shift(self, i: int) -> int:
        """Turn the host's own beats for a while, as a change of posture does."""
        change = self._mean_beat(i) @ self._random.normal(0, 0.4, (2, 2))
        last = min(i + self._random.integers(5, 40), len(self._kept) - 1)
        for j in range(i + 1, last):
            if self._host.labels[j] == "N":
                self._add(self._host.beats_s[j], change)
        return last

    def _bundle_block(self, i: int) -> int:
        """Give beats that are on time, after their P-waves, a wide shape of their own."""
        waves, stretch = self._blocked
        last = min(i + self._random.choice([2, 4, 10, 30]), len(self._kept) - 1)
        for j in range(i + 1, last):
            if self._host.labels[j] == "N":
                at_s = self._host.beats_s[j] + 0.025
                self._resume(j - 1, at_s)
                self._add(at_s, waves[self._random.integers(len(waves))], min(stretch, 0.95))
                self._added.append((at_s, "N"))
        return last

    def _resume(self, i: int, from_s: float) -> int:
        """Remove the host's beats after `i` up to a time, and return the first that stays."""
        host = self._host
        last = int(np.searchsorted(host.beats_s, from_s))
        for j in range(i + 1, last):
            self._add(
                host.beats_s[j], -(self._mean_beat(j) if host.labels[j] == "N" else self._own[j])
            )
            first, end = np.rint((host.beats_s[j] + np.array([-0.06, 0.06])) * host.rate_hz).astype(
                int
            )
            self._samples_mv[first:end] += self._leftover(j, first, end)
            self._kept[j] = False
        return last

    def _leftover(self, j: int, first: int, end: int) -> np.ndarray:
        """Return what flattens the remains of a QRS, which would look like a small beat."""
        wave = self._mean_beat(j) if self._host.labels[j] == "N" else self._own[j]
        offsets_s = np.arange(first, end) / self._host.rate_hz - self._host.beats_s[j]
        left = self._host.samples_mv[first:end] - _sampled(wave, offsets_s)
        return np.linspace(left[0], left[-1], len(left)) - left

    def _neighbours(self, i: int) -> np.ndarray:
        normal = np.flatnonzero(self._host.labels == "N")
        return normal[np.argsort(np.abs(normal - i))[:SIMILAR]]

    def _mean_beat(self, i: int) -> np.ndarray:
        return self._own[self._neighbours(i)].mean(axis=0)

    def _add_ventricular(self, at_s: float, focus: int | None, t_stretch: float = 1.0) -> None:
        waves, stretch = self._foci[
            self._random.integers(len(self._foci)) if focus is None else focus
        ]
        self._add(at_s, waves[self._random.integers(len(waves))], stretch, t_stretch)
        self._added.append((at_s, "V"))

    def _add(
        self, at_s: float, wave: np.ndarray, stretch: float = 1.0, t_stretch: float = 1.0
    ) -> None:
        rate_hz = self._host.rate_hz
        rows = np.arange(
            max(int((at_s - 0.2) * rate_hz), 0),
            min(int((at_s + 0.65) * rate_hz), len(self._samples_mv)),
        )
        offsets_s = (rows / rate_hz - at_s) / stretch
        offsets_s += np.maximum(offsets_s - 0.08, 0) * (1 / t_stretch - 1)
        self._samples_mv[rows] += _sampled(wave, offsets_s)


def _sampled(wave: np.ndarray, offsets_s: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(offsets_s, WAVE_S, lead) for lead in wave.T])


def _without(record: Record, start_s: float, length_s: float) -> Record:
    """Cut a stretch of baseline out, and let the step at the seam fade."""
    first, last = round(start_s * record.rate_hz), round((start_s + length_s) * record.rate_hz)
    samples_mv = np.delete(record.samples_mv, slice(first, last), axis=0)
    after = samples_mv[first : first + round(record.rate_hz)]
    after += np.linspace(record.samples_mv[first] - record.samples_mv[last], 0, len(after))

    def moved(times_s: np.ndarray) -> np.ndarray:
        return times_s - (times_s > start_s) * (last - first) / record.rate_hz

    unscored_s = tuple(map(tuple, moved(np.array(record.unscored_s))))
    return replace(
        record, samples_mv=samples_mv, beats_s=moved(record.beats_s), unscored_s=unscored_s
    )
