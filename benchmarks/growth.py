"""Show how the cost of an analysis grows with days, leads, sampling rate and noise.

    python -m benchmarks.growth MITDB_FOLDER

Days repeat all of MIT-BIH. The other cases alter every fourth record, six hours in all: further
leads are mixtures of the two, and the noise is in the band of the QRS, where it costs most.
Each time is without start-up, and a ratio to the first case of its kind in the same rounds.
"""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

import isoline
from benchmarks import processes
from benchmarks.processes import RATE_HZ, analyze, median

COUNTS_PER_MV = 1000
NOISE_BAND = signal.butter(2, (1, 30), "bandpass", fs=RATE_HZ, output="sos")


def write_altered(
    mitdb: Path, folder: Path, leads: int = 2, rate_hz: int = RATE_HZ, noise_mv: float = 0.0
) -> Path:
    """Write the six hours as one record, and return its header."""
    random, name = np.random.default_rng(0), f"{leads}_{rate_hz}_{round(1000 * noise_mv)}"
    angles = np.pi * np.arange(leads) / leads
    with (folder / f"{name}.dat").open("wb") as file:
        for part in processes.signal_files(mitdb)[::4]:
            for block in isoline.open_recording(part.with_suffix(".hea")).blocks():
                mixed_mv = block.samples_mv @ np.float32([np.cos(angles), np.sin(angles)])
                if noise_mv:
                    noise = signal.sosfilt(NOISE_BAND, random.normal(size=mixed_mv.shape), axis=0)
                    mixed_mv += noise * (noise_mv / noise.std())
                counts = signal.resample_poly(mixed_mv * COUNTS_PER_MV, rate_hz, RATE_HZ)
                file.write(counts.round().astype("<i2").tobytes())
        frames = file.tell() // (2 * leads)
    lines = [f"{name}.dat 16 {COUNTS_PER_MV} 16 0 0 0 0 ECG{lead}" for lead in range(leads)]
    header = folder / f"{name}.hea"
    header.write_text("\n".join([f"{name} {leads} {rate_hz} {frames}", *lines, ""]))
    return header


def compare(
    title: str, values: Sequence[float], write: Callable[..., Path], mitdb: Path, rounds: int
) -> None:
    """Print the cost at each value of the argument `title` of `write`."""
    with TemporaryDirectory() as name:
        headers = [write(mitdb, Path(name), **{title: value}) for value in values]
        headers.append(processes.cut_strip(mitdb, Path(name)))
        runs = [[analyze(header) for header in headers] for _ in range(rounds)]
    *costs, start_up = (median(side) for side in zip(*runs, strict=True))
    for value, cost in zip(values, costs, strict=True):
        ratio = (cost.cpu_s - start_up.cpu_s) / (costs[0].cpu_s - start_up.cpu_s)
        print(f"{title:9}{value:6g}{ratio:7.2f} x CPU time{cost.memory_mb:6.0f} MB", flush=True)


def main() -> None:
    """Print the four comparisons."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mitdb", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    show = partial(compare, mitdb=options.mitdb, rounds=options.rounds)
    show("days", (1, 3, 10), processes.join_records)
    show("leads", (2, 1, 3, 12), write_altered)
    show("rate_hz", (RATE_HZ, 128, 1000, 4000), write_altered)
    show("noise_mv", (0, 0.05, 0.1, 0.2), write_altered)


if __name__ == "__main__":
    main()
