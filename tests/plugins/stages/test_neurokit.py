import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
import wfdb

import isoline
from isoline.simulator import Sinus, Standstill, simulate
from isoline_plugins.stages.neurokit import Method


def analyze(samples, rate_hz=250, **settings):
    config = isoline.load_config("neurokit", {"stages": {"neurokit": settings}})
    return isoline.analyze(samples, rate_hz, config=config)


def missed_and_false(found_s, true_s):
    matches = np.abs(found_s[:, None] - true_s) < 0.15
    return (~matches.any(axis=0)).sum(), (~matches.any(axis=1)).sum()


@pytest.mark.parametrize("method", get_args(Method))
def test_each_method_finds_the_beats(method):
    ecg = simulate([Sinus(20)])
    missed, false = missed_and_false(
        analyze(ecg.samples_mv, method=method).beats.time_s, ecg.beat_times_s
    )
    assert missed + false <= 1  # some take a beat to settle


@pytest.mark.parametrize("duration_s", [5, 5.15, 5.3, 5.45, 59.9, 60, 60.3, 66, 125])
def test_neither_the_end_nor_the_edge_of_a_window_adds_or_loses_a_beat(duration_s):
    ecg = simulate([Sinus(duration_s)])
    np.testing.assert_allclose(analyze(ecg.samples_mv).beats.time_s, ecg.beat_times_s, atol=0.05)


@pytest.mark.parametrize(
    ("samples", "kind"),
    [
        (np.ones(5000), "lead_off"),
        (np.full(5000, np.nan), "signal_gap"),
        (simulate([Standstill(20)]).samples_mv, "asystole"),
    ],
)
def test_a_flat_or_missing_window_gives_no_beats(samples, kind):
    findings = analyze(samples)
    assert not len(findings.beats)
    assert kind in {event.kind for event in findings.events}


def test_a_standstill_between_beats_is_not_filled_in():
    ecg = simulate([Sinus(10), Standstill(8), Sinus(10)])
    np.testing.assert_allclose(analyze(ecg.samples_mv).beats.time_s, ecg.beat_times_s, atol=0.05)


def test_it_reads_the_lead_that_is_set():
    ecg = simulate([Sinus(10)], leads=["V1", "II"])
    ecg.samples_mv[:, 0] = 0
    assert not len(analyze(ecg.samples_mv, lead=1).beats)
    assert len(analyze(ecg.samples_mv, lead=2).beats) == len(ecg.beat_times_s)
    with pytest.raises(isoline.PluginError, match="lead is 3, but the recording has only 2"):
        analyze(ecg.samples_mv, lead=3)


def test_reading_the_settings_imports_neither_neurokit_nor_numba():
    code = "import isoline, sys; isoline.load_config('neurokit'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"neurokit2", "numba"} & set(modules)


def test_it_finds_the_beats_of_a_real_record(data):
    record = str(data / "mitdb/101")
    notes = wfdb.rdann(record, "atr")
    true_s = notes.sample[np.isin(notes.symbol, list("NAQ"))] / 360
    found_s = analyze(wfdb.rdrecord(record).p_signal, 360).beats.time_s
    assert sum(missed_and_false(found_s, true_s)) <= 10
