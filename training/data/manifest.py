"""Says which records may be trained on, whose they are, and in which fold each patient lies."""

import csv
import tomllib
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

FILE = Path(__file__).parents[1] / "manifest.toml"
FOLDS = 4
TRIAL_RECORDS = {"mitdb": "107 201 207 208", "vfdb": "418 426", "svdb": "801 822", "noise": "bw ma"}
TRIAL_STRIPS = 12


@cache
def read() -> dict[str, Any]:
    """Return the manifest as it is written."""
    return tomllib.loads(FILE.read_text(encoding="utf-8"))


def names(folder: str, use: str = "records") -> list[str]:
    """Return the records of a folder that are trained on, or those that are ``test_only``."""
    return read()["folders"][folder].get(use, "").split()


@cache
def patient_of(folder: str, name: str) -> str:
    """Return a name that all records of one person share, in whichever database."""
    key = f"{folder}/{name}"
    return next((group[0] for group in read()["same_patient"] if key in group), key)


@cache
def fold_of(folder: str, name: str) -> int:
    """Return the fold of a record's patient. Those of a database are dealt out in turn."""
    home, _, first = patient_of(folder, name).rpartition("/")
    listed = names(home) if home in read()["folders"] else []
    return (listed.index(first) if first in listed else zlib.crc32(first.encode())) % FOLDS


@dataclass(frozen=True)
class Data:
    """The folder of recordings, as the manifest lets training see it.

    `work` takes what one part of training leaves for another. A trial sees only a few records,
    which shows that training runs and nothing more.
    """

    root: Path
    work: Path
    is_trial: bool = False

    def records(self, folder: str) -> list[Path]:
        """Return the paths, without an ending, of the records to learn from."""
        listed = names(folder)
        if self.is_trial:
            few = TRIAL_STRIPS if (self.root / folder / "labels.csv").exists() else 2
            listed = TRIAL_RECORDS.get(folder, "").split() or listed[:few]
        return [self.root / folder / name for name in listed]

    def labelled(self, folder: str) -> list[tuple[Path, set[str]]]:
        """Return the strips to learn from, each with its labels."""
        with (self.root / folder / "labels.csv").open(encoding="utf-8") as file:
            labels = {row["record"]: set(row["labels"].split()) for row in csv.DictReader(file)}
        return [(path, labels[path.name]) for path in self.records(folder)]

    def copies(self, count: int) -> int:
        """Return how many altered copies of something to make."""
        return min(count, 1) if self.is_trial else count

    def missing(self) -> list[Path]:
        """Return the headers that the manifest names and the folder lacks."""
        paths = (path for folder in read()["folders"] for path in self.records(folder))
        return [header for path in paths if not (header := path.with_suffix(".hea")).exists()]
