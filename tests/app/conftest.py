import json
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from isoline_app.cli import main


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ISOLINE_DB", raising=False)
    monkeypatch.delenv("ISOLINE_DEBUG", raising=False)


@pytest.fixture
def isoline(capsys, monkeypatch):
    """Run the command in this process, which spares each test the loading of the engine."""

    def isoline(*arguments):
        monkeypatch.setattr(sys, "argv", ["isoline", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return Run(exit_.value.code, *capsys.readouterr())

    return isoline


@pytest.fixture
def record(tmp_path):
    """Save a simulation as a WFDB record, and return its header."""

    def record(name, ecg):
        header = tmp_path / f"{name}.hea"
        header.parent.mkdir(exist_ok=True)
        np.round(ecg.samples_mv * 1000).astype("<i2").tofile(header.with_suffix(".dat"))
        stem = header.stem
        signals = [f"{stem}.dat 16 1000/mV 16 0 0 0 0 {lead}\n" for lead in ecg.leads]
        header.write_text(f"{stem} {len(signals)} {ecg.rate_hz}\n{''.join(signals)}")
        return header

    return record
