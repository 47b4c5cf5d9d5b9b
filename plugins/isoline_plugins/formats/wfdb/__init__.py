"""WFDB records. The wfdb package is not used: importing it takes longer than reading a day."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.formats.wfdb.header import Header, Signal, is_header, read_header
from isoline_plugins.formats.wfdb.signals import SignalFile, invalid_value

_SAMPLES_PER_READ = 1 << 19


class Wfdb(isoline.Format):
    """Reads WFDB (PhysioNet) records, given their .hea header."""

    name = "wfdb"

    def recognises(self, path: Path, head: bytes) -> bool:
        return is_header(head)

    def open(self, path: Path) -> isoline.Source:
        header = read_header(path)
        files = [SignalFile(list(group)) for _, group in groupby(header.signals, lambda s: s.file)]
        if len({file.path for file in files}) < len(files):
            raise isoline.InputError("the signals of one file must be listed together. Mend it.")
        held = min((file.count_frames() for file in files), default=0)
        frames = min(held, header.frames or held)
        notes = []
        if frames < (header.frames or 0):
            notes.append(f"It is cut short: {frames:,} of {header.frames:,} samples are there.")
        return isoline.Source(
            channels=[_channel(signal, header) for signal in header.signals],
            read=partial(_read, files, frames),
            duration_s=frames / header.frame_rate_hz if header.frame_rate_hz else None,
            started_at=header.started_at,
            presume_ecg=True,
            notes=notes,
            files=[file.path for file in files],
        )


def _channel(signal: Signal, header: Header) -> isoline.Channel:
    return isoline.Channel(
        name=signal.name,
        rate_hz=header.frame_rate_hz and header.frame_rate_hz * signal.per_frame,
        unit=signal.unit if signal.gain else None,
        scale=1 / (signal.gain or 1),
        zero=signal.baseline,
        missing=invalid_value(signal),
    )


def _read(
    files: Sequence[SignalFile], frames: int, positions: Sequence[int]
) -> Iterator[NDArray[Any]]:
    places = [(file, column) for file in files for column in range(len(file.signals))]
    wanted = [places[position] for position in positions]
    if len({file.signals[column].per_frame for file, column in wanted}) > 1:
        raise isoline.InputError("its channels differ in rate. Choose with --leads.")
    needed = list(dict.fromkeys(file for file, _ in wanted))
    frame_samples = sum(signal.per_frame for file in needed for signal in file.signals)
    step = 2 * max(_SAMPLES_PER_READ // (2 * frame_samples), 1)
    for parts in zip(*(file.read(frames, step) for file in needed), strict=True):
        columns = dict(zip(needed, parts, strict=True))
        yield np.column_stack([columns[file][column] for file, column in wanted])
