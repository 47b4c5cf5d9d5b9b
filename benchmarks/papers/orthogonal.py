"""Olmos and Laguna (2000): complete and truncated bases, on real ST-T complexes."""

from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from benchmarks.papers.results import SEED, Experiment, Row, red_noise
from isoline import adaptive

LENGTH, FIRST = 128, 20  # samples at 250 Hz: 512 ms, from 80 ms after the beat's mark
PR_SEGMENT = -22, -17
PATIENT = "sel16786"
SETTLING, BATCHES, BATCH = 200, 40, 150  # sweeps
COLOUR = 0.8


def complexes_uv(header: Path) -> np.ndarray:
    """Return the ST-T complexes of the first lead's first minute, from their PR level."""
    name = str(header.with_suffix(""))
    samples_uv = 1000 * wfdb.rdrecord(name, sampto=15000, channels=[0]).p_signal[:, 0]
    marks = wfdb.rdann(name, "atr", sampfrom=250, sampto=14500)
    beats = marks.sample[np.equal(marks.symbol, "N")]
    levels = adaptive.cut_sweeps(samples_uv, beats, *PR_SEGMENT).mean(axis=1, keepdims=True)
    return adaptive.cut_sweeps(samples_uv, beats, FIRST, FIRST + LENGTH) - levels


def bases(data: Path) -> Experiment:
    """Filter one patient's complex at 20 dB, with a basis that was learned from other patients."""
    others = [p for p in sorted((data / "qtdb").glob("*.atr")) if p.stem != PATIENT]
    learned = adaptive.learn_basis(np.concatenate([complexes_uv(path) for path in others]))
    beats = complexes_uv(data / "qtdb" / f"{PATIENT}.hea").astype(float)
    wave, random = beats.mean(axis=0), np.random.default_rng(SEED)
    power, rows, curves = np.mean(wave**2) / 100, [_complete(beats, learned)], {}
    for colour, kept in (("white", 0.0), ("coloured", COLOUR)):
        noise = power**0.5 * red_noise(random, (SETTLING + BATCHES * BATCH, LENGTH), kept)
        for terms, mu in ((terms, mu) for terms in (3, 10, 20) for mu in (0.05, 0.4)):
            basis = learned[:terms]
            output, _ = adaptive.orthogonal_lms(wave + noise, basis, mu)
            best = basis.T @ (basis @ wave)
            excess = ((wave + noise - output) ** 2 - (wave + noise - best) ** 2)[SETTLING:]
            excess = excess.reshape(BATCHES, BATCH, LENGTH).mean(axis=1)
            theory = adaptive.steady_state(wave, basis, mu, power * kept ** np.arange(LENGTH))
            name = f"Excess error, {terms} terms, μ = {mu}, {colour} noise"
            rows.append(Row.of(name, theory.excess_mse.mean(), excess.mean(axis=1)))
            if colour == "white":
                curves[mu, terms] = theory.excess_mse, excess.mean(axis=0)

    def draw(figure: Any) -> None:
        figure.set_figheight(4.2)
        time_ms, grid = 4 * np.arange(LENGTH), figure.subplots(2, 3, sharex=True)
        for axes, ((mu, terms), pair) in zip(grid.flat, sorted(curves.items()), strict=True):
            axes.plot(time_ms, pair[1], "o", markersize=2)
            axes.plot(time_ms, pair[0], c="black", lw=0.7)
            axes.set_title(f"{terms} terms, μ = {mu}")
        label = "Excess error in µV² against milliseconds: measured (dots) and theory (lines)"
        figure.supxlabel(label, fontsize=9)

    return Experiment(rows, draw)


def _complete(beats: np.ndarray, learned: np.ndarray) -> Row:
    names = "impulse", "walsh", "cosine", "fourier", "hermite"
    complete = [learned, *(adaptive.make_basis(name, LENGTH) for name in names)]
    outputs = [adaptive.orthogonal_lms(beats, basis, 0.05)[0] for basis in complete]
    largest_pv = 1e6 * float(np.ptp(outputs, axis=0).max())
    return Row("Largest difference between six complete bases, in picovolts", 0, largest_pv, 0.01)
