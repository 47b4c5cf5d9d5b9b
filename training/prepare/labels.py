"""Turns each database's own diagnoses into the words of `labels.csv`."""

import csv
import re
from collections.abc import Callable
from pathlib import Path

# Takes a record's name and the comments of its header. Raises LookupError if it finds no diagnosis.
Labeller = Callable[[str, list[str]], list[str]]

SNOMED = {
    "164889003": "atrial_fibrillation",
    "164890007": "atrial_flutter",
    "233917008": "av_block",
    "270492004": "av_block_1",
    "27885002": "av_block_3",
}
SCP = {
    "AFIB": "atrial_fibrillation",
    "AFLT": "atrial_flutter",
    "1AVB": "av_block_1",
    "3AVB": "av_block_3",
    "CLBBB": "bundle_branch_block",
    "CRBBB": "bundle_branch_block",
    "PACE": "paced_rhythm",
}
LUDB = {
    r"atrial fibrillation": "atrial_fibrillation",
    r"atrial flutter": "atrial_flutter",
    r"\bi degree av.block": "av_block_1",
    r"\biii degree av.block": "av_block_3",
    r"pacing|p-synchrony": "paced_rhythm",
}
ALARMS = {
    "Asystole": "asystole",
    "Bradycardia": "extreme_bradycardia",
    "Tachycardia": "extreme_tachycardia",
    "Ventricular_Flutter_Fib": "ventricular_fibrillation",
    "Ventricular_Tachycardia": "ventricular_tachycardia",
}
VERDICTS = {"True alarm": "true", "False alarm": "false"}
CLASSES_2017 = {"N": "normal", "A": "atrial_fibrillation", "O": "other", "~": "noise"}


def chapman(name: str, comments: list[str]) -> list[str]:
    """Read a comment such as ``Dx: 164889003,59118001``."""
    line = dict(comment.partition(":")[::2] for comment in comments)["Dx"]
    return sorted({SNOMED[code] for code in re.findall(r"\d+", line) if code in SNOMED})


def ludb(name: str, comments: list[str]) -> list[str]:
    """Read the sentences that follow ``<diagnoses>:``."""
    text = "\n".join(comments).lower().split("<diagnoses>:")[1]
    return sorted(label for pattern, label in LUDB.items() if re.search(pattern, text))


def cinc2015(name: str, comments: list[str]) -> list[str]:
    """Read the two comments: the alarm, and whether it was true."""
    return [ALARMS[comments[0]], VERDICTS[comments[1]]]


def ptbxl(table: Path) -> Labeller:
    """Read the statements, whatever their likelihood: that of a rhythm is given as 0."""
    with table.open(encoding="utf-8", newline="") as file:
        codes = {
            Path(row["filename_lr"]).name: re.findall(r"'(\w+)'", row["scp_codes"])
            for row in csv.DictReader(file, restval="")
        }
    return lambda name, _: sorted({SCP[code] for code in codes[name] if code in SCP})


def cinc2017(table: Path) -> Labeller:
    """Read lines such as ``A00/A00001,N``."""
    lines = table.read_text(encoding="utf-8").split()
    classes = {Path(name).name: code for name, _, code in (line.partition(",") for line in lines)}
    return lambda name, _: [CLASSES_2017[classes[name]]]
