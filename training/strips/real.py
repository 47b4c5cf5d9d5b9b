"""Real recordings, with what their labellers said. The first pass fills in what is plain.

So their P-waves, and the beats of the strips that have none marked, are model-labelled.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

import isoline
from isoline_plugins.detectors.overread.classes import (
    FRAME_S,
    HEADS,
    RATE_HZ,
    WINDOW,
    WINDOW_S,
    AtrialClass,
    BeatClass,
    BlockClass,
    TraceClass,
    WaveClass,
)
from training.data import atrial_corpus, records, tachycardias, vf_corpus
from training.data.manifest import Data
from training.data.records import Record
from training.strips.truth import ANY, ANY_BEAT, FRAMES_S, NOT_FIBRILLATING, Mark, Truth, one_of
from training.strips.waves import RATE_HZ as CLEAN_HZ
from training.strips.waves import Library

STRIPS = "chapman", "ptbxl", "ludb", "cinc2017", "cinc2017_more", "cinc2015", "cinc2011"
FROM_ABOVE = one_of(BeatClass.NORMAL, BeatClass.ATRIAL, BeatClass.JUNCTIONAL)
CLASSES = {
    "N": one_of(BeatClass.NORMAL),
    "n": FROM_ABOVE,
    "S": one_of(BeatClass.ATRIAL, BeatClass.JUNCTIONAL),
    "V": one_of(BeatClass.VENTRICULAR),
    "/": one_of(BeatClass.VENTRICULAR, BeatClass.NORMAL),
    "F": one_of(BeatClass.VENTRICULAR, BeatClass.NORMAL),
    "?": ANY_BEAT,
    "Q": ANY,
}
DISORDER = one_of(AtrialClass.FIBRILLATION, AtrialClass.FLUTTER)
SURE_LOG_ODDS = 2.0


@dataclass
class Source:
    """Cleaned leads as (leads, samples), where each is bad as (leads, frames), and the truth."""

    samples_mv: np.ndarray
    is_bad: np.ndarray
    truth: Truth
    moments_s: np.ndarray  # that a window should often hold

    def __post_init__(self) -> None:
        self.samples_mv = ndimage.convolve1d(self.samples_mv, [0.25, 0.5, 0.25]).astype("f4")
        self._marks = [np.reshape(m, (-1, 3)) for m in (self.truth.beats, self.truth.waves)]

    def window(self, random: np.random.Generator) -> tuple[np.ndarray, Truth]:
        """Return any stretch of any lead, a little faster or slower, and blank beyond its ends."""
        speed, length_s = 2 ** random.uniform(-0.25, 0.25), self.samples_mv.shape[1] / CLEAN_HZ
        spare_s = length_s - speed * WINDOW_S
        start_s = random.uniform(min(spare_s, 0), max(spare_s, 0))
        if len(self.moments_s) and spare_s > 0 and random.random() < 0.7:
            start_s = np.clip(random.choice(self.moments_s) - random.uniform(2, 28), 0, spare_s)
        marks, beats_s = self._marks, self._marks[0][:, 0]
        times_s, frames_s = (start_s + speed * t for t in (np.arange(WINDOW) / RATE_HZ, FRAMES_S))
        if length_s < 15 and len(beats_s) > 5 and random.random() < 0.75:
            # A short strip is joined to itself, from one QRS to another.
            first_s, loop_s = beats_s[1], beats_s[-2] - beats_s[1]
            times_s, frames_s = (first_s + (t - first_s) % loop_s for t in (times_s, frames_s))
            marks = [_looped(rows, first_s, loop_s) for rows in marks]
        leads = random.integers(len(self.samples_mv), size=2)
        places = (times_s * CLEAN_HZ).clip(0, self.samples_mv.shape[1] - 1.001)
        before, after = (self.samples_mv[leads[:, None], places.astype(int) + k] for k in (0, 1))
        share = random.choice([0, 0, random.normal(0, 0.7)]) * (leads[0] != leads[1])
        samples_mv = np.array([1, share]) @ (before + (places % 1) * (after - before))
        samples_mv[(times_s < 0) | (times_s > length_s)] = 0
        at = (frames_s / FRAME_S).astype(int).clip(0, self.truth.frames.shape[1] - 1)
        truth = Truth(self.truth.frames[:, at])
        is_unseen = self.is_bad[leads[: 1 + bool(share)]][:, at].any(axis=0)
        is_unseen |= (frames_s < 0.1) | (frames_s > length_s - 0.1)
        truth.frames[:-1, is_unseen] = ANY
        truth.frames[-1, is_unseen] |= NOT_FIBRILLATING
        for kept, rows in zip((truth.beats, truth.waves), marks, strict=True):
            rows = rows[slice(*rows[:, 0].searchsorted([start_s, start_s + speed * WINDOW_S]))]
            rows = (rows - [start_s, 0, 0]) / [speed, 1, speed]
            kept += rows[~is_unseen.take((rows[:, 0] / FRAME_S).astype(int), mode="clip")].tolist()
        return samples_mv, truth


def _looped(marks: np.ndarray, first_s: float, loop_s: float) -> np.ndarray:
    inside = marks[(marks[:, 0] >= first_s) & (marks[:, 0] < first_s + loop_s - 1e-6)]
    turns = int(1.5 * WINDOW_S / loop_s) + 1
    return np.vstack([inside + np.array([turn * loop_s, 0, 0]) for turn in range(-turns, turns)])


def holters(data: Data, library: Library, folds: range) -> Iterator[Source]:
    """Yield the long records whose beats people classed, and put their waves in the library."""
    for record in (record for record in atrial_corpus.classed(data) if record.fold in folds):
        findings = isoline.analyze(record.samples_mv, record.rate_hz)
        truth = Truth.uneventful(record.duration_s)
        if record.source != "mitdb":  # the others have no rhythms marked
            for event in (e for e in findings.events if e.kind in atrial_corpus.NO_P_WAVES):
                truth.set(AtrialClass, event.start_s - 5, event.end_s + 5, ANY)
        for rhythm, kind in zip(records.FIBRILLATING, list(AtrialClass)[1:], strict=True):
            path = data.root / record.source / record.patient
            for span_s in records.rhythm_spans(path, rhythm.__eq__):
                truth.set(AtrialClass, *span_s, one_of(kind))
        if "/" in record.labels or record.patient in atrial_corpus.ATRIA_UNLABELLED:
            truth.set(AtrialClass, 0, np.inf, ANY)
        source = _labelled(record, findings, truth)
        source.is_bad[:] = False  # people could read it, noise and all
        nearest, off_s = records.nearest(findings.beats.time_s, record.beats_s)
        library.add(findings, np.where(off_s < 0.1, record.labels[nearest], "Q"))
        yield source


def strips(data: Data, library: Library, folder: str) -> Iterator[Source]:
    """Yield the strips of a database, of which people gave no more than the rhythm."""
    is_labelled = (data.root / folder / "labels.csv").exists()
    listed = data.labelled(folder) if is_labelled else [(p, set()) for p in data.records(folder)]
    for path, labels in listed:
        if labels.isdisjoint({"noise", "ventricular_fibrillation"}):
            yield _strip(path, labels, library)


def _strip(path: Path, labels: set[str], library: Library) -> Source:
    record, folder = records.unmarked(path), path.parent.name
    findings = isoline.analyze(record.samples_mv, record.rate_hz)
    beats, truth = findings.beats, Truth.uneventful(record.duration_s)
    called, has_many_leads = beats.label.copy(), record.samples_mv.shape[1] > 2
    in_disorder = not labels.isdisjoint(atrial_corpus.NO_P_WAVES)
    is_ward = folder in ("cinc2015", "cinc2011")
    if not (in_disorder or "paced_rhythm" in labels) and folder != "cinc2011":
        library.add(findings, np.where((called == "V") & ("false" in labels), "Q", called))
    if in_disorder:
        is_sure = labels == {"atrial_fibrillation"} and folder != "chapman"
        truth.set(AtrialClass, 0, np.inf, one_of(AtrialClass.FIBRILLATION) if is_sure else DISORDER)
        called[called == "S"] = "N"
    elif is_ward or "paced_rhythm" in labels:
        truth.set(AtrialClass, 0, np.inf, ANY)
    if is_ward or labels & {"other", "av_block", "av_block_3"}:
        is_led = np.isin(np.arange(len(beats)), beats.time_s.searchsorted(findings.p_waves.time_s))
        called[(called == "N") & ~(is_led & (beats.rr_s > 0.45))] = "n"
    if not has_many_leads:
        called[(called == "V") | (beats.misfit > 0.3)] = "?"
        called[called == "S"] = "n"
    called[beats.shape["qrs_log_odds"] < SURE_LOG_ODDS] = "Q"
    # Where the first pass has no beat for long, it may have missed one.
    edges_s = [0, *beats.time_s, record.duration_s]
    longest_s = min(1.6 * np.median(np.diff(edges_s)), 2.0) if is_ward else 2.0
    unscored_s = tuple((a + 0.2, b - 0.2) for a, b in pairwise(edges_s) if b - a > longest_s)
    marked = Record(folder, path.name, "", record.samples_mv, 1, beats.time_s, called, unscored_s)
    source = _labelled(marked, findings, truth)
    if labels & {"av_block", "av_block_3"} or is_ward:
        truth.set(BlockClass, 0, np.inf, ANY)
    return source


def _labelled(record: Record, findings: isoline.Findings, truth: Truth) -> Source:
    """Mark the beats of a record, and the P-waves of which the first pass is sure."""
    beats, waves = findings.beats, findings.p_waves
    time_s, rise_s = record.beats_s.copy(), np.full(len(record.beats_s), np.nan)
    if len(beats):  # the first pass has each beat at its middle
        nearest, off_s = records.nearest(time_s, beats.time_s)
        is_found, own = off_s < 0.1, beats[nearest]
        time_s[is_found], rise_s[is_found] = (
            own.time_s[is_found],
            (own.time_s - own.onset_s)[is_found],
        )
    truth.set(TraceClass, 0, np.inf, one_of(TraceClass.CLEAR, TraceClass.DISTURBED))
    atria = truth.frames[HEADS.index(AtrialClass)].take((time_s / FRAME_S).astype(int), mode="clip")
    edges_s, labels = np.array([0, *time_s]), record.labels
    rows = waves.time_s.searchsorted(edges_s)
    truth.set(WaveClass, edges_s[-1], np.inf, ANY)
    for i, label in enumerate(labels):
        span_s, own = edges_s[i : i + 2], waves[rows[i] : rows[i + 1]]
        classes, is_disordered = CLASSES[label], not atria[i] & one_of(AtrialClass.ORDERLY)
        is_led = len(own) == 1 and own.conducted[0] and own.log_odds[0] > SURE_LOG_ODDS
        if is_disordered:
            classes = CLASSES["N"] if label == "n" else classes
        elif is_led and label in "NS":
            kind = WaveClass.SINUS if label == "N" else WaveClass.ECTOPIC
            truth.set(
                WaveClass, *span_s, 1 if labels[i - 1] in "NS" and _is_short(edges_s, i) else ANY
            )
            truth.waves.append(Mark(own.time_s[0], one_of(kind), own.time_s[0] - own.onset_s[0]))
            classes = one_of(BeatClass.ATRIAL) if label == "S" and own.pr_s[0] > 0.12 else classes
        else:
            truth.set(WaveClass, *span_s, ANY)
        if len(own) > 1 and labels[i - 1] in "Nn" and not is_disordered:
            truth.set(BlockClass, *span_s, ANY)
        truth.beats.append(Mark(time_s[i], classes, rise_s[i]))
    for span_s in record.unscored_s:
        for head in HEADS:
            truth.set(head, *span_s, ANY)
    signals = findings.signals
    at = (np.arange(truth.frames.shape[1]) * FRAME_S * CLEAN_HZ).astype(int)
    is_bad = signals.quality.take(at, axis=0, mode="clip").T != isoline.Quality.GOOD
    return Source(signals.clean_mv.T, is_bad, truth, time_s[np.isin(labels, ["S", "V"])])


def _is_short(edges_s: np.ndarray, i: int) -> bool:
    """Tell whether an interval is no pause, which might hide a blocked P-wave."""
    return i > 0 and edges_s[i + 1] - edges_s[i] < 1.3 * (edges_s[i] - edges_s[i - 1])


def tachycardia(data: Data) -> Iterator[Source]:
    """Yield real ventricular tachycardia, with its beats."""
    for record in tachycardias.excerpts(data):
        truth = Truth.uneventful(record.duration_s)
        truth.set(WaveClass, 0, np.inf, ANY)
        truth.set(AtrialClass, 0, np.inf, ANY)
        source = _labelled(record, isoline.analyze(record.samples_mv, record.rate_hz), truth)
        source.is_bad[:] = False
        yield source


def fibrillation(data: Data) -> Iterator[Source]:
    """Yield ventricular fibrillation and what passes for it, of which nothing else is known."""
    known = vf_corpus.Truth
    for strip in vf_corpus.strips(data):
        is_there = (strip.rhythm == known.FIBRILLATION).any()
        if not (is_there or strip.source == "vfdb" or strip.variant == "tremor"):
            continue
        duration_s = len(strip.samples_mv) / strip.rate_hz
        truth = Truth.uneventful(duration_s)
        at = np.arange(truth.frames.shape[1]) * FRAME_S * vf_corpus.MARKS_PER_S
        rhythm = strip.rhythm.take(at.astype(int), mode="clip")
        truth.frames[:] = ANY
        is_open = (rhythm == known.UNKNOWN) | (rhythm == known.TACHYCARDIA) & (
            strip.variant != "original"
        )
        trace = truth.frames[HEADS.index(TraceClass)]
        trace[~is_open] = NOT_FIBRILLATING
        trace[rhythm == known.FIBRILLATION] = one_of(TraceClass.FIBRILLATION)
        truth.frames[HEADS.index(BeatClass), rhythm == known.FIBRILLATION] = 1
        clean_mv = np.nan_to_num(isoline.clean(strip.samples_mv, strip.rate_hz))
        clean_mv = signal.resample_poly(clean_mv, CLEAN_HZ, round(strip.rate_hz)).T
        changes_s = np.flatnonzero(np.diff(rhythm == known.FIBRILLATION)) * FRAME_S
        yield Source(clean_mv, np.zeros((len(clean_mv), len(rhythm)), bool), truth, changes_s)
