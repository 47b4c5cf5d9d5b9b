"""Takes a patient's real P-wave and QRS-T apart, and puts them together in other rhythms."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import gaussian_filter1d

import isoline
from training.augment.grafts import WAVE_S
from training.augment.real_timing import Timeline
from training.augment.rhythms import JUNCTIONAL, NEAR_SINUS, SINUS, Activity
from training.data.records import Record, nearest

RATE_HZ = 250
GRID_S = np.arange(-0.6, 0.8, 1 / RATE_HZ)  # around the middle of a QRS
HOST_S = 300


@dataclass(frozen=True)
class Host:
    """A record in sinus rhythm, with where its waves lie around the middle of each QRS."""

    record: Record
    beats: isoline.Beats
    p_s: tuple[float, float, float]  # onset, peak, end
    qrs_onset_s: float

    @classmethod
    def read(cls, path: Path, annotator: str) -> "Host | None":
        """Return the host from the cardiologists' wave marks, unless some beats lack a P-wave."""
        marks, header = wfdb.rdann(str(path), annotator), wfdb.rdheader(str(path))
        times_s, symbols = marks.sample / header.fs, np.array(marks.symbol)
        p, qrs = np.flatnonzero(symbols == "p"), np.flatnonzero(symbols == "N")
        if len(p) < max(4, 0.9 * len(qrs) - 1):
            return None
        first = max(int((times_s[0] - HOST_S / 5) * header.fs), 0)
        last = min(first + HOST_S * header.fs, header.sig_len)
        samples_mv = wfdb.rdrecord(str(path), first, last, return_res=32).p_signal
        config = isoline.load_config()
        config = isoline.Config(tuple(e for e in config.entries if e.section != "detectors"))
        beats = isoline.analyze(samples_mv, header.fs, config=config, keep_signals=False).beats
        times_s -= first / header.fs
        following_s = np.append(beats.time_s, np.inf)[np.searchsorted(beats.time_s, times_s[p])]
        p_s = tuple(float(np.median(times_s[p + k] - following_s)) for k in (-1, 0, 1))
        onset_s = np.median(times_s[qrs - 1] - beats.time_s[nearest(times_s[qrs], beats.time_s)[0]])
        labels = np.full(len(beats), "N")
        record = Record(
            path.parent.name, path.name, "original", samples_mv, header.fs, beats.time_s, labels, ()
        )
        return cls(record, beats, p_s, float(onset_s)) if p_s[0] > -0.5 else None

    def regular(self) -> np.ndarray:
        """Tell which beats are of the usual shape and on time, as is the one before."""
        beats = self.beats
        usual = (beats.misfit < 0.1) & (np.abs(beats.rr_s / np.roll(beats.rr_s, 1) - 1) < 0.12)
        return usual & np.roll(usual, 1)

    def with_p_waves(self) -> Record:
        """Return the real record, with a P-wave at the marked distance before each regular beat."""
        regular, time_s = self.regular(), self.beats.time_s
        edges_s = np.concatenate([[-np.inf], time_s, [np.inf]])
        unscored_s = tuple(
            (edges_s[i], edges_s[i + 1]) for i in np.flatnonzero(~np.append(regular, False))
        )
        return replace(
            self.record,
            variant="extended",
            p_s=time_s[regular] + self.p_s[1],
            unscored_s=unscored_s,
        )

    def recomposed(self, duration_s: float, donors: list[np.ndarray], seed: list[int]) -> Record:
        """Return its waves in a random sequence of rhythms."""
        timeline = Activity(duration_s, -self.p_s[1], seed)
        return self.play(timeline, duration_s, donors, np.random.default_rng(seed))

    def play(
        self,
        timeline: Activity | Timeline,
        duration_s: float,
        donors: list[np.ndarray],
        random: np.random.Generator,
    ) -> Record:
        """Return its waves at the given times."""
        sweeps, own_rr_s = self._sweeps(), float(np.nanmedian(self.beats.rr_s))
        leads = sweeps.shape[2]
        samples_mv = np.zeros((int(duration_s * RATE_HZ), leads), np.float32)
        p_wave = _isolated(
            sweeps.mean(axis=0), self.p_s[0] - 0.02, min(self.p_s[2] + 0.02, self.qrs_onset_s)
        )
        t_end_s = np.clip(own_rr_s + self.p_s[0] - 0.01, 0.3, 0.7)
        complexes = [_isolated(sweep, self.qrs_onset_s - 0.012, t_end_s) for sweep in sweeps]
        foci = {
            SINUS: p_wave,
            NEAR_SINUS: p_wave,
            JUNCTIONAL: -p_wave,
            1: _turned(p_wave, random),
            2: _turned(p_wave, random),
        }
        for time_s, focus in timeline.atria:
            _add(
                samples_mv,
                time_s,
                foci[focus] * random.normal(1, 0.08, leads),
                GRID_S - self.p_s[1],
            )
        donor = donors[random.integers(len(donors))]
        turn = random.normal(0, 1, (2, leads)) * np.ptp(sweeps[0], axis=0).mean() / np.ptp(donor[0])
        last_s, memory_s = -1.0, own_rr_s
        for time_s, label in timeline.ventricles:
            rr_s, last_s = min(time_s - last_s, 1.5), time_s
            memory_s += 0.05 * (rr_s - memory_s)  # the QT interval follows the rate slowly
            stretch = ((0.8 * memory_s + 0.2 * rr_s) / own_rr_s) ** 0.35
            wave, grid_s = (
                (donor[random.integers(3)] @ turn, WAVE_S)
                if label == "V"
                else (complexes[random.integers(len(complexes))], GRID_S)
            )
            _add(samples_mv, time_s, wave, grid_s + np.maximum(grid_s - 0.08, 0) * (stretch - 1))
        noise_mv = random.uniform(0.002, 0.012) * np.ptp(sweeps[0], axis=0).mean()
        samples_mv += gaussian_filter1d(
            random.normal(0, 2 * noise_mv, samples_mv.shape), 1.5, axis=0
        )
        beats_s, labels = map(np.array, zip(*timeline.ventricles, strict=True))
        p_s = np.sort([time_s for time_s, _ in timeline.atria])
        edges_s = (-np.inf, 0.2), (duration_s - 0.3, np.inf)
        return Record(
            self.record.source,
            self.record.patient,
            "recomposed",
            samples_mv,
            RATE_HZ,
            beats_s,
            labels,
            edges_s,
            p_s,
        )

    def _sweeps(self) -> np.ndarray:
        """Return real beats as (beats, `GRID_S`, leads), with some of their own noise taken out."""
        record = self.record
        time_s = self.beats.time_s[self.regular()]
        time_s = time_s[(time_s > 0.6) & (time_s < record.duration_s - 0.8)][:40]
        rows, positions = (
            np.arange(len(record.samples_mv)),
            (time_s[:, None] + GRID_S) * record.rate_hz,
        )
        sweeps = np.stack(
            [np.interp(positions, rows, lead) for lead in record.samples_mv.T], axis=2
        )
        mean = sweeps.mean(axis=0)
        return mean + 0.8 * gaussian_filter1d(sweeps - mean, 1.5, axis=1)


def _isolated(sweep: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    """Return one wave of a sweep on a flat baseline."""
    first, last = np.searchsorted(GRID_S, (start_s, end_s))
    wave = np.zeros_like(sweep)
    ends = sweep[first - 1 : first + 2].mean(axis=0), sweep[last - 2 : last + 1].mean(axis=0)
    wave[first:last] = sweep[first:last] - np.linspace(*ends, last - first)
    return wave


def _turned(p_wave: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return the P-wave of another focus: at times close to the sinus node, at times inverted."""
    leads, change = p_wave.shape[1], random.choice([0.3, 0.6, 0.8, 1.0])
    slope = np.gradient(p_wave, axis=0) * 6
    wave = p_wave * (1 - change) + (
        p_wave @ random.normal(0, 1, (leads, leads)) + slope @ random.normal(0, 0.5, (leads, leads))
    ) * change / np.sqrt(leads)
    return wave * np.linalg.norm(p_wave) / np.linalg.norm(wave) * random.uniform(0.6, 1.3)


def _add(samples_mv: np.ndarray, time_s: float, wave: np.ndarray, grid_s: np.ndarray) -> None:
    first, last = np.clip((time_s + grid_s[[0, -1]]) * RATE_HZ, 0, len(samples_mv)).astype(int)
    offsets_s = np.arange(first, last) / RATE_HZ - time_s
    for lead in range(wave.shape[1]):
        samples_mv[first:last, lead] += np.interp(offsets_s, grid_s, wave[:, lead])
