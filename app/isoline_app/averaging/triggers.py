"""The times at which a wave repeats, in seconds from a recording's first sample."""

import csv
import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import isoline
from isoline import Beats, Config, InputError, Source
from isoline.adaptive import find_period
from isoline.model.arrays import Floats
from isoline_app.analysis.inputs import EDF_STARTS
from isoline_app.averaging.excerpt import Excerpt

USUAL_MISFIT = 0.1
LEAST_REPEATING = 3.0  # over the root of the samples; the best period in white noise has about half
MOST_SEARCHED = 1 << 20  # samples
_BEAT_DETECTORS = ("ventricular_fibrillation", "pacing", "ventricular_beats")
_TIME_COLUMNS = ("time_s", "start_s", "onset", "time")


def find_beats(ecg: Excerpt, config: Config, label: str | None) -> Beats:
    """Return the beats of the commonest shape, or of the commonest shape with this label."""
    wanted = (
        e for e in config.entries if e.section != "detectors" or e.plugin.name in _BEAT_DETECTORS
    )
    beats = isoline.analyze(
        ecg.samples,
        ecg.rate_hz,
        leads=ecg.names,
        config=Config(tuple(wanted)),
        calibrated=set(ecg.units) == {"mV"},
        keep_signals=False,
    ).beats
    beats = replace(beats, time_s=beats.time_s + ecg.start_s, onset_s=beats.onset_s + ecg.start_s)
    if not (counts := Counter(beats.label.tolist())):
        raise InputError(f"no beats were found in {', '.join(ecg.names)}. Check the leads.")
    if label is not None and label not in counts:
        found = ", ".join(f"{count} {name}" for name, count in counts.most_common())
        raise InputError(f"no beat is labelled {label}. It has {found}.")
    beats = beats[beats.label == (label or counts.most_common(1)[0][0])]
    chosen = beats.family == np.bincount(beats.family).argmax()
    if np.median(beats.misfit[chosen]) < USUAL_MISFIT:  # the usual shape may have several families
        chosen |= beats.misfit < USUAL_MISFIT
    return beats[chosen]


def periodic(excerpt: Excerpt, period_s: float) -> Floats:
    """Return the multiples of a period that lie in the excerpt."""
    if period_s * excerpt.rate_hz < 2:
        raise InputError(
            f"a period of {period_s:g} s is under two samples at {excerpt.rate_hz:g} Hz. "
            "Give --every in seconds."
        )
    ends_s = excerpt.start_s, excerpt.start_s + excerpt.duration_s
    first, last = (math.ceil(time_s / period_s) for time_s in ends_s)
    return period_s * np.arange(first, last, dtype=np.float64)


def search_period_s(excerpt: Excerpt, shortest_s: float, longest_s: float) -> tuple[float, float]:
    """Return the period, and the share of the power that repeats. Refuse if nothing does."""
    samples, rate_hz = excerpt.samples[:MOST_SEARCHED], excerpt.rate_hz
    if shortest_s * rate_hz < 2 or 4 * longest_s * rate_hz > len(samples):
        raise InputError(
            f"a period can be sought from {2 / rate_hz:g} to {len(samples) / 4 / rate_hz:g} s. "
            "Narrow the range of --every."
        )
    period, share = find_period(samples, shortest_s * rate_hz, longest_s * rate_hz)
    # Slow noise looks most like itself at the shortest lag, and has no peak beyond it.
    at_edge = period < shortest_s * rate_hz + 1
    if at_edge or share * math.sqrt(len(samples)) < LEAST_REPEATING:
        raise InputError(
            f"nothing in it repeats with a period from {shortest_s:g} to {longest_s:g} s. "
            "Widen the range of --every, or give the period or the triggers."
        )
    return period / rate_hz, share


def annotated(source: Source, text: str | None) -> Floats:
    """Return the starts of the annotations with this text, which may go unsaid if all share one."""
    texts = Counter(note.text for note in source.annotations)
    if not texts:
        raise InputError("it holds no annotations. Give the triggers' times with --triggers FILE.")
    if (text is None and len(texts) > 1) or (text is not None and text not in texts):
        found = ", ".join(f"'{name}' ({count})" for name, count in texts.most_common(8))
        raise InputError(f"its annotations are {found}. Choose one with --annotation TEXT.")
    return np.array([note.start_s for note in source.annotations if text in (None, note.text)])


def read_triggers(path: Path, text: str | None, recording: Source, config: Config) -> Floats:
    """Read the annotations of an EDF+ file, or a column of seconds. Errors name this file."""
    try:
        with path.open("rb") as file:
            head = file.read(8)
            content = b"" if head in EDF_STARTS else head + file.read()
    except OSError as error:
        raise InputError(f"{path}: the triggers cannot be read: {error.strerror}.") from error
    source = isoline.open_source(path, config=config) if head in EDF_STARTS else None
    try:
        if source is None:
            return _listed(content, text)
        return annotated(source, text) + _later_by_s(source, recording)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _later_by_s(source: Source, recording: Source) -> float:
    if source.started_at is None or recording.started_at is None:
        return 0.0
    own, other = (s.replace(tzinfo=None) for s in (source.started_at, recording.started_at))
    return (own - other).total_seconds()


def _listed(content: bytes, text: str | None) -> Floats:
    if text is not None:
        raise InputError("it is no EDF+ file, so it has no texts. Leave out --annotation.")
    lines = enumerate(content.decode("utf-8-sig", "replace").splitlines(), 1)
    rows = [(n, _cells(line)) for n, line in lines if line.strip() and not line.startswith("#")]
    column = 0
    if rows and not any(math.isfinite(_number(cell)) for cell in rows[0][1]):
        headings = [cell.strip().lower() for cell in rows.pop(0)[1]]
        column = next((headings.index(name) for name in _TIME_COLUMNS if name in headings), 0)
    times_s = [_number(cells[column]) if column < len(cells) else math.nan for _, cells in rows]
    cure = "Give one time in seconds on each line, or an EDF+ file."
    if not rows:
        raise InputError(f"it holds no triggers. {cure}")
    for (number, _), time_s in zip(rows, times_s, strict=True):
        if not math.isfinite(time_s):
            raise InputError(f"line {number} holds no time. {cure}")
    return np.unique(times_s)


def _cells(line: str) -> list[str]:
    if "," in line and not re.search(r"[;\t]", line):
        try:
            return next(csv.reader([line]))
        except csv.Error:
            return [line]
    return re.split(r"[;\t]" if re.search(r"[;\t]", line) else " +", line.strip())


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
