import numpy as np
import pytest
import wfdb

import isoline
from isoline import simulator
from isoline.simulator import AtrialFibrillation, AtrialFlutter, Paced, Sinus, Spelled, simulate
from isoline.testing import check_detector, run_detector
from isoline_plugins.detectors.atrial_fibrillation import AtrialFibrillationDetector as Detector

FIBRILLATION, FLUTTER = "atrial_fibrillation", "atrial_flutter"


def kinds(findings):
    return [event.kind for event in findings.events]


def amid_sinus(*script):
    return [Sinus(20), *script, Sinus(20)]


def read(path, start_s=0, end_s=None):
    record = wfdb.rdrecord(str(path))
    rows = slice(start_s * record.fs, end_s and end_s * record.fs)
    return record.p_signal[rows], float(record.fs)


class Asker(isoline.Detector):
    """Notes the beats that come while the atria fibrillate or flutter."""

    name = "asker"
    needs = ("atrial_fibrillation",)
    after_s = 3.0

    def detect(self, view, report):
        times_s = view.beats.time_s[view.new.start : view.new.stop]
        for condition in ("fibrillating", "fluttering"):
            for time_s in times_s[view.during(condition, times_s)]:
                report.event(condition, time_s, time_s)


def test_an_episode_has_its_onset_end_and_rates_in_any_chunks():
    [event] = check_detector(Detector, amid_sinus(AtrialFibrillation(60, rate_bpm=110))).events
    assert event.kind == FIBRILLATION
    assert (event.start_s, event.end_s) == pytest.approx((20, 80), abs=4)
    assert event.evidence["ventricular_bpm"] == pytest.approx(110, abs=10)
    assert 300 < event.evidence["atrial_bpm"] < 500
    assert event.evidence["p_wave_match"] < 0.3


@pytest.mark.parametrize("ratios", [(4,), (2, 4, 3, 4)])
def test_flutter_is_told_from_fibrillation_and_has_its_atrial_rate(ratios):
    script = amid_sinus(AtrialFlutter(60, atrial_bpm=280, ratios=ratios))
    [event] = run_detector(Detector, script).events
    assert event.kind == FLUTTER
    assert event.evidence["atrial_bpm"] == pytest.approx(280, abs=15)


def test_fibrillation_that_turns_into_flutter_is_two_events():
    script = amid_sinus(AtrialFibrillation(50), AtrialFlutter(70))
    first, second = check_detector(Detector, script).events
    assert (first.kind, second.kind) == (FIBRILLATION, FLUTTER)
    assert 65 < first.end_s <= second.start_s <= 92


def test_the_least_duration_is_a_setting():
    script = amid_sinus(AtrialFibrillation(18))
    assert kinds(run_detector(Detector, script)) == []
    assert kinds(run_detector(Detector, script, least_s=10)) == [FIBRILLATION]


@pytest.mark.parametrize(
    ("rhythm", "condition"),
    [
        (AtrialFibrillation(20), "fibrillating"),
        (AtrialFlutter(20, ratios=(2, 4, 3, 4)), "fluttering"),
    ],
)
def test_other_detectors_learn_of_an_episode_too_brief_for_an_event(rhythm, condition):
    findings = check_detector(Asker, amid_sinus(rhythm))
    times_s = [event.start_s for event in findings.events]
    assert (times_s[0], times_s[-1]) == pytest.approx((20, 40), abs=7)
    assert kinds(findings).count(condition) > len(times_s) / 2


@pytest.mark.parametrize("between", [Paced(40), simulator.VentricularTachycardia(20)])
def test_an_episode_goes_on_through_pacing_and_ventricular_beats(between):
    script = amid_sinus(AtrialFibrillation(40), between, AtrialFibrillation(20))
    [event] = run_detector(Detector, script).events
    assert event.end_s == pytest.approx(80 + between.duration_s, abs=5)


def test_missing_signal_is_no_part_of_an_episode():
    ecg = simulate([AtrialFibrillation(140)])
    samples_mv = ecg.samples_mv.copy()
    samples_mv[50 * 250 : 90 * 250] = np.nan
    before, after = check_detector(Detector, samples_mv, rate_hz=250).events
    assert (before.end_s, after.start_s) == pytest.approx((50, 90), abs=5)


@pytest.mark.parametrize("leads", [1, 2, 12])
@pytest.mark.parametrize("duration_s", [10, 30])
def test_a_strip_is_judged_whole(duration_s, leads):
    strips = (simulate([AtrialFibrillation(duration_s)], leads=leads, seed=n) for n in range(5))
    events = [event for ecg in strips for event in run_detector(Detector, ecg).events]
    assert [(event.start_s, event.end_s) for event in events] == [(0, duration_s)] * 5
    assert sum(event.kind == FIBRILLATION for event in events) >= 4  # ten beats can mimic flutter


@pytest.mark.parametrize("gain", [-1, 0.3, 4])
def test_gain_and_polarity_do_not_matter(gain):
    ecg = simulate(amid_sinus(AtrialFibrillation(40)))
    [expected] = run_detector(Detector, ecg).events
    [found] = run_detector(Detector, gain * ecg.samples_mv, rate_hz=ecg.rate_hz).events
    assert (found.start_s, found.end_s) == pytest.approx((expected.start_s, expected.end_s), abs=2)


@pytest.mark.parametrize(
    "mimic",
    [
        simulator.SinusArrhythmia(60),
        Sinus(60, rate_bpm=150),
        Spelled("NA" * 35),
        Spelled("NNANAANNNxNANNAAAN" * 4),
        Spelled("NVNN2NVVNNN3" * 6),
        simulator.MobitzI(60),
        simulator.MobitzII(60),
        simulator.CompleteBlock(60),
        simulator.JunctionalRhythm(60),
        simulator.Standstill(60),
    ],
    ids=repr,
)
def test_other_rhythms_are_not_taken_for_it(mimic):
    assert kinds(run_detector(Detector, amid_sinus(mimic))) == []


@pytest.mark.parametrize("duration_s", [1, 3, 12])
def test_a_recording_without_beats_gives_nothing(duration_s):
    flat_mv = np.zeros(round(duration_s * 250))
    assert kinds(run_detector(Detector, flat_mv, rate_hz=250)) == []


def test_the_end_of_a_real_episode_is_found_in_any_chunks(data):
    samples_mv, rate_hz = read(data / "mitdb" / "201", 300, 440)
    [event] = check_detector(Detector, samples_mv, rate_hz=rate_hz).events
    assert (event.kind, event.start_s) == (FIBRILLATION, 0)
    assert event.end_s == pytest.approx(78, abs=10)


@pytest.mark.parametrize("name", ["101", "106", "208", "209"])
def test_real_ectopy_and_interference_raise_nothing(data, name):
    samples_mv, rate_hz = read(data / "mitdb" / name)
    assert kinds(run_detector(Detector, samples_mv, rate_hz=rate_hz)) == []


@pytest.mark.parametrize(
    ("name", "expected"), [("JS00001", [FIBRILLATION]), ("JS00002", []), ("JS01224", [FLUTTER])]
)
def test_real_twelve_lead_strips_get_their_verdict(data, name, expected):
    samples_mv, rate_hz = read(data / "chapman" / name)
    assert kinds(run_detector(Detector, samples_mv, rate_hz=rate_hz)) == expected
