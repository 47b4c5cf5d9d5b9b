"""Draws the pictures of rhythms.md into img/: each rhythm simulated, analysed and marked."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import isoline
from isoline import simulator as sim

IMAGES = Path(__file__).with_name("img")
LEAD_IN_S, WIDTH_S = 30, 10
RESIDUAL_GAIN, RESIDUAL_AT_MV, P_AT_MV, LABEL_AT_MV, EVENT_AT_MV = 2, -1.4, -2.15, 1.3, -2.5
BLUE, RED, GREY = "#1f5fa8", "#c0392b", "#555555"


class Picture(NamedTuple):
    """A script, the kinds of event to show, and when the picture begins, from its start."""

    script: Sequence[sim.Rhythm | str]
    kinds: tuple[str, ...]
    from_s: float = -1.5


PICTURES = {
    "p_waves": Picture(["NNVNNNVNN"], ("pvc",)),
    "sinus_arrhythmia": Picture([sim.SinusArrhythmia(20)], ("pac", "escape_beat"), 5),
    "pac": Picture(["NANNNNAANN"], ("pac", "atrial_couplet")),
    "blocked_pac": Picture(["NNNxNN"], ("blocked_pac",)),
    "svt": Picture(["NN", sim.SupraventricularTachycardia(4)], ("supraventricular_tachycardia",)),
    "escape_beats": Picture(["NjNNNNENN"], ("escape_beat",)),
    "junctional_rhythm": Picture([sim.JunctionalRhythm(7)], ("junctional_rhythm",)),
    "idioventricular_rhythm": Picture([sim.IdioventricularRhythm(7)], ("idioventricular_rhythm",)),
    "atrial_fibrillation": Picture([sim.AtrialFibrillation(45)], ("atrial_fibrillation",), -3),
    "atrial_flutter": Picture(
        [sim.AtrialFlutter(45, ratios=(2, 4, 4, 3))], ("atrial_flutter",), -3
    ),
    "av_block_1": Picture([sim.FirstDegreeBlock(20)], ("av_block_1",), -3),
    "mobitz_1": Picture([sim.MobitzI(15)], ("av_block_2_mobitz_1",)),
    "mobitz_2": Picture([sim.MobitzII(15)], ("av_block_2_mobitz_2",)),
    "two_to_one": Picture([sim.TwoToOneBlock(15)], ("av_block_2_two_to_one",)),
    "high_grade": Picture([sim.HighGradeBlock(15)], ("av_block_high_grade",)),
    "av_block_3": Picture([sim.CompleteBlock(20)], ("av_block_3",)),
}


def draw(picture: Picture) -> Figure:
    """Return the figure of what Isoline finds in one script, between two runs of sinus rhythm."""
    ecg = sim.simulate([sim.Sinus(LEAD_IN_S), *picture.script, sim.Sinus(15)])
    findings = isoline.analyze(ecg.samples_mv, ecg.rate_hz, keep_signals=True)
    span_s = LEAD_IN_S + picture.from_s, LEAD_IN_S + picture.from_s + WIDTH_S
    figure = Figure(figsize=(9, 2.1), layout="constrained")
    axes = figure.subplots()
    _draw_signals(axes, findings, span_s)
    _draw_marks(axes, findings, span_s)
    for event in findings.events:
        if event.kind in picture.kinds:
            _draw_event(axes, event, span_s)
    axes.set(xlim=span_s, ylim=(-3.1, 1.7))
    axes.set_yticks([0, RESIDUAL_AT_MV, P_AT_MV], ["II", f"residual x{RESIDUAL_GAIN}", "P"])
    axes.xaxis.set_major_formatter("{x:g} s")
    axes.tick_params(labelsize=8, left=False)
    axes.spines[["left", "right", "top"]].set_visible(False)
    return figure


def _draw_signals(axes: Axes, findings: isoline.Findings, span_s: tuple[float, float]) -> None:
    signals = findings.signals
    assert signals is not None
    rows = signals.rows(*span_s)
    residual_mv = np.clip(RESIDUAL_GAIN * signals.residual_mv[rows, 0], -0.5, 0.6)
    axes.plot(signals.time_s[rows], signals.clean_mv[rows, 0], "k", linewidth=0.8)
    axes.plot(signals.time_s[rows], RESIDUAL_AT_MV + residual_mv, BLUE, linewidth=0.8)


def _draw_marks(axes: Axes, findings: isoline.Findings, span_s: tuple[float, float]) -> None:
    beats, waves = findings.beats[findings.beats.rows(*span_s)], findings.p_waves
    for time_s, label in zip(beats.time_s, beats.label, strict=True):
        colour = GREY if label == "N" else RED
        axes.text(time_s, LABEL_AT_MV, label, color=colour, fontsize=8, ha="center")
    for chosen, edge, face in ((waves.conducted, BLUE, BLUE), (~waves.conducted, RED, "white")):
        time_s = waves.time_s[chosen]
        axes.plot(time_s, np.full(len(time_s), P_AT_MV), "^", ms=5, mec=edge, mfc=face)


def _draw_event(axes: Axes, event: isoline.Event, span_s: tuple[float, float]) -> None:
    start_s, end_s = max(event.start_s - 0.05, span_s[0]), min(event.end_s + 0.05, span_s[1])
    if start_s < end_s:
        axes.hlines(EVENT_AT_MV, start_s, end_s, RED, linewidth=3)
        axes.text(start_s, EVENT_AT_MV - 0.45, event.kind, color=RED, fontsize=8)


def main() -> None:
    """Write each picture, with few colours to keep it small."""
    IMAGES.mkdir(exist_ok=True)
    for name, picture in PICTURES.items():
        draw(picture).savefig(drawn := BytesIO(), format="png", dpi=100)
        image = Image.open(drawn).convert("RGB").quantize(32, Image.Quantize.FASTOCTREE)
        image.save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
