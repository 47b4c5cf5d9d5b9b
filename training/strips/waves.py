"""Cuts each patient's mean P-wave, QRS-T and ventricular beats out of an analysed recording."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import isoline

RATE_HZ = 250
GRID_S = np.arange(-0.6, 0.8, 1 / RATE_HZ)
LEAST_BEATS, MOST_BEATS = 5, 60
SHORTEST_RR_S = 0.66  # faster, the T-wave runs into the next P-wave
MOST_SCATTER = 0.05  # of the mean of the beats, against its height


class Shape(NamedTuple):
    """One wave in one lead on `GRID_S`, around its middle, and flat on either side."""

    samples: np.ndarray
    rise_s: float


class SinusBeat(NamedTuple):
    """A patient's waves in one lead, scaled to a QRS of 1, and the timing that they had."""

    p_wave: Shape
    complex: Shape
    lead_s: float
    rr_s: float


@dataclass
class Library:
    """The waves of many patients. Each has a list, so that one with many leads counts once."""

    sinus: list[list[SinusBeat]] = field(default_factory=list)
    ventricular: list[list[Shape]] = field(default_factory=list)

    def add(self, findings: isoline.Findings, labels: np.ndarray) -> None:
        """Take the waves of a recording, whose beats have these labels."""
        for kept, found in (
            (self.sinus, list(_sinus_beats(findings, labels))),
            (self.ventricular, list(_ventricular_beats(findings, labels))),
        ):
            kept += [found] if found else []


def _sinus_beats(findings: isoline.Findings, labels: np.ndarray) -> Iterator[SinusBeat]:
    beats, waves = findings.beats, findings.p_waves[findings.p_waves.conducted]
    if not len(waves) or len(beats) <= LEAST_BEATS:
        return
    own = waves[(waves.time_s.searchsorted(beats.time_s) - 1).clip(0)]
    leads_s, next_s = beats.time_s - own.time_s, np.append(beats.rr_s[1:], np.nan)
    is_plain = (labels == "N") & (np.abs(leads_s - np.median(leads_s)) < 0.02) & (leads_s < 0.4)
    is_plain &= np.roll(is_plain, -1) & (next_s > SHORTEST_RR_S) & (beats.misfit < 0.1)
    plain = np.flatnonzero(is_plain)
    for rows in (plain[first : first + MOST_BEATS] for first in range(0, len(plain), 400)):
        if len(rows) < LEAST_BEATS:
            continue
        lead_s, rr_s = np.median(leads_s[rows]), np.quantile(next_s[rows], 0.25)
        rise_s = np.median((beats.time_s - beats.onset_s)[rows])
        p_rise_s = np.clip(np.median((own.time_s - own.onset_s)[rows]), 0.03, 0.08)
        p_end_s = min(0.075 - lead_s, -rise_s - 0.012)
        for mean in _means(findings.signals, beats.time_s[rows]):
            qrs_t = _isolated(mean, p_end_s / 4 - 0.75 * (rise_s + 0.012), rr_s - lead_s - 0.1)
            p_wave = _isolated(mean, -lead_s - p_rise_s - 0.02, p_end_s)
            p_wave, height = np.interp(GRID_S - lead_s, GRID_S, p_wave), np.ptp(qrs_t)
            if p_end_s + lead_s > 0.03:
                shapes = Shape(p_wave / height, p_rise_s), Shape(qrs_t / height, rise_s)
                yield SinusBeat(*shapes, lead_s, rr_s)


def _ventricular_beats(findings: isoline.Findings, labels: np.ndarray) -> Iterator[Shape]:
    beats = findings.beats
    is_lone = np.isin(labels, ["V", "/"]) & (beats.rr_s > 0.4)
    is_lone &= np.append(beats.rr_s[1:], np.nan)[: len(beats)] > 0.75
    families, counts = np.unique(beats.family[is_lone], return_counts=True)
    for family in families[np.argsort(-counts)[: min((counts >= 2).sum(), 6)]]:
        rows = np.flatnonzero(is_lone & (beats.family == family))[:MOST_BEATS]
        rise_s = float(np.median((beats.time_s - beats.onset_s)[rows]))
        for mean in _means(findings.signals, beats.time_s[rows]):
            wave = _isolated(mean, -max(rise_s, 0.06) - 0.03, 0.52)
            yield Shape(wave / np.ptp(wave), rise_s)


def _means(signals: isoline.Signals, time_s: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the mean beat of each lead in which the beats agree."""
    rows = np.rint((time_s[:, None] + GRID_S) * RATE_HZ).astype(int)
    rows = rows[(rows[:, 0] >= 0) & (rows[:, -1] < len(signals.clean_mv))]
    core = (GRID_S > -0.15) & (GRID_S < 0.45)
    for lead in signals.diagnostic_mv.T if len(rows) > 1 else ():
        sweeps = lead[rows] - lead[rows][:, core].mean(axis=1, keepdims=True)
        mean, scatter = sweeps.mean(axis=0), sweeps[:, core].std(axis=0).mean()
        if scatter / np.sqrt(len(rows)) < MOST_SCATTER * np.ptp(mean[core]) > 0.005:
            yield np.convolve(mean, [0.25, 0.5, 0.25], "same")


def _isolated(sweep: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    first, last = np.searchsorted(GRID_S, (start_s, end_s)).clip(2, len(GRID_S) - 4)
    wave = np.zeros_like(sweep)
    ends = sweep[first - 1 : first + 2].mean(), sweep[last - 3 : last + 2].mean()
    wave[first:last] = sweep[first:last] - np.linspace(*ends, last - first)
    return wave
