"""Score ventricular fibrillation against reference episodes, and measure how soon it is known.

    python benchmarks/ventricular_fibrillation.py DATA/cudb DATA/nsrdb ...

As in EC57, any overlap is a hit. Reference episodes under 4 s and ventricular tachycardia are
unscored. A record without labels is taken to have no fibrillation. Needs `wfdb`.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import wfdb

import isoline

KIND = "ventricular_fibrillation"
STEPS_PER_S = 50


def runs(flags: np.ndarray) -> list[slice]:
    """Return the stretches that are true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]


def reference(record: Path, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Return which steps are fibrillation, and which are scored."""
    bracketed, named, tachycardia = np.zeros((3, steps), bool)
    if record.with_suffix(".atr").exists():
        marks = wfdb.rdann(str(record), "atr")
        for at, symbol, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True):
            step, rhythm = round(at / marks.fs * STEPS_PER_S), note.strip("\0 ")
            if symbol in "[]":
                bracketed[step:] = symbol == "["
            elif rhythm.startswith("(") and rhythm != "(NOISE":
                named[step:], tachycardia[step:] = rhythm.startswith("(VF"), rhythm == "(VT"
    true, scored = bracketed | named, ~tachycardia
    for rows in runs(true):
        if rows.stop - rows.start < 4 * STEPS_PER_S:
            scored[max(rows.start - STEPS_PER_S, 0) : rows.stop + STEPS_PER_S] = False
    return true, scored


def score(record: Path, config: isoline.Config) -> tuple[Counter[str], list[float]]:
    """Return counts of episodes and steps, and the delay from each onset that was found."""
    read = wfdb.rdrecord(str(record), return_res=32)
    findings = isoline.analyze(read.p_signal, read.fs, config=config, keep_signals=False)
    true, scored = reference(record, round(read.sig_len / read.fs * STEPS_PER_S))
    known_s = np.full(len(true), np.inf)
    for event in findings.events:
        if event.kind == KIND:
            rows = slice(round(event.start_s * STEPS_PER_S), round(event.end_s * STEPS_PER_S))
            known_s[rows] = event.detected_s
    found = np.isfinite(known_s)
    both = true & found & scored
    counts = Counter(steps=len(true), both=both.sum())
    for side, flags in (("true", true), ("found", found)):
        counts[f"{side}_steps"] = (flags & scored).sum()
        counts[side] = sum(scored[rows].any() for rows in runs(flags))
        counts[f"{side}_hit"] = sum(both[rows].any() for rows in runs(flags))
    hits = [rows for rows in runs(true) if both[rows].any()]
    return counts, [known_s[rows].min() - rows.start / STEPS_PER_S for rows in hits]


def summary(folder: Path, config: isoline.Config) -> str:
    """Return the figures of one database."""
    counts, delays_s = Counter[str](), []
    for header in sorted(folder.glob("*.hea")):
        more, later_s = score(header.with_suffix(""), config)
        counts.update(more)
        delays_s += later_s
    text = (
        f"{folder.name}, {counts['steps'] / STEPS_PER_S / 3600:.1f} h: {counts['true_hit']} of "
        f"{counts['true']} episodes found; {counts['found'] - counts['found_hit']} of "
        f"{counts['found']} events false"
    )
    if delays_s:
        shares = (100 * counts["both"] / counts[f"{side}_steps"] for side in ("true", "found"))
        text += "\n  duration: Se {:.1f}, +P {:.1f}".format(*shares)
        points = np.percentile(delays_s, [0, 25, 50, 75, 90, 100])
        text += "\n  delay, s: least {:.1f}, quartiles {:.1f} {:.1f} {:.1f}, ".format(*points[:4])
        text += "90% {:.1f}, most {:.1f}; ".format(*points[4:])
        text += f"{sum(delay_s <= 8 for delay_s in delays_s)} of {len(delays_s)} within 8 s"
    return text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folders", type=Path, nargs="+")
    entries = isoline.load_config().entries
    needed = (e for e in entries if e.section != "detectors" or e.plugin.name == KIND)
    alone = isoline.Config(tuple(needed))
    for chosen in parser.parse_args().folders:
        print(summary(chosen, alone))
