import numpy as np
import pytest

from isoline.simulator import Pause, Sinus, Standstill, simulate
from isoline.testing import check_detector, run_detector
from isoline_plugins.detectors.pauses import Pauses


def kinds(findings):
    return [event.kind for event in findings.events]


@pytest.mark.parametrize(
    ("duration_s", "settings", "expected"),
    [
        (2.45, {}, []),
        (2.55, {}, ["pause"]),
        (3.95, {}, ["pause"]),
        (4.05, {}, ["asystole", "pause"]),
        (2.05, {"pause_s": 2}, ["pause"]),
        (4.5, {"asystole_s": 5}, ["pause"]),
    ],
)
def test_a_silence_is_named_by_its_length(duration_s, settings, expected):
    findings = run_detector(Pauses, [Sinus(8), Pause(duration_s), Sinus(5)], **settings)
    assert kinds(findings) == expected


def test_a_pause_runs_from_beat_to_beat():
    findings = check_detector(Pauses, [Sinus(8), Pause(3), Sinus(3)])
    [pause] = findings.events
    after = np.nanargmax(findings.beats.rr_s)
    assert [pause.start_s, pause.end_s] == list(findings.beats.time_s[after - 1 : after + 1])
    assert pause.evidence["no_beat_s"] == pytest.approx(3, abs=0.02)


def test_one_beat_parts_two_pauses():
    findings = check_detector(Pauses, [Sinus(8), Pause(3), "N", Pause(3), Sinus(3)])
    assert kinds(findings) == ["pause", "pause"]


def test_asystole_that_is_still_open_closes_at_the_end():
    findings = check_detector(Pauses, [Sinus(8), Standstill(7.1)])
    assert [(event.kind, event.end_s) for event in findings.events] == [
        ("asystole", 15.1),
        ("pause", 15.1),
    ]


def test_asystole_is_reported_on_both_sides_of_a_gap_and_not_within_it():
    ecg = simulate([Sinus(8), Standstill(16)])
    ecg.samples_mv[14 * 250 : 17 * 250] = np.nan
    first, second = (e for e in check_detector(Pauses, ecg).events if e.kind == "asystole")
    assert (first.end_s, second.start_s, second.end_s) == (14.2, 17, 24)


def test_a_brief_dropout_every_few_seconds_does_not_hide_asystole():
    ecg = simulate([Sinus(8), Standstill(30)])
    for start_s in range(10, 38, 3):
        ecg.samples_mv[start_s * 250 : start_s * 250 + 25] = np.nan
    assert "asystole" in kinds(check_detector(Pauses, ecg))
