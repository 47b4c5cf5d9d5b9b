"""Trains the model that finds a pacemaker spike which tape has smeared into its QRS.

Only two training patients have such spikes. So more are made: a smeared pulse is put at the start
of other patients' wide beats, and the same beats without it are the counter-examples.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import signal

import isoline
from isoline_plugins.detectors.pacing import edges, smeared
from training.augment.variants import Variants
from training.data import records
from training.data.manifest import Data
from training.data.records import Record
from training.models import saving
from training.models.trees import Cases, Recipe

RECIPE = Recipe(
    edges.FEATURES, 192, 5, 0.1, rising=("abruptness", "width_s"), feature_share=0.4, least_leaf=60
)
EXCERPT_S = 120
LEAST_HZ = 150  # to show a spike
MOST_BEATS = 120  # of each class in one excerpt, since they are all alike
PACED_COPIES, HOST_COPIES, UNPACED_COPIES = 40, 24, 4
HOST_WIDTH_S, FUSION_WIDTH_S = 0.12, 0.09


def train(data: Data) -> None:
    """Print how single beats fare in patients left out, and save the model."""
    parts, groups = [], []
    for number, (record, variants) in enumerate(_sources(data)):
        for example in _examples(record, variants, np.random.default_rng([7, number]), data):
            cases = _cases(example, fold=record.fold)
            # With both real patients in one fold, its model has met only made spikes.
            is_real = "/" in record.labels
            parts.append(replace(cases, fold=0 * cases.fold) if is_real else cases)
            name = f"{record.patient} {example.variant}" if is_real else example.variant
            groups += [name] * len(cases.truth)
    cases, group = Cases.join(parts), np.array(groups)
    *by_fold, forest = RECIPE.grow_by_fold(cases)
    forest.save(saving.destination(smeared.MODEL, data))
    found = np.zeros(len(group), bool)
    for fold, model in enumerate(by_fold):
        found[cases.fold == fold] = model.log_odds(cases.rows[cases.fold == fold]) > 0
    for name in np.unique(group):
        paced, other = found[(group == name) & cases.truth], found[(group == name) & ~cases.truth]
        print(f"{name}: {paced.sum()} of {len(paced)} paced, {other.sum()} of {len(other)} others")


def _sources(data: Data) -> Iterator[tuple[Record, Variants]]:
    for number, record in enumerate(records.holters(data)):
        yield record, Variants(data, [8, number])
    for folder in ("ludb", "chapman", "cinc2015", "cinc2011"):
        for number, path in enumerate(data.records(folder)):
            yield replace(records.unmarked(path), variant=folder), Variants(data, [9, number])


def _examples(
    record: Record, variants: Variants, random: np.random.Generator, data: Data
) -> Iterator[Record]:
    if not len(record.beats_s):
        if len(_analyze(record).spikes_s) < 3:  # and so taken as unpaced
            yield record
            if record.samples_mv.shape[1] > 2:
                pair = record.samples_mv[:, random.permutation(12)[:2]]
                yield replace(record, samples_mv=pair)
        return
    yield record
    is_paced = "/" in record.labels
    for copy in range(data.copies(PACED_COPIES if is_paced else UNPACED_COPIES)):
        excerpt = variants.excerpt(record, EXCERPT_S)
        yield variants.noisy(excerpt, 0.4) if copy % 3 == 2 else variants.altered(excerpt)
    for copy in range(0 if is_paced or record.rate_hz < LEAST_HZ else data.copies(HOST_COPIES)):
        host = variants.altered(variants.excerpt(record, EXCERPT_S))
        host = host.retimed(
            host.samples_mv, host.rate_hz * (slow := random.uniform(0.65, 0.95)), 0, slow
        )
        least_width_s = HOST_WIDTH_S if copy % 4 else FUSION_WIDTH_S
        if host.rate_hz > LEAST_HZ and (made := _with_spikes(host, least_width_s, random)):
            yield made
            if copy % 2:
                yield replace(host, variant="slowed")


def _with_spikes(host: Record, least_width_s: float, random: np.random.Generator) -> Record | None:
    """Return the host with one pacemaker's smeared spike at the start of each wide beat."""
    beats = _analyze(host).beats
    beats = beats[(beats.width_s >= least_width_s) & (beats.rr_s > 0.45)]
    if len(beats) < 8:
        return None
    samples_mv, rate_hz = host.samples_mv.copy(), host.rate_hz
    at = np.rint(beats.time_s * rate_hz).astype(int)
    size_mv = np.median([np.ptp(samples_mv[max(i - 30, 0) : i + 30], axis=0) for i in at], axis=0)
    heights = size_mv * np.exp(random.uniform(np.log(0.04), np.log(0.9), len(size_mv)))
    clear = random.integers(len(heights))
    heights[clear] = max(heights[clear], size_mv[clear] * random.uniform(0.12, 0.3))
    spikes_s = beats.onset_s - random.uniform(-0.005, 0.05) + random.normal(0, 0.002, len(beats))
    time_s = np.arange(len(samples_mv)) / rate_hz
    for lead, height in enumerate(heights * random.choice([-1, 1], len(heights))):
        pulse_s, pulse = _smeared_pulse(random)
        for spike_s in spikes_s + random.normal(0, 0.004):  # the heads of a tape are skewed
            rows = slice(*time_s.searchsorted((spike_s, spike_s + pulse_s[-1])))
            wave = np.interp(time_s[rows] - spike_s, pulse_s, pulse)
            samples_mv[rows, lead] += height * random.normal(1, 0.08) * wave
    labels = np.full(len(beats), "/")
    return replace(host, variant="made", samples_mv=samples_mv, beats_s=beats.time_s, labels=labels)


def _smeared_pulse(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return a pulse of height 1 and its decaying tail, through a recorder of 25 to 70 Hz."""
    time_s = np.arange(300) / 1000
    tail = np.exp(-time_s / np.exp(random.uniform(np.log(0.005), np.log(0.07))))
    pulse = tail * random.choice([0.01, 0.04, 0.15, 0.4, -0.02, -0.06])
    pulse[0] = 1
    band = signal.bessel(random.integers(2, 5), random.uniform(25, 70), fs=1000, norm="mag")
    pulse = signal.lfilter(*band, pulse)
    return time_s, pulse / np.abs(pulse).max()


def _analyze(record: Record) -> isoline.Findings:
    return isoline.analyze(record.samples_mv, record.rate_hz, config=_STAGES_ALONE)


def _cases(record: Record, fold: int) -> Cases:
    findings = _analyze(record)
    beats, signals = findings.beats, findings.signals
    assert signals is not None
    truth, usable = np.zeros(len(beats), bool), beats.label != "/"
    if len(record.beats_s):
        index, distance_s = records.nearest(beats.time_s, record.beats_s)
        truth = (record.labels[index] == "/") & (distance_s < 0.15)
        usable &= record.scored(beats.time_s) & (truth | (record.variant != "made"))
    wide = beats.width_s >= smeared.WIDE_S
    most = MOST_BEATS * (4 if record.variant == "original" else 1)
    random = np.random.default_rng(len(beats))
    kinds = (truth, most), (~truth & wide, most), (~truth & ~wide, most // 6)
    chosen = np.concatenate([random.permutation(np.flatnonzero(usable & k))[:n] for k, n in kinds])
    rows = edges.describe(signals, beats.time_s[chosen], beats.width_s[chosen])
    return Cases(rows, truth[chosen], np.ones(len(rows)), np.full(len(rows), fold))


_STAGES_ALONE = isoline.load_config(
    None,
    {
        f"detectors.{kind.name}.enabled": False
        for kind, _ in isoline.load_config().enabled(isoline.Detector)
    },
)
