"""Time a whole analysis beside SleepECG finding only the beats of one lead.

    python benchmarks/speed.py MITDB_FOLDER

Both run as whole processes, in turn, on the 48 records of MIT-BIH laid end to end: a day of two
leads at 360 Hz. Needs the `benchmarks` extra.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

BYTES_PER_FRAME = 3  # two leads in format 212
SLEEPECG = """
import sys, sleepecg, wfdb
record = wfdb.rdrecord(sys.argv[1], channels=[0])
sleepecg.detect_heartbeats(record.p_signal.ravel(), record.fs)
"""


class Cost(NamedTuple):
    """What one process took."""

    wall_s: float
    cpu_s: float
    memory_mb: float


def measure(*command: str | Path) -> Cost:
    """Run a command to its end."""
    start_s = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{command[0]} failed with status {child.returncode}")
    return Cost(
        time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    )


def join_records(mitdb: Path, folder: Path) -> Path:
    """Write all the signal files as one record, and return its header."""
    parts = sorted(mitdb.glob("*.dat"))
    if not parts:
        sys.exit(f"{mitdb} has no .dat files. Give the folder of the MIT-BIH Arrhythmia Database.")
    with (folder / "day.dat").open("wb") as day:
        size = sum(day.write(part.read_bytes()) for part in parts)
    leads = [f"day.dat 212 200 11 1024 0 0 0 {lead}" for lead in ("II", "V1")]
    header = folder / "day.hea"
    header.write_text("\n".join([f"day 2 360 {size // BYTES_PER_FRAME}", *leads, ""]))
    return header


def main() -> None:
    """Print the median cost of each side, and the ratio of their times."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mitdb", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    isoline = Path(sys.executable).with_name("isoline")
    costs: dict[str, list[Cost]] = {"Isoline": [], "SleepECG": []}
    with TemporaryDirectory() as name:
        folder = Path(name)
        header = join_records(options.mitdb, folder)
        measure(isoline, "demo", "--db", folder / "warm-up.db")  # compiles the kernels
        for number in range(options.rounds):
            costs["Isoline"].append(
                measure(isoline, "analyze", header, "--db", folder / f"{number}.db")
            )
            costs["SleepECG"].append(
                measure(sys.executable, "-c", SLEEPECG, header.with_suffix(""))
            )
    medians = {
        name: Cost(*map(statistics.median, zip(*runs, strict=True))) for name, runs in costs.items()
    }
    for name, cost in medians.items():
        print(f"{name:10}{cost.wall_s:6.1f} s wall{cost.cpu_s:6.1f} s CPU{cost.memory_mb:6.0f} MB")
    print(f"Ratio of wall times: {medians['Isoline'].wall_s / medians['SleepECG'].wall_s:.2f}")


if __name__ == "__main__":
    main()
