"""A late potential of 20 µV, added to a healthy recording and sought as the command seeks it."""

from pathlib import Path
from typing import Any

import numpy as np

import isoline
from benchmarks.papers.results import Experiment, Row, read_mv
from isoline_app.averaging.excerpt import Excerpt
from isoline_app.averaging.late_potentials import Study, prepare
from isoline_app.averaging.triggers import find_beats

RATE_HZ, SIZE_UV, TONE_HZ, MU = 1000, 20, 100, 0.05
LENGTH_S, EDGE_S = 0.05, 0.005
PLATEAU_S = 0.01, 0.04  # where its size is read
PRESENT_S = 35, 75
# The gain of the band-pass at that tone, from the formula of a Butterworth filter.
_WARPED = np.tan(np.pi * np.array([40, TONE_HZ, 250]) / RATE_HZ)
GAIN = ((1 + (_WARPED[0] / _WARPED[1]) ** 8) * (1 + (_WARPED[1] / _WARPED[2]) ** 4)) ** -0.5


def with_late_potentials(samples_mv: np.ndarray, starts_s: np.ndarray) -> np.ndarray:
    """Add at each time a vector of steady length that turns in the plane of X and Z."""
    samples_mv = samples_mv.copy()
    for start_s in starts_s:
        rows = np.arange(int(start_s * RATE_HZ), int((start_s + LENGTH_S) * RATE_HZ) + 1)
        after_s = rows / RATE_HZ - start_s
        size = np.interp(after_s, [0, EDGE_S, LENGTH_S - EDGE_S, LENGTH_S], [0, 1, 1, 0])
        vector = SIZE_UV / 1000 * size * np.exp(2j * np.pi * TONE_HZ * after_s)
        samples_mv[rows, ::2] += np.column_stack([vector.real, vector.imag])
    return samples_mv


def _study(samples_mv: np.ndarray) -> Study:
    xyz = Excerpt(samples_mv, RATE_HZ, 0.0, ("X", "Y", "Z"), ["mV"] * 3)
    return prepare(xyz, find_beats(xyz, isoline.load_config(), "N"))


def added(data: Path) -> Experiment:
    """Add it to every beat, and then only to those of a stretch."""
    samples_mv = read_mv(data / "ptbdb" / "s0322lre.hea", "vx", "vy", "vz")
    plain = _study(samples_mv)
    before, beats_s = plain.measure(plain.ensemble_uv()), plain.beats.triggers_s
    end_s = plain.beats.time_s[before.end]
    plateau = slice(*(before.end + round(time_s * RATE_HZ) for time_s in PLATEAU_S))

    def size_uv(magnitude_uv: np.ndarray) -> np.ndarray:
        return np.sqrt(np.mean(magnitude_uv[..., plateau] ** 2, axis=-1))

    always = _study(with_late_potentials(samples_mv, beats_s + end_s))
    after, floor_uv = always.measure(always.ensemble_uv()), size_uv(plain.ensemble_uv())
    longer_ms = after.filtered_qrs_ms - before.filtered_qrs_ms
    rows = [
        Row("Always there: size in µV", GAIN * SIZE_UV, size_uv(always.ensemble_uv()), floor_uv),
        Row("Growth of the filtered QRS in ms", 1000 * LENGTH_S, longer_ms, 1),
        Row("Growth of LAS40 in ms", 1000 * LENGTH_S, after.las40_ms - before.las40_ms, 1),
    ]

    def is_present(times_s: np.ndarray) -> np.ndarray:
        return (times_s > PRESENT_S[0]) & (times_s < PRESENT_S[1])

    passing = _study(with_late_potentials(samples_mv, beats_s[is_present(beats_s)] + end_s))
    at_s, followed_uv = passing.beats.triggers_s, size_uv(passing.adaptive_uv(MU))
    present = is_present(at_s)
    theory_uv = np.convolve(present, 2 * MU * (1 - 2 * MU) ** np.arange(len(at_s)))[: len(at_s)]
    theory_uv *= GAIN * SIZE_UV
    first, last = np.flatnonzero(present)[[0, -1]]
    floor_uv = np.median(size_uv(plain.adaptive_uv(MU)))
    for name, beat in {
        "Coming and going: size in µV just before it": first - 1,
        "10 beats after it comes": first + 9,
        "At its last beat": last,
        "10 beats after it goes": last + 10,
        "At the end": len(at_s) - 1,
    }.items():
        rows.append(Row(name, theory_uv[beat], followed_uv[beat], floor_uv))

    def draw(figure: Any) -> None:
        mean, course = figure.subplots(1, 2)
        for study, label, colour in ((always, "added", "tab:red"), (plain, "as recorded", "black")):
            mean.plot(1000 * study.beats.time_s, study.ensemble_uv(), c=colour, lw=0.9, label=label)
        mean.set(xlim=(-60, 140), xlabel="ms", ylabel="µV", title="The filtered QRS")
        mean.legend()
        course.axvspan(*PRESENT_S, color="0.9")
        course.plot(at_s, followed_uv, "o", markersize=2, c="tab:red")
        course.plot(at_s, theory_uv, c="black", lw=0.7)
        course.set(xlabel="Seconds", title="Its size: measured (dots) and theory (line)")

    return Experiment(rows, draw)
