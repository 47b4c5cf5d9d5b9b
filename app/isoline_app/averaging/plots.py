"""Pictures of an average and of how it changed. Text from a file is never read as a formula."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from isoline.model.arrays import Floats, Samples
from isoline_app.averaging import late_potentials
from isoline_app.averaging.excerpt import Excerpt
from isoline_app.averaging.late_potentials import Measures, Study
from isoline_app.averaging.sweeps import Sweeps
from isoline_app.output.outfile import replacing

Average = Callable[[Samples], Samples]

MOST_ROWS = 400  # of an image; more than this cannot be seen
MOMENTS = 5
MOST_CHANNELS = 16
_PLAIN_TEXT: Any = {"text.parse_math": False, "font.size": 9}


def plot_average(
    path: Path, excerpt: Excerpt, sweeps: Sweeps, averages: Mapping[str, Average], chosen: str
) -> None:
    """Draw for each channel the estimate at some moments, its changes, and its size."""
    shown, time_ms = _some_rows(len(sweeps.samples)), 1000 * sweeps.time_s
    labels = list(zip(excerpt.names, excerpt.units, strict=True))[:MOST_CHANNELS]
    with matplotlib.rc_context(_PLAIN_TEXT):
        figure = Figure(figsize=(12, 0.4 + 2.6 * len(labels)), layout="constrained")
        grid = figure.subplots(len(labels), 3, squeeze=False)
        for channel, ((name, unit), (waves, image, sizes)) in enumerate(
            zip(labels, grid, strict=True)
        ):
            stack, at_s = sweeps.samples[:, :, channel], sweeps.triggers_s[shown]
            estimates = {method: average(stack)[shown] for method, average in averages.items()}
            rows = np.unique(np.linspace(0, len(shown) - 1, MOMENTS + 1)[1:].astype(int))
            colours = matplotlib.colormaps["viridis_r"](np.linspace(0.15, 1, len(rows)))
            for row, colour in zip(rows, colours, strict=True):
                waves.plot(
                    time_ms, estimates[chosen][row], c=colour, lw=1, label=f"{at_s[row]:.0f} s"
                )
            waves.set(title=f"{name}: the {chosen} estimate", xlabel="ms", ylabel=unit)
            waves.legend(fontsize=7)

            change = estimates[chosen] - estimates["ensemble"][-1]
            most = float(np.percentile(np.abs(change[len(change) // 10 :]), 99.5)) or 1.0
            mesh = image.pcolormesh(
                at_s, time_ms, change.T, cmap="RdBu_r", vmin=-most, vmax=most, rasterized=True
            )
            image.set(title="Less the mean of all sweeps", xlabel="Seconds", ylabel="ms")
            figure.colorbar(mesh, label=unit)

            heights = {method: np.ptp(stack, axis=1) for method, stack in estimates.items()}
            for method, height in heights.items():
                sizes.plot(at_s, height, lw=1.6 if method == chosen else 0.8, label=method)
            _fit_to_the_settled(sizes, np.array(list(heights.values())))
            sizes.set(title="Peak to peak", xlabel="Seconds", ylabel=unit)
            sizes.legend(fontsize=7)
        _save(figure, path)


def plot_late_potentials(
    path: Path, study: Study, measures: Measures, adaptive_uv: Samples, mu: float
) -> None:
    """Draw the filtered QRS with its last 40 ms shaded, and the same beat by beat."""
    time_ms = 1000 * (study.beats.time_s - study.beats.time_s[measures.onset])
    uv, end_ms = study.ensemble_uv(), time_ms[measures.end]
    limits_ms, at_s = (-40, end_ms + 100), study.beats.triggers_s
    with matplotlib.rc_context(_PLAIN_TEXT):
        figure = Figure(figsize=(11, 4.2), layout="constrained")
        axes = figure.subplot_mosaic([["mean", "beats"], ["mean", "beats"], ["mean", "terminal"]])
        mean = axes["mean"]
        mean.plot(time_ms, uv, c="black", lw=1)
        terminal = (time_ms >= end_ms - 1000 * late_potentials.TERMINAL_S) & (time_ms <= end_ms)
        mean.fill_between(time_ms[terminal], uv[terminal], color="tab:red", alpha=0.5, lw=0)
        mean.axhline(late_potentials.LOW_UV, c="grey", lw=0.8, ls="--")
        for edge_ms in (0, end_ms):
            mean.axvline(edge_ms, c="grey", lw=0.8)
        text = (
            f"Filtered QRS {measures.filtered_qrs_ms:.0f} ms\nRMS40 {measures.rms40_uv:.1f} µV\n"
            f"LAS40 {measures.las40_ms:.0f} ms\nNoise {measures.noise_uv:.2f} µV"
        )
        mean.text(0.98, 0.97, text, ha="right", va="top", transform=mean.transAxes)
        mean.set(title=f"Mean of {len(at_s)} beats, 40 to 250 Hz", xlabel="ms", ylabel="µV")
        mean.set(xlim=limits_ms, ylim=(0, None))

        shown = _some_rows(len(at_s))
        mesh = axes["beats"].pcolormesh(
            at_s[shown],
            time_ms,
            adaptive_uv[shown].T,
            vmin=0,
            vmax=40,
            cmap="Greys",
            rasterized=True,
        )
        axes["beats"].set(title=f"Beat by beat, μ = {mu:g}", ylabel="ms", ylim=limits_ms)
        figure.colorbar(mesh, label="µV", extend="max")
        axes["terminal"].sharex(axes["beats"])
        terminal_uv = study.terminal_uv(adaptive_uv, measures.end)
        axes["terminal"].plot(at_s, terminal_uv, c="tab:red", lw=1)
        axes["terminal"].set(xlabel="Seconds", ylabel="Shaded part, µV")
        axes["terminal"].set_ylim(0, 1.15 * terminal_uv.max())
        _save(figure, path)


def _some_rows(count: int) -> Any:
    return np.linspace(0, count - 1, min(count, MOST_ROWS)).round().astype(int)


def _fit_to_the_settled(axes: Any, heights: Floats) -> None:
    """Scale to all but the first tenth, where few sweeps make the estimate mostly noise."""
    settled = heights[:, heights.shape[1] // 10 :]
    if margin := 0.2 * np.ptp(settled):
        axes.set_ylim(settled.min() - margin, settled.max() + margin)


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=90)
