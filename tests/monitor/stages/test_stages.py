"""Cancellers that plugins add, and QRS detectors that replace the built-in one."""

import numpy as np
import pytest

import isoline
from isoline.testing import analyze_in_chunks, assert_same_findings


def canceller(process):
    members = {"name": "mine", "process": staticmethod(process)}
    return isoline.load_config(plugins=[type("Mine", (isoline.Canceller,), members)])


def qrs_detector(find_beats, name="mine"):
    members = {"name": name, "enabled": True, "find_beats": staticmethod(find_beats)}
    return type("Mine", (isoline.QrsDetector,), {**members, "window_s": 4, "margin_s": 1})


def test_a_canceller_runs_after_the_built_in_ones(ecg):
    found = isoline.clean(ecg.samples_mv, 250, config=canceller(lambda samples: samples + 1))
    np.testing.assert_array_equal(found, isoline.clean(ecg.samples_mv, 250) + 1)


def spoil_and_raise(samples):
    samples[:] = 0
    raise KeyError("lost")


@pytest.mark.parametrize("process", [spoil_and_raise, lambda x: x[1:], lambda x: None])
def test_a_canceller_that_fails_is_left_out_and_logged_once(ecg, process):
    findings = analyze_in_chunks(ecg.samples_mv, 250, [250], config=canceller(process))
    [failure] = [event for event in findings.events if event.kind == "plugin_failure"]
    assert failure.evidence["plugin"] == "mine"
    expected_s = isoline.analyze(ecg.samples_mv, 250).beats.time_s
    np.testing.assert_array_equal(findings.beats.time_s, expected_s)


def test_clean_has_no_event_to_log_a_failure_in_and_raises(ecg):
    with pytest.raises(isoline.PluginError, match=r"KeyError.*stages\.mine\.enabled = false"):
        isoline.clean(ecg.samples_mv, 250, config=canceller(spoil_and_raise))


def test_a_qrs_detector_gives_the_beats_whatever_the_chunks(ecg):
    def tall_peaks(samples_mv, rate_hz):
        x = samples_mv[:, 0]
        return (1 + np.flatnonzero((x[1:-1] > 0.7) & (np.diff(np.sign(np.diff(x))) < 0))) / rate_hz

    config = isoline.load_config(plugins=[qrs_detector(tall_peaks)])
    whole = isoline.analyze(ecg.samples_mv, 250, config=config, keep_signals=False)
    np.testing.assert_allclose(whole.beats.time_s, ecg.beat_times_s, atol=0.05)
    assert_same_findings(whole, analyze_in_chunks(ecg.samples_mv, 250, [77], config=config))


def test_a_qrs_detector_that_raises_stops_the_analysis(ecg):
    config = isoline.load_config(plugins=[qrs_detector(lambda *_: 1 / 0)])
    with pytest.raises(isoline.PluginError, match="'mine' failed: ZeroDivisionError"):
        isoline.analyze(ecg.samples_mv, 250, config=config)


def test_two_qrs_detectors_at_once_are_refused():
    config = isoline.load_config(plugins=[qrs_detector(print, name) for name in "ab"])
    with pytest.raises(isoline.ConfigError, match="a and b each replace the QRS detector"):
        isoline.Pipeline(250, 1, config=config)
