"""What the engine promises a detector, and how it contains one that breaks."""

import numpy as np
import pytest

import isoline
from isoline.testing import analyze_in_chunks, check_detector, run_detector


def analyze(ecg, *plugins, overrides=None):
    config = isoline.load_config(None, overrides, plugins=plugins)
    return analyze_in_chunks(ecg.samples_mv, ecg.rate_hz, [250], config=config)


def of_kind(findings, kind):
    return [event for event in findings.events if event.kind == kind]


def test_each_moment_and_each_beat_comes_once_in_order_with_its_context(ecg, detector):
    views = []

    def look(view, report):
        views.append((view, view.signals.time_s))

    findings = analyze(ecg, detector("onlooker", look, before_s=3, after_s=1))
    edges_s = [0, *(view.end_s for view, _ in views)]
    assert [view.start_s for view, _ in views] == edges_s[:-1]
    assert edges_s[-1] == ecg.duration_s
    assert [view.is_last for view, _ in views] == [False] * (len(views) - 1) + [True]
    new_s = np.concatenate([view.beats.time_s[view.new] for view, _ in views])
    np.testing.assert_array_equal(new_s, findings.beats.time_s)
    for view, time_s in views:
        assert time_s[0] == pytest.approx(max(view.start_s - 3, 0))
        assert time_s[-1] + 0.004 == pytest.approx(min(view.end_s + 1, ecg.duration_s))


def test_detectors_run_in_the_order_of_their_needs_and_not_of_their_names(ecg, detector):
    def count_unknown(view, report):
        for i in view.new:
            if view.beats.label[i] == "Q":
                report.event("unknown", view.beats.time_s[i], view.beats.time_s[i])

    last = detector("a", count_unknown, needs=("b",))
    middle = detector("b", needs=("c",))
    first = detector("c", lambda view, report: report.label(view.new, "Q"), after_s=2)
    findings = check_detector(last, ecg, plugins=[middle, first])
    assert len(findings.events) == len(ecg.beat_times_s)


def test_a_detector_sees_the_labels_of_those_it_needs_and_no_others(ecg, detector):
    seen = {"needy": set(), "alone": set()}
    needy = detector(
        "needy", lambda v, _: seen["needy"].update(v.beats.label), needs=("ventricular_beats",)
    )
    analyze(ecg, needy, detector("alone", lambda v, _: seen["alone"].update(v.beats.label)))
    assert seen == {"needy": {"N", "V"}, "alone": {"N"}}


def test_a_slow_detector_delays_no_event_of_another(ecg, detector):
    assert analyze(ecg, detector("slow", after_s=15)).events == analyze(ecg).events


def test_an_unknown_need_is_refused_with_the_nearest_name(ecg, detector):
    with pytest.raises(isoline.PluginError, match=r"not installed\. Did you mean 'pauses'"):
        analyze(ecg, detector("mine", needs=("pause",)))


def test_a_need_that_is_switched_off_is_refused(ecg, detector):
    plugins = detector("mine", needs=("other",)), detector("other")
    with pytest.raises(isoline.ConfigError, match="'mine' needs 'other', which is switched off"):
        analyze(ecg, *plugins, overrides={"detectors.other.enabled": False})


def test_a_circle_of_needs_is_refused(ecg, detector):
    with pytest.raises(isoline.PluginError, match="need each other: a -> b -> a"):
        analyze(ecg, detector("a", needs=("b",)), detector("b", needs=("a",)))


def test_view_events_hands_on_each_event_of_a_need_once(ecg, detector):
    def echo(view, report):
        for event in view.events("pvc"):
            report.event("echo", event.start_s, event.end_s, at_s=event.detected_s)

    echoes = check_detector(detector("echo", echo, needs=("ventricular_rhythms",)), ecg).events
    [pvc] = of_kind(analyze(ecg), "pvc")
    assert [(event.start_s, event.end_s) for event in echoes] == [(pvc.start_s, pvc.end_s)]


def spell(view, report):
    """An episode over the beats from 5 s to 15 s, which counts after 4 s."""
    time_s = view.beats.time_s[view.new]
    time_s = time_s[(time_s > 5) & (time_s < 15)]
    report.episode("spell", time_s, time_s, join_s=2, least_s=4)


def test_view_events_hands_on_an_episode_as_it_was_when_it_first_counted(ecg, detector):
    def echo(view, report):
        for event in view.events():
            report.event(event.kind + "_echo", event.start_s, event.end_s)

    follower = detector("echo", echo, needs=("spell",))
    [event] = check_detector(follower, ecg, plugins=[detector("spell", spell)]).events
    assert event.kind == "spell_echo"
    assert 4 <= event.end_s - event.start_s < 5


@pytest.mark.parametrize(("after_s", "first_s"), [(5, 5), (1, 8.9), (0, 9.5)])
def test_view_during_tells_what_was_known_after_s_later(ecg, detector, after_s, first_s):
    def mark(view, report):
        time_s = view.beats.time_s[view.new]
        for inside_s in time_s[view.during("spell", time_s)]:
            report.event("inside", inside_s, inside_s)

    follower = detector("follower", mark, needs=("spell",), after_s=after_s)
    findings = check_detector(follower, ecg, plugins=[detector("spell", spell)])
    time_s = findings.beats.time_s
    expected_s = time_s[(time_s > first_s) & (time_s < 15)]
    assert [event.start_s for event in findings.events] == list(expected_s)


def test_a_detector_that_raises_is_switched_off_and_the_rest_go_on(ecg, detector):
    def break_at_ten(view, report):
        if view.end_s > 10:
            raise KeyError("lost")
        report.episode("begun", view.start_s, view.end_s, join_s=1)

    follower = detector("follower", spell, needs=("fragile",))
    findings = analyze(ecg, detector("fragile", break_at_ten), follower)
    [failure], [begun] = of_kind(findings, "plugin_failure"), of_kind(findings, "begun")
    assert failure.evidence == {"plugin": "fragile", "error": "KeyError('lost')"}
    assert 9 <= begun.end_s == failure.start_s <= 10
    assert len(of_kind(findings, "pvc")) == len(of_kind(findings, "spell")) == 1
    assert len(findings.beats) == len(ecg.beat_times_s)


@pytest.mark.parametrize("attributes", [{"__init__": lambda *_: 1 / 0}, {"before_s": -1}])
def test_a_detector_that_cannot_start_is_logged_at_the_start(ecg, detector, attributes):
    [failure] = of_kind(analyze(ecg, detector("stillborn", **attributes)), "plugin_failure")
    assert (failure.start_s, failure.evidence["plugin"]) == (0, "stillborn")


@pytest.mark.parametrize(
    ("detect", "message"),
    [
        (lambda view, report: report.event("Bad Name", 0, 1), "lower case with underscores"),
        (lambda view, report: report.event("x", 2, 1), "cannot run from 2.0 s to 1.0 s"),
        (lambda view, report: report.episode("x", 0, np.nan), "cannot run from"),
        (lambda view, report: report.event("x", 0, 1, what=object()), "evidence must be"),
        (lambda view, report: report.label(0, "X"), "a beat's label is one of"),
        (lambda view, report: report.label(view.new.stop, "V"), "only the beats in view.new"),
        (lambda view, report: view.beats.time_s.fill(0), "read-only"),
        (lambda view, report: view.signals.clean_mv.fill(0), "read-only"),
    ],
)
def test_a_misuse_of_view_or_report_is_explained(ecg, detector, detect, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run_detector(detector("careless", detect), ecg)


def test_a_trend_comes_whole_in_any_chunks_and_without_its_nans(ecg, detector):
    def follow(view, report):
        report.trend("rr_s", view.beats.time_s[view.new], view.beats.rr_s[view.new])

    findings = check_detector(detector("intervals", follow), ecg)
    np.testing.assert_array_equal(findings.trends["rr_s"].time_s, findings.beats.time_s[1:])
    np.testing.assert_array_equal(findings.trends["rr_s"].value, findings.beats.rr_s[1:])


def test_a_trend_that_repeats_a_time_or_takes_a_used_name_fails_its_detector(ecg, detector):
    stuck = detector("stuck", lambda view, report: report.trend("level_mv", 1, 1))
    late = detector("late", lambda view, report: report.trend("level_mv", 2, 1), after_s=12)
    findings = analyze(ecg, stuck, late)
    failed = {event.evidence["plugin"] for event in of_kind(findings, "plugin_failure")}
    assert failed == {"stuck", "late"}
    assert findings.trends["level_mv"].time_s.tolist() == [1]
