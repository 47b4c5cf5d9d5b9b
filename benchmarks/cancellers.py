"""Measure what each canceller gains on real noise, and what it does to a clean signal.

    python benchmarks/cancellers.py DATA [--plot FILE.png]

DATA holds the WFDB folders `noise`, `mitdb` and `ptbdb`. A gain is the power of the noise over that
of the error after the stage, so distortion counts against it. Needs SciPy, and Matplotlib to plot.
"""

import argparse
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

import isoline

RATE_HZ = 360
DURATION_S, SETTLING_S = 180, 15
STEADY = ("101", "112", "115", "122", "220")
ECTOPIC = ("106", "119", "208", "223")


class Trial(NamedTuple):
    """One stage on one kind of noise. Only the first `scored` leads are compared."""

    stage: str
    case: str
    hearts: list[np.ndarray]
    noises: list[np.ndarray]
    settings: dict[str, Any]
    scored: int = 2


@cache
def read(path: Path, *leads: str) -> np.ndarray:
    """Return (samples, leads) at `RATE_HZ`."""
    recording = isoline.open_recording(path.with_suffix(".hea"), leads=leads)
    samples_mv = np.concatenate([block.samples_mv for block in recording.blocks()])
    samples_mv = samples_mv - samples_mv.mean(axis=0)
    return signal.resample_poly(samples_mv, RATE_HZ, round(recording.rate_hz))


def level(samples_mv: np.ndarray) -> np.ndarray:
    """Take out wander without shifting any phase."""
    return signal.sosfiltfilt(
        signal.butter(2, 0.5, "high", fs=RATE_HZ, output="sos"), samples_mv, axis=0
    )


def noise_for(heart: np.ndarray, noise: np.ndarray, rms_mv: float, seed: int) -> np.ndarray:
    """Return a different stretch of recorded noise for each lead."""
    starts = np.random.default_rng(seed).integers(len(noise) - len(heart), size=heart.shape[1])
    cut = np.column_stack([noise[at : at + len(heart), k % 2] for k, at in enumerate(starts)])
    return rms_mv * (cut - cut.mean(axis=0)) / cut.std(axis=0)


def hum_for(heart: np.ndarray, start_hz: float, drift_hz: float) -> np.ndarray:
    """Return 0.5 mV of synthetic hum with a third harmonic. The noise records hold none."""
    phase = 2 * np.pi * np.cumsum(np.linspace(start_hz, start_hz + drift_hz, len(heart))) / RATE_HZ
    return np.outer(np.sin(phase) + 0.3 * np.sin(3 * phase + 1), [0.5, -0.4])


def trials(data: Path) -> Iterator[Trial]:
    """Yield every row of the table."""
    bw, em, ma = (read(data / "noise" / name, "1", "2") for name in ("bw", "em", "ma"))
    em, ma = level(em), level(ma)
    steady, ectopic = (
        [level(read(data / "mitdb" / name)[: DURATION_S * RATE_HZ]) for name in names]
        for names in (STEADY, ECTOPIC)
    )

    def mixed(hearts: list[np.ndarray], noise: np.ndarray, rms_mv: float) -> list[np.ndarray]:
        return [noise_for(heart, noise, rms_mv, seed) for seed, heart in enumerate(hearts)]

    for cutoff_hz in (0.5, 0.05):
        case = f"`bw` 0.5 mV, corner {cutoff_hz} Hz"
        yield Trial("baseline", case, steady, mixed(steady, bw, 0.5), {"cutoff_hz": cutoff_hz})
    for case, drift_hz in (("steady at 50 Hz", 0), ("drifting by 1 Hz", 1)):
        hums = [hum_for(heart, 50 - drift_hz / 2, drift_hz) for heart in steady]
        yield Trial("mains", f"Hum 0.5 mV, {case}", steady, hums, {})
    yield from muscle_trials(data, ma)
    for name, noise, rms_mv in (("em", em, 0.1), ("em", em, 0.3), ("em", em, 0.6), ("ma", ma, 0.2)):
        yield Trial("motion", f"`{name}` {rms_mv} mV", steady, mixed(steady, noise, rms_mv), {})
    yield Trial("motion", "`em` 0.3 mV, frequent PVCs", ectopic, mixed(ectopic, em, 0.3), {})
    # `em` is kept for scoring, so this stands in for it in pictures and in choosing constants.
    swings = level(signal.resample_poly(bw, 1, 8))
    for case, hearts in (("", steady), (", frequent PVCs", ectopic[1:] + ectopic[:1])):
        noises = mixed(hearts, swings, 0.3)
        yield Trial("motion", f"`bw` 0.3 mV at 8 times its speed{case}", hearts, noises, {})


def comb_rows(data: Path) -> Iterator[str]:
    """Compare the two methods of the mains stage at 1 kHz, where nine harmonics fit."""
    rate_hz, orders = 1000, np.arange(1, 10)
    recording = isoline.open_recording(data / "ptbdb" / "s0322lre.hea", leads=("1", "2", "3"))
    recorded = np.concatenate([block.samples_mv for block in recording.blocks()])

    def run(samples_mv: np.ndarray, method: str) -> np.ndarray:
        mains = {"stages.mains.method": method, "stages.mains.frequency_hz": 50}
        config = isoline.load_config(None, {"stages.baseline.enabled": False, **mains})
        return isoline.clean(samples_mv, rate_hz, config=config)

    heart = run(recorded, "notch")  # without its own hum
    for case, sizes_mv, drift_hz in (
        ("None", 0 * orders, 0),
        ("0.5 mV, with harmonics that fall as 1/n", 0.5 / orders, 0),
        ("The same, drifting by 1 Hz", 0.5 / orders, 1),
        ("0.1 mV at each harmonic, and no fundamental", 0.1 * (orders > 1), 0),
    ):
        cycles = np.cumsum(50 + drift_hz * np.linspace(-0.5, 0.5, len(heart))) / rate_hz
        hum = (np.sin(2 * np.pi * np.outer(cycles, orders) + orders) @ sizes_mv)[:, None]
        errors = (hum, *(run(heart + hum, method) - heart for method in ("notch", "comb")))
        cells = (f"{1000 * error[SETTLING_S * rate_hz :].std():.1f}" for error in errors)
        yield f"| {case} | {' | '.join(cells)} |"


def muscle_trials(data: Path, ma: np.ndarray) -> Iterator[Trial]:
    """Yield the paper's leads and others, with the same level of noise in all or in one."""
    leads = ("avf", "avr", "avl", "v1", "v3", "v6")
    heart = level(read(data / "ptbdb" / "s0010_re", *leads))
    for reference, label in (("2-3", "aVR-aVL"), ("2-3,4,5,6", "aVR-aVL, V1, V3, V6")):
        for where, shares in (("aVF alone", [1, 0, 0, 0, 0, 0]), ("every lead", 1)):
            noises = [noise_for(heart, ma, 0.15, seed) * shares for seed in range(5)]
            case, settings = f"`ma` 0.15 mV in {where}; from {label}", {"reference": reference}
            yield Trial("muscle", case, [heart] * 5, noises, {"primary": "1", **settings}, 1)
    hearts = [level(read(data / "mitdb" / name)[: DURATION_S * RATE_HZ]) for name in STEADY]
    noises = [noise_for(heart, ma, 0.15, seed) * [1, 0] for seed, heart in enumerate(hearts)]
    case = "`ma` 0.15 mV in one Holter lead; from the other"
    yield Trial("muscle", case, hearts, noises, {"primary": "1", "reference": "2"}, 1)


def cancel(trial: Trial, samples_mv: np.ndarray) -> np.ndarray:
    """Run the trial's stage alone."""
    stages = {f"stages.{name}.enabled": name == trial.stage for name in ("baseline", "mains")}
    stages |= {
        f"stages.{trial.stage}.{k}": v for k, v in {"enabled": True, **trial.settings}.items()
    }
    return isoline.clean(samples_mv, RATE_HZ, config=isoline.load_config(None, stages))


def row(trial: Trial) -> str:
    """Return the median gain with its range, and the median RMS change to the clean signal."""

    def rms(samples_mv: np.ndarray) -> float:
        return float(np.sqrt(np.mean(samples_mv[SETTLING_S * RATE_HZ :, : trial.scored] ** 2)))

    gains_db = [
        20 * np.log10(rms(noise) / rms(cancel(trial, heart + noise) - heart))
        for heart, noise in zip(trial.hearts, trial.noises, strict=True)
    ]
    change_uv = np.median([1000 * rms(cancel(trial, heart) - heart) for heart in trial.hearts])
    gain = f"{np.median(gains_db):.1f} ({min(gains_db):.1f} to {max(gains_db):.1f})"
    return f"| {trial.stage} | {trial.case} | {gain} | {change_uv:.0f} |"


def beats_row(trial: Trial) -> str:
    """Return what the whole analysis makes of the noisy signal, against its beats without noise."""

    def unmatched(times_s: np.ndarray, others_s: np.ndarray) -> int:
        return int((np.abs(times_s[:, None] - others_s).min(axis=1, initial=9) > 0.15).sum())

    switches = [isoline.load_config(None, {"stages.motion.enabled": on}) for on in (False, True)]
    errors, totals = np.zeros((4, 2), int), np.zeros(2, int)
    for heart, noise in zip(trial.hearts, trial.noises, strict=True):
        true = isoline.analyze(heart, RATE_HZ).beats
        totals += len(true), (true.label == "V").sum()
        for column, config in enumerate(switches):
            found = isoline.analyze(heart + noise, RATE_HZ, config=config).beats
            every, ventricular = (true, found), (true[true.label == "V"], found[found.label == "V"])
            pairs = every, every[::-1], ventricular, ventricular[::-1]
            errors[:, column] += [unmatched(a.time_s, b.time_s) for a, b in pairs]
    cells = " | ".join(f"{off} → {on}" for off, on in errors)
    return f"| {trial.case} | {totals[0]}, {totals[1]} | {cells} |"


def plot(shown: list[Trial], path: Path) -> None:
    """Draw the first lead of each trial, with noise and after the stage, over the clean signal."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 1.7 * len(shown)), layout="constrained")
    for trial, pair in zip(shown, figure.subplots(len(shown), 2, sharey="row"), strict=True):
        heart, noisy = trial.hearts[0], trial.hearts[0] + trial.noises[0]
        rows = slice(30 * RATE_HZ, 35 * RATE_HZ)
        titles = trial.case.replace("`", ""), f"After the {trial.stage} canceller"
        for axes, trace, title in zip(pair, (noisy, cancel(trial, noisy)), titles, strict=True):
            time_s = np.arange(5 * RATE_HZ) / RATE_HZ
            axes.plot(time_s, heart[rows, 0], color="tab:orange", linewidth=0.7)
            axes.plot(time_s, trace[rows, 0], color="black", linewidth=0.7)
            axes.set_title(title, fontsize=9, loc="left")
        pair[0].set_ylabel("mV")
    figure.supxlabel("Seconds. The signal without noise is orange.", fontsize=9)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    table = list(trials(options.data))
    print("| Stage | Noise (RMS) | Gain, dB | Change to a clean signal, µV RMS |")
    print("| --- | --- | --- | --- |", *map(row, table), sep="\n")
    print("\n| Motion off → on | Beats, `V` | Missed | False | Missed `V` | False `V` |")
    moving = [trial for trial in table if trial.case.startswith("`em`")]
    print("| --- | --- | --- | --- | --- | --- |", *map(beats_row, moving), sep="\n")
    print("\n| Hum at 50 Hz | Before, µV RMS | `notch` | `comb` |\n| --- | --- | --- | --- |")
    print(*comb_rows(options.data), sep="\n")
    if options.plot:
        plot([table[index] for index in (0, 4, -2, -1)], options.plot)
