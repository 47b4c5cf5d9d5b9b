"""Measure how soon asystole, VT and extreme rates are known, and how much time goes unanalysed.

    python benchmarks/delays.py DATA/mitdb DATA/cinc2015 ...

A delay runs from the event's start, for asystole, and for the others from the beat that met its
definition, by Isoline's own beats.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import isoline

BEATS = {"ventricular_tachycardia": 5, "extreme_bradycardia": 5, "extreme_tachycardia": 17}
KINDS = "asystole", *BEATS


def delay_s(event: isoline.Event, beats_s: np.ndarray) -> float:
    """Return the delay. A rate that sets in at once can be met before its last beat."""
    own_s = beats_s[(beats_s >= event.start_s) & (beats_s <= event.end_s)]
    if event.kind == "asystole" or not len(own_s):
        return event.detected_s - event.start_s
    return event.detected_s - own_s[: BEATS[event.kind]][-1]


def main() -> None:
    """Print the unanalysed share of each folder, and the delays over them all."""
    delays_s = defaultdict(list)
    for folder in map(Path, sys.argv[1:]):
        total_s = unreadable_s = 0.0
        for header in sorted(folder.glob("*.hea")):
            recording = isoline.open_recording(header)
            samples_mv = np.vstack([block.samples_mv for block in recording.blocks()])
            findings = isoline.analyze(samples_mv, recording.rate_hz, keep_signals=False)
            total_s += len(samples_mv) / recording.rate_hz
            unreadable_s += findings.unreadable_s
            for event in findings.events:
                if event.kind in KINDS:
                    delays_s[event.kind].append(delay_s(event, findings.beats.time_s))
        print(f"{folder.name}: {unreadable_s / total_s:.2%} unanalysed")
    print("| Seconds | Events | Median | 90% | Longest |")
    for kind in KINDS:
        figures = np.percentile(delays_s[kind] or [np.nan], (50, 90, 100))
        print(f"| `{kind}` | {len(delays_s[kind])} | {' | '.join(f'{f:.1f}' for f in figures)} |")


if __name__ == "__main__":
    main()
