"""The checks in `isoline.testing` catch what they are for."""

from dataclasses import replace

import numpy as np
import pytest

import isoline
from isoline.simulator import Pause, Sinus, simulate
from isoline.testing import analyze_in_chunks, assert_same_findings, check_detector, run_detector
from isoline_plugins.detectors.pauses import Pauses


def test_a_script_a_simulation_and_an_array_give_the_same():
    script = [Sinus(6), Pause(3), Sinus(3)]
    ecg = simulate(script, rate_hz=360)
    expected = run_detector(Pauses, script, rate_hz=360)
    assert len(expected.events) == 1
    assert_same_findings(expected, run_detector(Pauses, ecg))
    assert_same_findings(expected, run_detector(Pauses, ecg.samples_mv, rate_hz=360))


def test_an_array_needs_its_rate(ecg):
    with pytest.raises(isoline.InputError, match="Pass rate_hz"):
        run_detector(Pauses, ecg.samples_mv)


def test_a_misspelt_setting_is_refused(ecg):
    with pytest.raises(isoline.ConfigError, match="Did you mean 'pause_s'"):
        run_detector(Pauses, ecg, pause=3)


def test_the_needs_run_but_their_events_are_left_out(ecg, detector):
    findings = run_detector(detector("silent", needs=("ventricular_rhythms",)), ecg)
    assert "V" in findings.beats.label
    assert findings.events == ()


def test_a_detector_that_is_off_by_default_is_run(ecg, detector):
    shy = detector("shy", lambda view, report: report.label(view.new, "Q"), enabled=False)
    assert set(run_detector(shy, ecg).beats.label) == {"Q"}


def test_the_exception_of_a_detector_comes_with_its_traceback(ecg, detector):
    def divide_by_zero(view, report):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as raised:
        run_detector(detector("broken", divide_by_zero), ecg)
    assert raised.traceback[-1].name == "divide_by_zero"


def test_a_context_that_the_engine_refuses_fails_the_check(ecg, detector):
    with pytest.raises(AssertionError, match="before_s and after_s must be"):
        run_detector(detector("broken", after_s=-1), ecg)


def test_looking_further_back_than_before_s_is_caught(ecg, detector):
    def every_beat_with_one_before(view, report):
        for i in view.new:
            if i > 0:
                report.event("pair", view.beats.time_s[i - 1], view.beats.time_s[i])

    with pytest.raises(AssertionError, match=r"chunks of 0.2 s.*events\[\d+\]:\n  whole: Event\("):
        check_detector(detector("forgetful", every_beat_with_one_before), ecg)
    assert check_detector(detector("mended", every_beat_with_one_before, before_s=2), ecg).events


def test_the_first_difference_is_shown(ecg):
    findings = isoline.analyze(ecg.samples_mv, ecg.rate_hz)
    label, clean_mv = findings.beats.label.copy(), findings.signals.clean_mv.copy()
    label[3], clean_mv[70, 1] = "Q", np.nan
    for change, message in [
        (
            {"beats": replace(findings.beats, label=label)},
            r"label\[3\]:\n  expected: N\n  found: Q",
        ),
        ({"beats": findings.beats[:5]}, r"beats.time_s\[5\]:\n.*\n  found: None"),
        ({"signals": replace(findings.signals, clean_mv=clean_mv)}, r"clean_mv\[70\]"),
        ({"spikes_s": np.ones(1)}, r"spikes_s\[0\]"),
        ({"events": ()}, r"events\[0\]"),
        ({"unreadable_s": 1}, "unreadable_s"),
    ]:
        with pytest.raises(AssertionError, match=message):
            assert_same_findings(findings, replace(findings, **change))


@pytest.mark.parametrize("sizes", [[], [0], [5, -5]])
def test_chunks_that_would_never_reach_the_end_are_refused(ecg, sizes):
    with pytest.raises(isoline.InputError, match="Chunk sizes"):
        analyze_in_chunks(ecg.samples_mv, ecg.rate_hz, sizes)
