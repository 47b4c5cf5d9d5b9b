"""Builds one folder by its recipe."""

import csv
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import wfdb

from training.data import manifest
from training.prepare.recipes import RECIPES, Recipe

MISSING_SAMPLE = -(2**15)  # in WFDB's format 16


class DownloadError(Exception):
    """A file of the download is absent or damaged."""


def build(physionet: Path, data: Path, folder: str) -> int:
    """Write the records of a folder, and return how many there are."""
    entry, recipe = manifest.read()["folders"][folder], RECIPES[folder]
    source, target = physionet / entry["source"], data / folder
    names = sorted(manifest.names(folder) + manifest.names(folder, "test_only"))
    # Deepest first, so that an old copy in a subfolder loses to the record itself.
    headers = sorted((source / recipe.within).rglob("*.hea"), key=lambda path: -len(path.parts))
    found = {header.stem: header for header in headers}
    label, table = recipe.label, None
    if recipe.table:
        with _reading(table := source / recipe.table[0], entry["source"]):
            label = recipe.table[1](table)
    rows = []
    for name in names:
        header = found.get(name, source / recipe.within / f"{name}.hea")
        with _reading(header, entry["source"]):
            comments = wfdb.rdheader(str(header.with_suffix(""))).comments
        target.mkdir(parents=True, exist_ok=True)
        _write_record(header, folder, target)
        if label:
            with _reading(table or header, entry["source"], f"has no diagnosis for {name}"):
                rows.append((name, " ".join(label(name, comments))))
    for name in manifest.names(folder, "p_waves"):
        _copy(physionet / entry["p_wave_source"] / f"{name}.pwave", entry["p_wave_source"], target)
    if label:
        with (target / "labels.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("record", "labels"), *rows])
    return len(names)


@contextmanager
def _reading(file: Path, source: str, fault: str = "is damaged or cut short") -> Iterator[None]:
    fetch = f"wget -r -N -c -np https://physionet.org/files/{source}/"
    try:
        yield
    except FileNotFoundError as error:
        raise DownloadError(
            f"{error.filename or file} is missing. Fetch it with `{fetch}`, and give the folder "
            "physionet.org/files as PHYSIONET."
        ) from error
    except OSError:
        raise
    except Exception as error:  # wfdb raises every kind, and Exception itself
        raise DownloadError(f"{file} {fault} ({error}). Delete it and run `{fetch}`.") from error


def _copy(file: Path, source: str, target: Path) -> None:
    with _reading(file, source):
        shutil.copyfile(file, target / file.name)


def _write_record(header: Path, folder: str, target: Path) -> None:
    recipe, source = RECIPES[folder], manifest.read()["folders"][folder]["source"]
    name, path = header.stem, str(header.with_suffix(""))
    if recipe.copied != ("hea",):
        with _reading(header, source, "or its signal file is damaged or cut short"):
            record = _read_signal(path, recipe)
        if not recipe.copied:
            _write_signal(record, name, target)
    for ending in recipe.copied:
        _copy(header.with_suffix(f".{ending}"), source, target)
    for annotator in recipe.annotators:
        file = header.with_suffix(f".{annotator}")
        if annotator == "atr" and name in manifest.names(folder, "without_beats"):
            continue
        if not recipe.span_s:
            _copy(file, source, target)
            continue
        first, end = (round(time_s * record.fs) for time_s in recipe.span_s)
        with _reading(file, source):
            marks = wfdb.rdann(path, annotator, first, end - 1, shift_samps=True)
        kept = {key: getattr(marks, key) for key in ("symbol", "subtype", "aux_note", "fs")}
        wfdb.wrann(name, annotator, marks.sample, **kept, write_dir=str(target))


def _read_signal(path: str, recipe: Recipe) -> wfdb.Record:
    header = wfdb.rdheader(path)
    first, end = (round(t * header.fs) for t in recipe.span_s) if recipe.span_s else (0, None)
    channels = None
    if recipe.leads:
        leads = recipe.leads(Path(path).name, header.sig_name)
        channels = [header.sig_name.index(lead) for lead in leads]
    return wfdb.rdrecord(path, first, end, channels, physical=False)


def _write_signal(record: wfdb.Record, name: str, target: Path) -> None:
    """Keep the integers, under a header that states every gain and tells the leads apart."""
    leads = record.sig_name
    if None in leads or len(set(leads)) < len(leads):
        leads = [f"{lead or 'ECG'}{number}" for number, lead in enumerate(leads, 1)]
    wfdb.wrsamp(
        name,
        record.fs,
        ["mV"] * len(leads),
        leads,
        d_signal=np.where(np.isnan(record.dac()), MISSING_SAMPLE, record.d_signal),
        fmt=["16"] * len(leads),
        adc_gain=record.adc_gain,
        baseline=record.baseline,
        write_dir=str(target),
    )
