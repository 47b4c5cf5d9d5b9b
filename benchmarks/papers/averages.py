"""Laguna et al. (1992) and Jané et al. (1990). Independent trials run side by side, as channels."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import isoline
from benchmarks.papers.results import SEED, Experiment, Row, read_mv, red_noise
from isoline import adaptive

LENGTH = 200


class Method(NamedTuple):
    """An average, and from theory the weight that it gives to each of its first n sweeps."""

    name: str
    run: Callable[[np.ndarray], np.ndarray]
    weights: Callable[[int], np.ndarray]


ENSEMBLE = Method("Ensemble", adaptive.ensemble_average, lambda n: np.full(n, 1 / n))


def moving(count: int) -> Method:
    """Return the moving average of this many sweeps."""
    run = partial(adaptive.moving_average, count=count)
    return Method(f"Last {count}", run, lambda n: (np.arange(n) >= n - count) / min(n, count))


def lms(mu: float) -> Method:
    """Return the adaptive average, from zero as in the papers."""
    run = partial(adaptive.adaptive_average, mu=mu, from_zero=True)
    return Method(f"μ = {mu}", run, lambda n: 2 * mu * (1 - 2 * mu) ** np.arange(n)[::-1])


def gain() -> Experiment:
    """Measure the gain, the misadjustment and the time constant at 10 dB."""
    random, wave = np.random.default_rng(SEED), np.sqrt(20) * np.sin(np.arange(LENGTH) * np.pi / 20)
    white = random.standard_normal((600, LENGTH, 50), np.float32)
    clean, rows, curves = wave[:, None].astype(np.float32), [], {}
    for mu, paper in ((0.01, "99"), (0.05, ""), (0.2, "")):
        estimates = lms(mu).run(clean + white)
        signal = lms(mu).run(np.broadcast_to(clean, (600, LENGTH, 1)))
        gains = (signal**2).mean(axis=1) / 10, ((estimates - signal) ** 2).mean(axis=1)
        curves[mu] = gains[0][:, 0] / gains[1].mean(axis=1)
        noise = Row.of("", 0, gains[1][-1])
        measured, error = curves[mu][-1], curves[mu][-1] * noise.error / noise.measured
        rows.append(Row(f"SNR gain, μ = {mu}", adaptive.snr_gain(mu), measured, error, paper))
        if mu == 0.01:
            early = gains[0][24] / gains[1][24]
            rows.append(Row.of("The same after 25 sweeps", adaptive.snr_gain(mu, 25), early))
            missing = 1 - np.einsum("nkt,k->nt", estimates[:50], wave) / (wave @ wave)
            slopes = np.polyfit(np.arange(50), np.log(missing**2), 1)[0]
            name, theory = f"Time constant in samples, L = {LENGTH}", adaptive.time_constant(mu)
            rows.append(Row.of(name, LENGTH * theory, -LENGTH / slopes, "5000"))
    for mu in (0.05, 0.2):
        for colour, kept in (("white", 0.0), ("coloured", 0.8)):
            sweeps = clean + red_noise(random, (150, LENGTH, 100), kept)
            excess = ((lms(mu).run(sweeps)[-1] - clean) ** 2).mean(axis=0)
            name = f"Misadjustment, μ = {mu}, {colour} noise"
            rows.append(Row.of(name, adaptive.misadjustment(mu), excess))

    def draw(figure: Any) -> None:
        axes, counts = figure.subplots(), np.arange(1, 301)
        for mu, curve in curves.items():
            axes.plot(counts[4::10], curve[4:300:10], "o", markersize=3, label=f"μ = {mu}")
            axes.plot(counts, [adaptive.snr_gain(mu, n) for n in counts], c="black", lw=0.7)
        axes.plot(counts[:110], counts[:110], c="grey", ls="--", lw=0.8, label="ensemble")
        axes.set(xlabel="Sweeps", ylabel="SNR gain", title="Measured (dots) and theory (lines)")
        axes.legend()

    return Experiment(rows, draw)


def change_of_shape(data: Path) -> Experiment:
    """Play 80 beats of one real QRS and 80 of another, at 10 dB."""
    shapes = np.array(
        [_qrs_uv(data / "ptbdb" / f"{name}.hea") for name in ("s0322lre", "s0010_re")]
    )
    noise = np.random.default_rng(SEED).standard_normal((160, LENGTH, 50), np.float32)
    methods = ENSEMBLE, moving(80), lms(0.01), lms(0.05)
    noise_uv = np.sqrt(np.mean(shapes**2) / 10)
    return _change(shapes, 80, noise_uv, noise, methods, (80, 120, 160), np.arange(LENGTH) - 100.0)


def evoked_potential() -> Experiment:
    """Play a response that grows and comes later after sweep 1420, in red noise at -10 dB."""
    time_ms = np.arange(-128, 128) / 3.2

    def response_uv(size_uv: float, late_ms: float) -> np.ndarray:
        waves = np.exp(-0.5 * ((time_ms[:, None] - late_ms - [20, 26]) / [1.8, 2.5]) ** 2)
        return size_uv * waves @ [-1, 1.2]

    shapes = np.array([response_uv(2, 0), response_uv(5, 2)])
    noise = red_noise(np.random.default_rng(SEED), (2840, len(time_ms), 24), 0.7)
    methods = ENSEMBLE, moving(100), lms(0.01), lms(0.05)
    noise_uv = np.sqrt(10 * np.mean(shapes[0] ** 2))
    return _change(shapes, 1420, noise_uv, noise, methods, (1420, 1450, 1700, 2840), time_ms)


def _qrs_uv(header: Path) -> np.ndarray:
    samples_mv = read_mv(header, "vx", "vy", "vz")[:15000]
    beats_s = isoline.analyze(samples_mv, 1000, keep_signals=False).beats.time_s
    [qrs] = adaptive.cut_sweeps(samples_mv[:, 0], np.rint(1000 * beats_s[5:6]), -100, 100)
    return 1000 * (qrs - qrs[:20].mean())


def _change(
    shapes: np.ndarray,
    change: int,
    noise_uv: float,
    noise: np.ndarray,
    methods: tuple[Method, ...],
    counts: tuple[int, ...],
    time_ms: np.ndarray,
) -> Experiment:
    clean = shapes[(np.arange(len(noise)) >= change).astype(int)].astype(np.float32)
    sweeps, rows, shown = clean[..., None] + np.float32(noise_uv) * noise, [], {}
    shown["One sweep"] = sweeps[np.subtract(counts, 1), :, 0]
    for method in methods:
        estimates = method.run(sweeps)[np.subtract(counts, 1)]
        shown[method.name] = estimates[..., 0]
        for n, estimate in zip(counts, estimates, strict=True):
            weights = method.weights(n)
            bias = weights @ clean[:n] - clean[n - 1]
            theory = np.mean(bias**2) + noise_uv**2 * weights @ weights
            errors = ((estimate - clean[n - 1, :, None]) ** 2).mean(axis=0, dtype=float)
            rows.append(Row.of(f"{method.name}, after {n}", theory, errors))

    def draw(figure: Any) -> None:
        figure.set_figheight(5.5)
        grid = figure.subplots(len(shown), len(counts), sharex=True, sharey="row")
        for (name, estimates), line in zip(shown.items(), grid, strict=True):
            for n, estimate, axes in zip(counts, estimates, line, strict=True):
                axes.plot(time_ms, clean[n - 1], c="tab:orange", lw=1.2)
                axes.plot(time_ms, estimate, c="black", lw=0.7)
            line[0].set_ylabel(name)
        for n, axes in zip(counts, grid[0], strict=True):
            axes.set_title(f"Sweep {n}")
        figure.supxlabel("Microvolts against milliseconds. The true wave is orange.", fontsize=9)

    return Experiment(rows, draw)
