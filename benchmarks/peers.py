"""The other programs, each finding the beats of a record's first lead with its defaults.

python -m benchmarks.peers NAME RECORD... [--annotations DIR]
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import wfdb


def sleepecg(signal: np.ndarray, rate_hz: int) -> Any:
    """Run SleepECG's adaptation of Pan and Tompkins."""
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal, rate_hz)


def neurokit2(signal: np.ndarray, rate_hz: int) -> Any:
    """Run NeuroKit2's cleaning and its own detector."""
    from neurokit2 import ecg_clean, ecg_findpeaks

    return ecg_findpeaks(ecg_clean(signal, rate_hz), rate_hz)["ECG_R_Peaks"]


def xqrs(signal: np.ndarray, rate_hz: int) -> Any:
    """Run the wfdb package's XQRS."""
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal, rate_hz, verbose=False)


PEERS = {"SleepECG": sleepecg, "NeuroKit2": neurokit2, "XQRS": xqrs}


def main() -> None:
    """Find the beats, and write them as `DIR/NAME.iso` if asked to."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("records", type=Path, nargs="+")
    parser.add_argument("--annotations")
    options = parser.parse_args()
    for path in options.records:
        record = wfdb.rdrecord(str(path.with_suffix("")), channels=[0])
        beats = np.asarray(PEERS[options.peer](record.p_signal[:, 0], record.fs))
        if options.annotations:
            wfdb.wrann(path.stem, "iso", beats, ["N"] * len(beats), write_dir=options.annotations)


if __name__ == "__main__":
    main()
