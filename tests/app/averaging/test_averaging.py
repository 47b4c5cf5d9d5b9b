import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import edfio
import numpy as np
import pytest

from benchmarks.papers.late_potentials import with_late_potentials
from isoline.simulator import Sinus, simulate

RATE_HZ, PERIOD = 500, 100
RESPONSE_UV = 5 * np.sin(np.arange(PERIOD) / 4) * np.exp(-np.arange(PERIOD) / 20)


def read(path="out.csv"):
    with Path(path).open() as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def eeg(starts, sizes=1.0):
    samples_uv = np.random.default_rng(0).normal(0, 2, 120 * RATE_HZ)
    samples_uv[np.add.outer(starts, np.arange(PERIOD))] += np.outer(sizes, RESPONSE_UV)
    return samples_uv


def save_edf(path, samples, label="Cz", unit="uV", annotations=()):
    signal = edfio.EdfSignal(samples, RATE_HZ, label=label, physical_dimension=unit)
    notes = [edfio.EdfAnnotation(start / RATE_HZ, None, text) for start, text in annotations]
    edfio.Edf([signal], annotations=notes).write(path)
    return path


def assert_is_the_response(size=1.0, column="Cz_mV", scale=1000):
    assert np.std(scale * read()[column][:PERIOD] - size * RESPONSE_UV) < 0.3


STEADY = np.arange(0, 120 * RATE_HZ, PERIOD)
IRREGULAR = np.cumsum(np.random.default_rng(1).integers(100, 180, 400))


@pytest.mark.parametrize(("method", "size"), [("adaptive", 2), ("moving", 2), ("ensemble", 1.5)])
def test_a_change_is_followed_or_averaged_by_the_method(isoline, method, size):
    file = save_edf("eeg.edf", eeg(STEADY, 1 + (STEADY >= 60 * RATE_HZ)))
    run = isoline("average", file, "--every", 0.2, "--method", method, "--out", "out.csv")
    assert (run.status, run.out) == (0, "Averaged 600 sweeps, and rejected 0.\n")
    assert_is_the_response(size)


def test_a_period_is_sought_in_a_channel_of_any_unit_and_the_course_is_drawn(isoline):
    file = save_edf("abp.edf", eeg(STEADY), label="$ABP_{", unit="mmHg")
    run = isoline("average", file, "--every", "0.05:0.7", "--out", "out.csv", "--plot", "out.svg")
    assert "The period is 0.2" in run.err or "The period is 0.19999" in run.err
    assert "Warning" not in run.err
    assert_is_the_response(column="$ABP_{_mmHg", scale=1)
    assert "Peak to peak" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    "triggers",
    [["--triggers", "times.csv"], ["--annotation", "click"], ["--triggers", "notes.edf"]],
)
def test_triggers_come_from_a_list_or_from_annotations(isoline, triggers):
    samples_uv, clicks = eeg(IRREGULAR), [(start, "click") for start in IRREGULAR]
    samples_uv[IRREGULAR[-1] + 20] = 300
    file = save_edf("eeg.edf", samples_uv, annotations=[(0, "eyes shut"), *clicks])
    save_edf("notes.edf", samples_uv, annotations=clicks)
    Path("times.csv").write_text("kind,time_s\n" + "".join(f"a,{t}\n" for t in IRREGULAR / RATE_HZ))
    run = isoline("average", file, *triggers, "--window=0:0.2", "--out", "out.csv")
    assert run.out == "Averaged 399 sweeps, and rejected 1.\n"
    assert_is_the_response()


def test_beats_are_averaged_from_their_pr_level_without_the_ectopic_ones(isoline, record):
    script = [Sinus(20), "NNNNV" * 8]
    ecg, pure = simulate(script, noise_mv=0.05, wander_mv=0.2), simulate(script, noise_mv=0)
    file = record("ecg", ecg)
    for options, label in (((), "N"), (("--label", "V"), "V")):
        assert (
            isoline("average", file, "--window=-0.1:0.35", *options, "--out", "out.csv").status == 0
        )
        table = read()
        assert table["time_s"][[0, -1]] == pytest.approx([-0.1, 0.348])
        beat_s = pure.beat_times_s[pure.beat_labels == label][3] + table["time_s"]
        time_s = np.arange(len(pure.samples_mv)) / pure.rate_hz
        errors = [
            np.std(table["II_mV"] - np.interp(beat_s + shift_s, time_s, pure.samples_mv[:, 0]))
            for shift_s in np.arange(-0.04, 0.04, 0.001)
        ]
        assert min(errors) < 0.04
        assert abs(table["II_mV"][:5].mean()) < 0.08


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--every 0.2 --mu 2", 2, "at most 0.5"),
        ("--every 0.2 --window 3", 2, "START:END"),
        ("--every soon", 2, "seconds above 0"),
        ("--every 0.2 --triggers bad.txt", 2, "one kind of trigger"),
        ("--every 0.2 --plot eeg.gif", 2, ".png"),
        ("--every 0.2 --out eeg.edf", 2, "overwrite"),
        ("", 1, "eeg.edf: no channel is named as an ECG lead"),
        ("--every 0.001", 1, "under two samples"),
        ("--every 500", 1, "eeg.edf: no trigger has its sweep"),
        ("--every 0.2 --span 200:300", 1, "it ends at 120 s"),
        ("--every 0.05:0.7", 1, "nothing in it repeats"),
        ("--annotation tone", 1, "'a' (1), 'b' (1)"),
        ("--triggers eeg.edf", 1, "Choose one with --annotation"),
        ("--triggers bad.txt", 1, "Error: bad.txt: line 3 holds no time"),
        ("--triggers none.txt", 1, "Error: none.txt: the triggers cannot be read"),
    ],
)
def test_average_says_what_is_wrong(isoline, options, status, message):
    file = save_edf("eeg.edf", eeg(STEADY, 0), annotations=[(0, "a"), (9, "b")])
    Path("bad.txt").write_text("1.5\n\nlater\n")
    run = isoline("average", file, "--out", "out.csv", *options.split())
    assert run.status == status
    assert message in " ".join(run.err.replace("│", "").split())
    assert not Path("out.csv").exists()


@cache
def xyz(duration_s=60, rate_hz=1000, leads=("X", "Y", "Z"), noise_mv=0.003):
    return simulate([Sinus(duration_s)], rate_hz=rate_hz, leads=leads, noise_mv=noise_mv)


def test_a_late_potential_changes_the_verdict_and_is_followed(isoline, record):
    ecg = xyz()
    plain = isoline("late-potentials", record("plain", ecg), "--format", "json").json
    starts_s = ecg.beat_times_s[:-1] + 0.04
    late = record("late", replace(ecg, samples_mv=with_late_potentials(ecg.samples_mv, starts_s)))
    found = isoline("late-potentials", late, "--format", "json").json
    assert plain["criteria_met"] < found["criteria_met"] == 3
    assert found["rms40_uv"] == pytest.approx(19, abs=1.5)
    assert found["filtered_qrs_ms"] - plain["filtered_qrs_ms"] == pytest.approx(45, abs=10)
    # The band-pass keeps two fifths of the power of the noise, in each of three leads.
    assert found["noise_uv"] == pytest.approx(3 * np.sqrt(3 * 0.4 / found["beats"]), rel=0.3)

    passing = with_late_potentials(ecg.samples_mv, starts_s[(starts_s > 20) & (starts_s < 40)])
    file = record("passing", replace(ecg, samples_mv=passing))
    run = isoline("late-potentials", file, "--mu", 0.1, "--out", "out.csv", "--plot", "out.png")
    assert "RMS40" in run.out
    table = read()
    sizes_uv = np.interp([19, 39, 58], table["time_s"], table["terminal_uv"])
    assert sizes_uv == pytest.approx([0, 19, 0], abs=2)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("ecg", "message"),
    [
        ({"rate_hz": 500, "duration_s": 5}, "500 Hz is too slow"),
        ({"leads": ("I", "II", "V1"), "duration_s": 5}, "Name three orthogonal leads"),
        ({"duration_s": 10}, "an average needs 20"),
        ({"noise_mv": 0.02}, "too noisy"),
    ],
)
def test_late_potentials_refuses_and_says_why(isoline, record, ecg, message):
    run = isoline("late-potentials", record("weak", xyz(**ecg)), "--format", "json")
    assert (run.status, run.out) == (1, "")
    assert "weak.hea: " in run.err
    assert message in run.err


def test_late_potentials_refuses_a_dead_lead(isoline, record):
    dead = replace(xyz(), samples_mv=xyz().samples_mv * [1, 0, 1])
    assert "the lead Y shows no beat" in isoline("late-potentials", record("dead", dead)).err


@pytest.mark.parametrize(("name", "qrs_ms", "met"), [("s0010_re", 141, 3), ("s0322lre", 83, 0)])
def test_the_measures_of_real_recordings_do_not_slip(isoline, data, name, qrs_ms, met):
    found = isoline("late-potentials", data / "ptbdb" / f"{name}.hea", "--format", "json").json
    assert found["filtered_qrs_ms"] == pytest.approx(qrs_ms, abs=5)
    assert found["criteria_met"] == met
    assert found["noise_uv"] < 0.7
