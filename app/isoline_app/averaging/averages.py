"""Goes from a file and the options of `isoline average` to sweeps, filling in the defaults."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import isoline
from isoline import Config, InputError, Recording, adaptive
from isoline.model.arrays import Floats, Samples
from isoline_app.averaging import sweeps, triggers
from isoline_app.averaging.excerpt import Excerpt, read_excerpt
from isoline_app.averaging.sweeps import Span, Sweeps

Say = Callable[[str], None]

BEAT_S = -0.3, 0.5
PR_SEGMENT_S = -0.024, 0.0  # from the onset of the QRS
LONGEST_RESPONSE_S = 1.0


@dataclass(frozen=True)
class AverageRequest:
    """The options. `every_s` is a period twice, or the range in which to seek one."""

    reading: Mapping[str, Any]
    span_s: Span
    clean: bool
    every_s: Span | None
    triggers: Path | None
    annotation: str | None
    label: str | None
    beats_from: Sequence[str]
    window_s: Span | None
    level_s: Span | None
    align_s: float | None
    limit: float

    @property
    def uses_beats(self) -> bool:
        """Whether the triggers are the beats."""
        return self.every_s is None and self.triggers is None and self.annotation is None


def methods(mu: float, count: int | None) -> dict[str, Callable[[Samples], Samples]]:
    """Return the three averages by name."""
    return {
        "adaptive": partial(adaptive.adaptive_average, mu=mu),
        "ensemble": adaptive.ensemble_average,
        "moving": partial(adaptive.moving_average, count=count or round(adaptive.snr_gain(mu))),
    }


def open_channels(file: Path, request: AverageRequest, config: Config) -> Recording:
    """Open the chosen channels, or the ECG leads; without beats to find, any channels will do."""
    try:
        return isoline.open_recording(file, config=config, **request.reading)
    except InputError:
        if request.reading["leads"] or request.reading["common_mode"] or request.uses_beats:
            raise
    everything = range(1, len(isoline.open_source(file, config=config).channels) + 1)
    reading: dict[str, Any] = {**request.reading, "leads": everything}
    return isoline.open_recording(file, config=config, **reading)


def gather(
    file: Path, recording: Recording, request: AverageRequest, config: Config, say: Say
) -> tuple[Excerpt, Sweeps]:
    """Read the channels, find the triggers, and cut the sweeps."""
    excerpt = read_excerpt(recording, request.span_s, config if request.clean else None)
    for note in recording.notes:
        if "counts" in excerpt.units or "counts" not in note:  # mmHg is as good a unit as any here
            say(f"Warning: {file}: {note}")
    level_s = request.level_s
    if request.uses_beats:
        ecg = _ecg(file, recording, request, config)
        same = ecg.leads == recording.leads and not request.clean
        heart = excerpt if same else read_excerpt(ecg, request.span_s)
        beats = triggers.find_beats(heart, config, request.label)
        triggers_s, window_s = beats.time_s, request.window_s or BEAT_S
        if reach_s := sweeps.QRS_REACH_S if request.align_s is None else request.align_s:
            triggers_s = sweeps.aligned_s(heart, triggers_s, sweeps.QRS_S, reach_s)
        if level_s is None and set(excerpt.names) <= set(heart.names):
            onset_s = float(np.median(beats.onset_s - beats.time_s))
            level_s = onset_s + PR_SEGMENT_S[0], onset_s + PR_SEGMENT_S[1]
    else:
        triggers_s, length_s = _stimuli(recording, excerpt, request, config, say)
        window_s = request.window_s or (0, length_s)
        if request.align_s:
            triggers_s = sweeps.aligned_s(excerpt, triggers_s, window_s, request.align_s)
    return excerpt, sweeps.cut(excerpt, triggers_s, window_s, level_s, request.limit)


def _ecg(file: Path, chosen: Recording, request: AverageRequest, config: Config) -> Recording:
    """Return the leads in which to find beats: those named, or the ECG's, or those averaged."""
    reading = {**request.reading, "leads": request.beats_from}
    try:
        return isoline.open_recording(file, config=config, **reading)
    except InputError:
        if request.beats_from:
            raise
    return chosen


def _stimuli(
    recording: Recording, excerpt: Excerpt, request: AverageRequest, config: Config, say: Say
) -> tuple[Floats, float]:
    """Return the triggers, and the length of a sweep unless the user says."""
    if request.every_s is not None:
        period_s, longest_s = request.every_s
        if period_s < longest_s:
            period_s, share = triggers.search_period_s(excerpt, period_s, longest_s)
            say(f"The period is {period_s:.7g} s, and {share:.1%} of the power repeats with it.")
        return triggers.periodic(excerpt, period_s), period_s
    if request.triggers is None:
        times_s = triggers.annotated(recording.source, request.annotation)
    else:
        source, text = recording.source, request.annotation
        times_s = triggers.read_triggers(request.triggers, text, source, config)
    times_s = np.unique(times_s)
    apart_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else LONGEST_RESPONSE_S
    return times_s, min(apart_s, LONGEST_RESPONSE_S)
