"""Stretches of real days, as scripts for recomposed signals. Only their beats' times are known."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from training.augment.atrial_scripts import DURATION_S, NO_P_WAVE, Script, Writer
from training.augment.rhythms import NEAR_SINUS, SINUS
from training.data.manifest import Data
from training.data.records import CLASS_OF

SINUS_RHYTHMS = "(N", "(SBR", "(AB", "(SVTA", "(B", "(T"
UNLABELLED_STEP = 0.8  # a normal beat this early is a premature one that its labeller missed
TRIES = 400


@dataclass(frozen=True)
class Day:
    """The beats of a long recording, with the class of each and the rhythm that it lies in."""

    time_s: np.ndarray
    labels: np.ndarray
    is_sinus: np.ndarray
    is_af: np.ndarray


@dataclass(frozen=True)
class Timeline:
    """What `Activity` holds, for a real stretch."""

    atria: list[tuple[float, int]]
    ventricles: list[tuple[float, str]]


def days(data: Data, folder: str) -> list[Day]:
    """Return the days of ``ltafdb`` or of ``nsrdb``."""
    return [_read(path, data.work) for path in data.records(f"timings/{folder}")]


def timeline(data: Data, duration_s: float, lead_s: float, random: np.random.Generator) -> Timeline:
    """Return a healthy person's restless stretch, or a patient's that holds atrial ectopy."""
    is_healthy = random.random() < 0.45
    pool = days(data, "nsrdb" if is_healthy else "ltafdb")
    draws = [_sinus_stretch(pool, duration_s, random, is_healthy) for _ in range(4)]
    time_s, labels = max(draws, key=lambda draw: np.log(np.diff(draw[0])).std())
    rr_s = np.diff(time_s, prepend=-1.0)
    leads_s = np.minimum(lead_s, 0.45 * rr_s)
    focus, ectopic_lead = int(random.integers(1, NEAR_SINUS + 1)), random.uniform(0.75, 1.25)
    atria = [
        (at_s - own_s * (ectopic_lead if label == "S" else 1), focus if label == "S" else SINUS)
        for at_s, own_s, label in zip(time_s, leads_s, labels, strict=True)
        if label != "V"
    ]
    return Timeline(atria, list(zip(time_s.tolist(), labels.tolist(), strict=True)))


def fibrillation(data: Data) -> Writer:
    """Return a writer of the intervals of real fibrillation."""

    def write(random: np.random.Generator) -> Script:
        pool = [day for day in days(data, "ltafdb") if day.is_af.any()]
        while True:
            day = pool[random.integers(len(pool))]
            rows = _stretch(day, random.choice(np.flatnonzero(day.is_af)), DURATION_S + 5)
            time_s = day.time_s[rows] - day.time_s[rows.start]
            if day.is_af[rows].all() and _is_whole(time_s, DURATION_S + 5):
                return Script(time_s, cycle_s=random.uniform(0.12, 0.19))

    return write


def ectopy(data: Data) -> Writer:
    """Return a writer of real, dense atrial ectopy, which is what passes for fibrillation."""

    def write(random: np.random.Generator) -> Script:
        pool = days(data, "ltafdb")
        time_s, labels = _sinus_stretch(pool, DURATION_S + 5, random, is_healthy=False)
        foci = np.select([labels == "S", labels == "N"], [random.integers(1, 4), SINUS], NO_P_WAVE)
        return Script(time_s, time_s[foci != NO_P_WAVE], foci[foci != NO_P_WAVE])

    return write


def _sinus_stretch(
    pool: list[Day], duration_s: float, random: np.random.Generator, is_healthy: bool
) -> tuple[np.ndarray, np.ndarray]:
    for _ in range(TRIES):
        day = pool[random.integers(len(pool))]
        if not len(seeds := np.flatnonzero(day.is_sinus & (is_healthy | (day.labels == "S")))):
            continue
        start_s = day.time_s[random.choice(seeds)] - random.uniform(0.3, 0.7) * duration_s
        rows = _stretch(day, int(day.time_s.searchsorted(start_s)), duration_s)
        time_s, labels = day.time_s[rows] - day.time_s[rows.start], day.labels[rows]
        rr_s, normal = np.diff(time_s), labels == "N"
        missed = (rr_s[1:] < UNLABELLED_STEP * rr_s[:-1]) & normal[2:] & normal[1:-1] & normal[:-2]
        is_sound = _is_whole(time_s, duration_s) and np.isin(labels, list("NSV")).all()
        if is_sound and day.is_sinus[rows].all() and (is_healthy or not missed.any()):
            return time_s + 0.4, labels
    raise ValueError(f"the timings hold no sound stretch of {duration_s} s")


def _stretch(day: Day, first: int, duration_s: float) -> slice:
    return slice(first, int(day.time_s.searchsorted(day.time_s[first] + duration_s)))


def _is_whole(time_s: np.ndarray, duration_s: float) -> bool:
    rr_s = np.diff(time_s, append=duration_s)
    return len(rr_s) > 1 and rr_s.max() < 2.4 and rr_s[:-1].min() > 0.27


@cache
def _read(path: Path, work: Path) -> Day:
    if not (kept := work / "timings" / f"{path.parent.name}-{path.name}.npz").exists():
        marks = wfdb.rdann(str(path), "atr")
        notes = np.array([note.strip("\0") for note in marks.aux_note])
        changes = np.where(np.char.startswith(notes, "("), np.arange(len(notes)), -1)
        rhythms = np.append(notes, "(N")[np.maximum.accumulate(changes)]
        labels = np.array([CLASS_OF.get(symbol, "") for symbol in marks.symbol])
        columns = (
            marks.sample / marks.fs,
            labels,
            np.isin(rhythms, SINUS_RHYTHMS),
            rhythms == "(AFIB",
        )
        kept.parent.mkdir(parents=True, exist_ok=True)
        np.savez(kept, *(column[labels != ""] for column in columns))
    with np.load(kept) as file:
        return Day(*file.values())
