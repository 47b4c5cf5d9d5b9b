from collections import Counter

import numpy as np
import pytest

import isoline
from isoline import simulator as sim
from isoline.simulator import Sinus, Spelled, simulate
from isoline.testing import check_detector
from isoline_plugins.detectors.blocked_pacs import BlockedPacs
from isoline_plugins.detectors.escapes import VentricularEscapes
from isoline_plugins.detectors.supraventricular_rhythms import SupraventricularRhythms

RATES = {"pause", "bradycardia", "tachycardia", "extreme_bradycardia", "extreme_tachycardia"}


def analysed(*script, **options):
    ecg = simulate([Sinus(20), *script, Sinus(15)], **options)
    return ecg, isoline.analyze(ecg.samples_mv, ecg.rate_hz)


def kinds(findings):
    return Counter(event.kind for event in findings.events if event.kind not in RATES)


@pytest.mark.parametrize(
    ("letters", "expected"),
    [
        ("A", {"pac": 1}),
        ("AA", {"atrial_couplet": 1}),
        ("AAA", {"supraventricular_run": 1, "supraventricular_tachycardia": 1}),
        ("ANANANAN", {"pac": 4}),
        ("x", {"blocked_pac": 1}),
        ("j", {"escape_beat": 1}),
        ("jj", {"escape_beat": 2}),
        ("jjjj", {"junctional_rhythm": 1}),
        ("jjjjVjjjj", {"junctional_rhythm": 1, "pvc": 1}),
        ("E", {"escape_beat": 1}),
        ("EEEE", {"idioventricular_rhythm": 1}),
        ("ANNVNNjNN", {"pac": 1, "pvc": 1, "escape_beat": 1}),
    ],
)
def test_beats_are_labelled_by_origin_and_named_by_timing(letters, expected):
    ecg, findings = analysed(letters)
    assert list(findings.beats.label) == list(ecg.beat_labels)
    assert kinds(findings) == expected


def test_an_escape_says_where_it_came_from_and_how_late():
    events = analysed("jNNNNNE")[1].events
    junctional, ventricular = (event.evidence for event in events if event.kind == "escape_beat")
    assert (junctional["origin"], ventricular["origin"]) == ("junction", "ventricle")
    assert junctional["rr_s"] > junctional["sinus_rr_s"] == pytest.approx(60 / 70, abs=0.05)


@pytest.mark.parametrize("rate_bpm", [130, 180])
def test_a_long_tachycardia_is_one_event_from_its_first_beat(rate_bpm):
    ecg, findings = analysed(sim.SupraventricularTachycardia(25, rate_bpm=rate_bpm))
    early_s = ecg.beat_times_s[np.array(list(ecg.beat_labels)) == "S"]
    [event] = (e for e in findings.events if e.kind == "supraventricular_tachycardia")
    assert (event.start_s, event.end_s) == pytest.approx(early_s[[0, -1]], abs=0.05)
    assert event.evidence["early_beats"] == len(early_s)
    assert event.evidence["highest_bpm"] == pytest.approx(rate_bpm, rel=0.06)


def test_a_slow_run_is_no_tachycardia():
    ecg = simulate([Sinus(30, rate_bpm=50), Spelled("AAAAANNNNN", rate_bpm=50, run_bpm=85)])
    assert kinds(isoline.analyze(ecg.samples_mv, 250)) == {
        "supraventricular_run": 1,
        "ectopic_atrial_rhythm": 1,
    }


def test_the_sinus_rate_is_known_though_most_beats_are_ectopic():
    ecg = simulate([Spelled("NN" + "AAAAN" * 25, rate_bpm=40, run_bpm=85)])
    labels = isoline.analyze(ecg.samples_mv, 250).beats.label
    assert np.mean(labels == np.array(list(ecg.beat_labels))) > 0.9


@pytest.mark.parametrize("swing", [0.1, 0.2])
def test_sinus_arrhythmia_is_no_ectopy(swing):
    findings = analysed(sim.SinusArrhythmia(90, swing=swing))[1]
    assert set(findings.beats.label) == {"N"}
    assert kinds(findings) == {}


def test_no_beat_in_fibrillation_is_a_pac():
    beats = analysed(sim.AtrialFibrillation(60))[1].beats
    assert set(beats.label[beats.rows(22, 78)]) == {"N"}


@pytest.mark.parametrize(
    "block", [sim.MobitzI(40), sim.MobitzII(40, conducted=8), sim.TwoToOneBlock(40), sim.Pause(1.6)]
)
def test_a_pause_with_a_p_wave_on_time_or_none_is_no_blocked_pac(block):
    findings = analysed(block)[1]
    assert set(findings.beats.label) == {"N"}
    assert "blocked_pac" not in kinds(findings)


@pytest.mark.parametrize("detector", [SupraventricularRhythms, VentricularEscapes, BlockedPacs])
def test_chunks_do_not_matter(detector):
    script = [Sinus(15), "xNNNNNN" * 3, "ANNAANNjNNEENNNjjjjNNNEEEENNNAAAAANN", Sinus(5), "E"]
    assert len(check_detector(detector, script).events) >= 3
