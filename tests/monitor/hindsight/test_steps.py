"""A step of hindsight reads the whole recording, and revises its tables before events are made."""

from dataclasses import replace

import numpy as np
import pytest

import isoline
from isoline.hindsight import draft as drafts
from isoline.simulator import Sinus, simulate
from isoline.testing import assert_same_findings

ECG = simulate([Sinus(100), "NVN", Sinus(100)])
OFF = {"hindsight.enabled": False}


def step(name, revise, **attributes):
    return type(name, (isoline.Hindsight,), {"name": name, "revise": revise, **attributes})


def analyze(*plugins, ecg=ECG, **settings):
    config = isoline.load_config(None, settings, plugins=plugins)
    return isoline.analyze_recording(ecg.samples_mv, ecg.rate_hz, config=config)


def kinds(findings):
    return [event.kind for event in findings.events]


def label_at_30_s(_, draft):
    for stretch in draft.stretches():
        if stretch.start_s == 0:
            label = stretch.beats.label.copy()
            label[stretch.beats.time_s.searchsorted(30)] = "V"
            stretch.set_beats(replace(stretch.beats, label=label))


@pytest.fixture(params=[3600, 100])
def _any_stretches(request, monkeypatch):
    monkeypatch.setattr(drafts, "STRETCH_S", request.param)


def test_without_hindsight_it_is_the_first_pass():
    causal = isoline.analyze(ECG.samples_mv, ECG.rate_hz, keep_signals=False)
    assert_same_findings(analyze(**OFF), causal)


@pytest.mark.usefixtures("_any_stretches")
def test_a_revised_label_becomes_an_event_and_all_else_stays():
    before, after = analyze(), analyze(step("mine", label_at_30_s, after=("families",)))
    assert (kinds(before), kinds(after)) == (["pvc"], ["pvc", "pvc"])
    np.testing.assert_array_equal(after.beats.time_s, before.beats.time_s)
    np.testing.assert_array_equal(after.beats.shape, before.beats.shape)


def test_an_observers_notes_reach_its_step_and_are_not_kept():
    class Peaks(isoline.Detector):
        name, before_s, after_s = "peaks", 0.2, 0.2

        def detect(self, view, report):
            for time_s in view.beats.time_s[view.new.start : view.new.stop]:
                near_mv = view.signals.clean_mv[view.signals.rows(time_s - 0.1, time_s + 0.1)]
                report.note("peaks", time_s, peak_mv=[near_mv.max(axis=0)])

    seen = []
    mine = step(
        "mine",
        lambda _, d: seen.extend(s.notes("peaks") for s in d.stretches()),
        observers=(Peaks,),
    )
    findings = analyze(mine)
    assert seen[0]["peak_mv"].shape == (len(findings.beats), 2)
    assert not [name for name in findings.tables if "peaks" in name or "note" in name]


def test_a_step_that_fails_is_logged_and_taken_back():
    def fail(self, draft):
        label_at_30_s(self, draft)
        raise RuntimeError("no")

    findings = analyze(step("mine", fail))
    assert kinds(findings) == ["pvc", "plugin_failure"]
    assert findings.events[-1].evidence["plugin"] == "hindsight.mine"


def test_a_step_does_not_run_without_the_detector_that_it_revises():
    mine = step("mine", label_at_30_s, revises=("rate",), after=("families",))
    assert kinds(analyze(mine, **{"detectors.rate.enabled": False})) == ["pvc"]


def test_steps_in_a_circle_are_refused():
    with pytest.raises(isoline.PluginError, match="each come after the other"):
        analyze(step("a", label_at_30_s, after=("b",)), step("b", label_at_30_s, after=("a",)))


@pytest.mark.parametrize(
    "place", [{"provides": ("ventricular_beats",)}, {"needs": ("supraventricular_beats",)}]
)
def test_a_plugins_labels_outlast_the_built_in_steps(place):
    def detect(_, view, report):
        report.label([i for i in view.new if 20 <= view.beats.time_s[i] < 25], "V")

    attributes = {"name": "mine", "detect": detect, "labels": "V", **place}
    beats = analyze(type("Mine", (isoline.Detector,), attributes)).beats
    assert set(beats.label[beats.rows(20, 25)]) == {"V"}


@pytest.mark.usefixtures("_any_stretches")
@pytest.mark.parametrize("level", [0, np.nan])
def test_no_beats_is_a_result(level):
    findings = isoline.analyze_recording(np.full((250 * 400, 2), level, np.float32), 250)
    assert len(findings.beats) == 0
    assert "plugin_failure" not in kinds(findings)


def test_hours_without_signal_between_beats():
    gap = np.full((250 * 3 * 3600, 2), np.nan)
    findings = isoline.analyze_recording(np.vstack([ECG.samples_mv, gap, ECG.samples_mv]), 250)
    assert kinds(findings) == ["pvc", "signal_gap", "pvc"]


def test_a_path_a_recording_and_an_array_give_the_same():
    np.save("a.npy", ECG.samples_mv)
    expected = isoline.analyze_recording(ECG.samples_mv, 250, leads=["column 1", "column 2"])
    assert_same_findings(isoline.analyze_recording("a.npy", 250, unit="mV"), expected)
    recording = isoline.open_recording("a.npy", rate_hz=250, unit="mV")
    assert_same_findings(isoline.analyze_recording(recording), expected)


@pytest.mark.parametrize(
    ("options", "said"),
    [({}, "Give rate_hz"), ({"rate_hz": 250, "unit": "uV"}, "for reading a file")],
)
def test_a_wrong_option_for_an_array_is_refused(options, said):
    with pytest.raises(isoline.InputError, match=said):
        isoline.analyze_recording(ECG.samples_mv, **options)
