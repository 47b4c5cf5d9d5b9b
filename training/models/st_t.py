"""Learns the Karhunen-Loève basis of the ST-T complex from the QT Database."""

import numpy as np
import wfdb

import isoline
from isoline.adaptive import learn_basis
from isoline.config.loading import PluginEntry
from isoline_plugins.detectors.st_t import StT
from isoline_plugins.detectors.st_t.grid import LEAST_BEATS, TERMS
from isoline_plugins.detectors.st_t.levels import BASIS_FILE, complexes_mv
from isoline_plugins.detectors.st_t.tracker import Tracker
from training.data.manifest import FOLDS, Data
from training.models import saving


def complexes(samples_mv: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return a signal's average complexes, scaled so that each patient counts the same."""
    found = []
    tracker = Tracker(samples_mv.shape[1], StT.Settings().memory_beats)

    class Collector(StT):
        def detect(self, view: isoline.View, report: isoline.Report) -> None:
            if (cells := tracker.advance(view)) is not None:
                found.append(complexes_mv(cells)[cells.beats >= LEAST_BEATS])

    needed = "pacing", "ventricular_beats"
    entries = isoline.load_config().entries
    kept = [e for e in entries if e.section == "stages" or e.plugin.name in needed]
    config = isoline.Config((*kept, PluginEntry("detectors", Collector, True, StT.Settings())))
    isoline.analyze(samples_mv, rate_hz, config=config, keep_signals=False)
    rows = np.concatenate(found)
    return rows / np.linalg.norm(rows) if len(rows) else rows


def train(data: Data) -> None:
    """Write the basis, and print how much of an unseen patient's energy its first terms hold."""
    records = (wfdb.rdrecord(str(path)) for path in data.records("qtdb"))
    patients = [rows for r in records if len(rows := complexes(r.p_signal, r.fs))]
    held = []
    for fold in range(FOLDS):
        others = [rows for index, rows in enumerate(patients) if index % FOLDS != fold]
        basis = learn_basis(np.concatenate(others), TERMS)
        held += [((rows @ basis.T) ** 2).sum(axis=0).cumsum() for rows in patients[fold::FOLDS]]
    print(f"ST-T, {len(patients)} patients; energy by terms:", np.mean(held, axis=0).round(3))
    np.savez(
        saving.destination(BASIS_FILE, data),
        basis=learn_basis(np.concatenate(patients), TERMS).astype(np.float32),
    )
