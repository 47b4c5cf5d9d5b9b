from dataclasses import replace

import numpy as np
import pytest

import isoline
from isoline.simulator import (
    AtrialFibrillation,
    AtrialFlutter,
    Bigeminy,
    CompleteBlock,
    FirstDegreeBlock,
    HighGradeBlock,
    JunctionalRhythm,
    MobitzI,
    MobitzII,
    Paced,
    Pause,
    Sinus,
    SinusArrhythmia,
    Standstill,
    SupraventricularTachycardia,
    TwoToOneBlock,
    simulate,
)
from isoline.testing import check_detector, run_detector
from isoline_plugins.detectors.av_block import AvBlock

BLOCKS = {
    "av_block_1": FirstDegreeBlock(40),
    "av_block_2_mobitz_1": MobitzI(41),
    "av_block_2_mobitz_2": MobitzII(41),
    "av_block_2_two_to_one": TwoToOneBlock(40),
    "av_block_high_grade": HighGradeBlock(41),
    "av_block_3": CompleteBlock(40),
}


def events(*script, **settings):
    return run_detector(AvBlock, [Sinus(20), *script, Sinus(10)], **settings).events


def kinds(*script, **settings):
    return [event.kind for event in events(*script, **settings)]


@pytest.mark.parametrize(("kind", "rhythm"), BLOCKS.items())
def test_a_long_episode_is_one_event_of_its_kind(kind, rhythm):
    (event,) = events(rhythm)
    assert event.kind == kind
    assert (event.start_s, event.end_s) == pytest.approx((20, 60), abs=3)


def test_findings_do_not_depend_on_the_chunks():
    script = [
        part for rhythm in BLOCKS.values() for part in (replace(rhythm, duration_s=14), "NNNN")
    ]
    found = check_detector(AvBlock, simulate([Sinus(10), *script], noise_mv=0.02)).events
    assert {event.kind for event in found} == set(BLOCKS)


@pytest.mark.parametrize("conducted", [2, 3, 6])
def test_mobitz_1_shows_the_pr_intervals_that_grow_and_recover(conducted):
    (event,) = events(MobitzI(22, conducted=conducted), "N")
    *growing_s, recovered_s = event.evidence["pr_intervals_s"]
    assert growing_s[-1] - growing_s[0] == pytest.approx(0.14, abs=0.03)
    assert recovered_s == pytest.approx(growing_s[0], abs=0.02)


def test_one_dropped_beat_is_mobitz_2():
    (event,) = events(MobitzII(5))
    assert (event.kind, event.evidence["blocked_p_waves"]) == ("av_block_2_mobitz_2", 1)


def test_p_waves_that_march_through_a_standstill_are_high_grade_block():
    (event,) = events(Standstill(7, p_waves=True))
    assert (event.kind, event.evidence["blocked_p_waves"]) == ("av_block_high_grade", 8)


@pytest.mark.parametrize("wide", [False, True])
def test_complete_block_gives_both_rates(wide):
    (event,) = events(CompleteBlock(30, rate_bpm=80, escape_bpm=34, wide=wide))
    assert event.kind == "av_block_3"
    assert event.evidence == pytest.approx({"atrial_bpm": 80, "ventricular_bpm": 34}, rel=0.05)


@pytest.mark.parametrize(
    "script",
    [
        [Pause(60 / 35)],
        ["NxNNNxNxNxNN"],
        ["NANNAANN", SupraventricularTachycardia(5)],
        ["NVNNVVN", Bigeminy(15)],
        [Sinus(40, rate_bpm=35)],
        [SinusArrhythmia(40, swing=0.3)],
        [JunctionalRhythm(20)],
        [Paced(30, rate_bpm=45)],
        [AtrialFibrillation(40, rate_bpm=50)],
        [AtrialFlutter(40, ratios=(2, 4, 4, 3))],
    ],
    ids=str,
)
def test_what_only_looks_like_block_is_none(script):
    assert kinds(*script) == []


def test_a_qrs_that_was_missed_is_not_a_dropped_beat():
    ecg = simulate([Sinus(20), MobitzII(5), Sinus(10)])
    (event,) = run_detector(AvBlock, ecg).events
    middle = round((event.start_s + event.end_s) / 2 * ecg.rate_hz)
    ecg.samples_mv[middle : middle + 12] += 0.25 * np.hanning(12)[:, None]
    assert run_detector(AvBlock, ecg, missed_qrs_slope=0.2).events == ()


@pytest.mark.parametrize(("pr_s", "expected"), [(0.17, []), (0.26, ["av_block_1"])])
def test_a_ten_second_strip_gets_a_verdict_on_first_degree(pr_s, expected):
    found = check_detector(AvBlock, [FirstDegreeBlock(10, pr_s=pr_s)]).events
    assert [event.kind for event in found] == expected
    assert all(e.evidence["longest_pr_s"] == pytest.approx(pr_s, abs=0.025) for e in found)


def test_the_limits_are_settings():
    assert kinds(FirstDegreeBlock(30), long_pr_s=0.32) == []
    assert kinds(TwoToOneBlock(20), fastest_atrial_bpm=60) == []
    assert "av_block_3" not in kinds(CompleteBlock(20), escape_bpm=35)


@pytest.mark.parametrize("name", ["119", "201", "207", "209"])
def test_real_ectopy_and_fibrillation_drop_no_beats(data, name):
    recording = isoline.open_recording(data / "mitdb" / f"{name}.hea")
    samples_mv = np.concatenate([block.samples_mv for block in recording.blocks()])
    found = run_detector(AvBlock, samples_mv, rate_hz=recording.rate_hz).events
    assert {event.kind for event in found} <= {"av_block_1"}


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        ([FirstDegreeBlock(90, pr_s=0.21)], 1),
        (["V" * 24], 1),
        ([Sinus(40)], 2),
        ([AtrialFibrillation(45)], 2),
        ([AtrialFlutter(45)], 2),
        ([Paced(15)], 2),
        ([CompleteBlock(20)], 2),
        ([JunctionalRhythm(45)], 2),
        ([FirstDegreeBlock(320, pr_s=0.21)], 2),
    ],
    ids=str,
)
def test_first_degree_is_one_episode_until_pr_recovers_or_the_rhythm_changes(between, expected):
    block = FirstDegreeBlock(40, pr_s=0.26)
    found = check_detector(AvBlock, [block, *between, block]).events
    assert [event.kind for event in found].count("av_block_1") == expected


@pytest.mark.parametrize(("name", "most"), [("mitdb/109", 1), ("svdb/893", 2)])
def test_real_first_degree_is_not_cut_into_pieces(data, name, most):
    recording = isoline.open_recording(data / f"{name}.hea")
    samples = np.concatenate([block.samples_mv for block in recording.blocks()])
    found = run_detector(AvBlock, samples, rate_hz=recording.rate_hz).events
    pieces = [event for event in found if event.kind == "av_block_1"]
    assert len(pieces) <= most
    assert sum(event.end_s - event.start_s for event in pieces) > 1400
