"""Holds the counts of errors on real recordings of the training set, so that none can slip."""

import numpy as np
import pytest
import wfdb

import isoline

BEATS = list("NLRBAaJSjenVrEF/fQ")


def analysed(data, name):
    record = wfdb.rdrecord(str(data / name))
    return isoline.analyze(record.p_signal, record.fs, keep_signals=False)


def marks_s(data, name, annotator, symbols):
    marks = wfdb.rdann(str(data / name), annotator)
    return marks.sample[np.isin(marks.symbol, symbols)] / marks.fs


def unmatched(times_s, others_s, window_s=0.15):
    padded_s = np.concatenate([[-np.inf], others_s, [np.inf]])
    after = np.searchsorted(padded_s, times_s)
    return int(
        (np.minimum(times_s - padded_s[after - 1], padded_s[after] - times_s) > window_s).sum()
    )


def errors(true_s, found_s, window_s=0.15):
    return unmatched(true_s, found_s, window_s) + unmatched(found_s, true_s, window_s)


@pytest.mark.parametrize(
    ("name", "most_qrs_errors", "most_ventricular_errors"),
    [
        pytest.param("106", 4, 10, id="bigeminy and couplets"),
        pytest.param("108", 8, 8, id="tall P-waves and noise"),
        pytest.param("109", 2, 6, id="bundle branch block"),
        pytest.param("119", 1, 1, id="large ventricular beats"),
        pytest.param("203", 45, 130, id="multiform runs in noisy fibrillation"),
    ],
)
def test_beats(data, name, most_qrs_errors, most_ventricular_errors):
    name = f"mitdb/{name}"
    findings = analysed(data, name)
    beats = findings.beats
    assert errors(marks_s(data, name, "atr", BEATS), beats.time_s) <= most_qrs_errors
    true_s = marks_s(data, name, "atr", ["V"])
    assert errors(true_s, beats.time_s[beats.label == "V"]) <= most_ventricular_errors
    assert not {"asystole", "plugin_failure"} & {event.kind for event in findings.events}


@pytest.mark.parametrize(("name", "most_errors"), [("101", 30), ("122", 5), ("223", 110)])
def test_p_waves(data, name, most_errors):
    name = f"mitdb/{name}"
    true_s, waves = marks_s(data, name, "pwave", ["p"]), analysed(data, name).p_waves
    assert unmatched(true_s, waves.time_s, 0.06) <= most_errors
    assert unmatched(waves.time_s[waves.conducted], true_s, 0.06) <= most_errors


@pytest.mark.parametrize(("name", "most_errors"), [("118", 12), ("209", 45), ("220", 8)])
def test_supraventricular_beats(data, name, most_errors):
    name = f"mitdb/{name}"
    true_s, beats = marks_s(data, name, "atr", ["A"]), analysed(data, name).beats
    assert errors(true_s, beats.time_s[beats.label == "S"]) <= most_errors
