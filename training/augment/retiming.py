"""Plays a patient's own P-wave and QRS-T to a script, with atrial waves that are drawn."""

import numpy as np
from numpy.random import Generator
from scipy import signal

import isoline
from training.augment.atrial_scripts import DURATION_S, Script
from training.data.records import NO_BEATS, Record

RATE_HZ = 250
P_WAVE_S, QRS_T_S = np.arange(-60, -1) / RATE_HZ, np.arange(-2, 125) / RATE_HZ  # from QRS onset
QRS_S = 0.11


class MedianBeat:
    """The median beat of a patient in sinus rhythm."""

    def __init__(self, record: Record, findings: isoline.Findings) -> None:
        self._record, beats = record, findings.beats[1:-1]
        usual = beats[(beats.misfit < 0.1) & (beats.label == "N") & (beats.rr_s > 0.7)][:40]
        self.is_fit = len(usual) >= 5
        if self.is_fit:
            self._rr_s = np.median(usual.rr_s)
            self._p_wave = _median_wave(findings.signals, usual.onset_s, P_WAVE_S)
            self._qrs_t = _median_wave(findings.signals, usual.onset_s, QRS_T_S)

    def play(self, script: Script, is_flutter: bool, random: Generator) -> Record:
        """Return a recording of this patient with that rhythm."""
        times_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ + random.uniform(2, 3)
        size_mv = np.ptp(self._qrs_t, axis=0).mean()
        atrial_mv = np.clip(np.ptp(self._p_wave, axis=0), 0.03 * size_mv, 0.2 * size_mv)
        samples_mv = self._ventricles(script, times_s, random) + self._p_waves(
            script, times_s, random
        )
        if script.cycle_s:
            waves = _atrial_waves(times_s, script.cycle_s, is_flutter, len(atrial_mv), random)
            samples_mv += waves * atrial_mv
        samples_mv += _noise(samples_mv.shape, random) * size_mv
        source, patient = self._record.source, self._record.patient
        return Record(source, patient, "retimed", samples_mv.astype("f4"), RATE_HZ, *NO_BEATS)

    def _ventricles(self, script: Script, times_s: np.ndarray, random: Generator) -> np.ndarray:
        """Shorten the T-wave with the rate, and a little with the interval before each beat."""
        samples_mv = np.zeros((len(times_s), self._qrs_t.shape[1]))
        rr_s = np.diff(script.qrs_s)
        stretches = (rr_s.mean() / self._rr_s) ** 0.55 * (rr_s / rr_s.mean()) ** 0.12
        for at_s, stretch in zip(script.qrs_s[1:], stretches.clip(0.45, 1.2), strict=True):
            offsets_s = QRS_T_S + np.fmax(QRS_T_S - QRS_S, 0) * (stretch - 1)
            _add(samples_mv, times_s, at_s + offsets_s, self._qrs_t * random.normal(1, 0.03))
        return samples_mv

    def _p_waves(self, script: Script, times_s: np.ndarray, random: Generator) -> np.ndarray:
        leads = self._p_wave.shape[1]
        samples_mv = np.zeros((len(times_s), leads))
        gains = np.vstack([np.ones(leads), random.normal(0.2, 0.8, (3, leads))])
        for at_s, focus in zip(script.p_s, script.foci, strict=True):
            _add(samples_mv, times_s, at_s + P_WAVE_S, self._p_wave * gains[focus])
        return samples_mv


def _median_wave(signals: isoline.Signals, onsets_s: np.ndarray, span_s: np.ndarray) -> np.ndarray:
    rows = np.rint((onsets_s[:, None] + span_s) * signals.rate_hz).astype(int)
    waves = signals.clean_mv.take(rows, axis=0, mode="clip")
    wave = np.median(waves - waves.mean(axis=1, keepdims=True), axis=0)
    return wave - np.linspace(wave[:2].mean(axis=0), wave[-2:].mean(axis=0), len(wave))


def _add(samples_mv: np.ndarray, times_s: np.ndarray, at_s: np.ndarray, wave: np.ndarray) -> None:
    rows = slice(*times_s.searchsorted(at_s[[0, -1]]))
    if rows.start < rows.stop:
        samples_mv[rows] += np.transpose([np.interp(times_s[rows], at_s, lead) for lead in wave.T])


def _atrial_waves(
    times_s: np.ndarray, cycle_s: float, is_flutter: bool, leads: int, random: Generator
) -> np.ndarray:
    """Return a sawtooth of its own shape in each lead, which in fibrillation wanders and fades."""
    phase = 2 * np.pi * times_s[:, None] / cycle_s
    size = random.uniform(0.3, 1.2, leads) * random.uniform(0.3, 1)
    if not is_flutter:
        steps = random.normal(0, random.uniform(0.1, 0.3), (len(times_s), 2))
        phase = phase + np.cumsum(_low_passed(steps, 4), axis=0)[:, random.integers(2, size=leads)]
        fading = _low_passed(random.normal(size=(len(times_s), leads)), 1)
        size = size * random.uniform(0.1, 0.6) * (1 + 0.4 * fading / fading.std())
    sharpness = random.uniform(0.2, 0.7, leads)
    return size * sum(
        sharpness ** (k - 1) * np.sin(k * phase + random.uniform(0, 2 * np.pi, leads))
        for k in (1, 2, 3)
    )


def _noise(shape: tuple[int, ...], random: Generator) -> np.ndarray:
    """Return a quiet floor of noise, as a share of the size of the QRS."""
    bands = (_low_passed(random.normal(size=shape), cutoff_hz) for cutoff_hz in (1, 6, 50))
    return sum(band / band.std() * 10 ** random.uniform(-2.7, -1.8) for band in bands)


def _low_passed(samples: np.ndarray, cutoff_hz: float) -> np.ndarray:
    return signal.lfilter(*signal.butter(1, cutoff_hz, fs=RATE_HZ), samples, axis=0)
