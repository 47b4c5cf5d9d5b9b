"""An input that is not what it claims gets a warning with its likely cause, and no other does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb

from isoline.simulator import (
    CompleteBlock,
    Paced,
    Sinus,
    SupraventricularTachycardia,
    VentricularTachycardia,
    simulate,
)


@pytest.fixture
def warnings(isoline, record):
    """Analyse a simulation, and return the warnings that are stored with it."""

    def warnings(ecg):
        run = isoline("analyze", record("r", ecg))
        [stored] = isoline("recordings", "--format", "json").json
        assert all(warning in run.err for warning in stored["warnings"])
        return stored["warnings"]

    return warnings


@pytest.mark.parametrize(("stated_hz", "word"), [(250, "long"), (1000, "brief")])
def test_a_halved_or_doubled_rate_is_named(warnings, stated_hz, word):
    [warning] = warnings(replace(simulate([Sinus(90)], rate_hz=500), rate_hz=stated_hz))
    assert f"too {word} for a heart, and at 500 Hz they are ordinary" in warning


def test_a_doubled_rate_is_named_where_the_qrs_then_passes_for_a_spike(isoline, data):
    read = wfdb.rdrecord(data / "mitdb/100", sampto=360 * 300)
    wfdb.wrsamp("fast", 720, read.units, read.sig_name, read.p_signal, fmt=["16", "16"])
    assert "at 360 Hz they are ordinary" in isoline("analyze", "fast.hea").err


@pytest.mark.parametrize(
    "rhythm",
    [
        Sinus(60, rate_bpm=32),
        CompleteBlock(60, escape_bpm=30, wide=True),
        SupraventricularTachycardia(60, rate_bpm=190),
        VentricularTachycardia(60),
        Paced(60, rate_bpm=120),
    ],
    ids=lambda rhythm: type(rhythm).__name__,
)
def test_a_heart_that_is_slow_or_fast_does_not_blame_the_rate(warnings, rhythm):
    assert warnings(simulate([rhythm])) == []


def test_a_pulse_wave_is_named_by_its_lead(warnings):
    ecg = simulate([Sinus(60)])
    since_s = np.arange(len(ecg.samples_mv))[:, None] / ecg.rate_hz - ecg.beat_times_s
    lobes = np.exp(-(((since_s - 0.3) / 0.11) ** 2)) + 0.4 * np.exp(
        -(((since_s - 0.6) / 0.15) ** 2)
    )
    ecg.samples_mv[:, 1] = lobes.sum(axis=1)
    [warning] = warnings(ecg)
    assert "The lead 'V1' looks like a pulse wave" in warning


def test_volts_given_as_millivolts_blame_the_unit_alone(isoline):
    samples = simulate([Sinus(60)], leads=1).samples_mv / 1000
    np.savetxt("volts.csv", samples, "%.7f", header="II", comments="")
    isoline("analyze", "volts.csv", "--rate", "250", "--unit", "mV")
    [[warning]] = [row["warnings"] for row in isoline("recordings", "--format", "json").json]
    assert "If its unit is wrong" in warning
    assert not isoline("events", "--kind", "asystole", "--format", "json").json


def test_a_file_with_no_heartbeat_says_just_that_in_its_report_too(isoline, warnings):
    ecg = simulate([Sinus(60)])
    hiss_mv = np.random.default_rng(0).normal(0, 0.002, ecg.samples_mv.shape)
    [warning] = warnings(replace(ecg, samples_mv=hiss_mv))
    assert warning.startswith("No heartbeat was found")
    isoline("report", "r", "--out", "r.html")
    assert warning in Path("r.html").read_text(encoding="utf-8")
