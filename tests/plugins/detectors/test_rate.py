import numpy as np
import pytest

import isoline
from isoline.simulator import Bigeminy, Pause, Sinus, Spelled, simulate
from isoline.testing import check_detector, run_detector
from isoline_plugins.detectors.rate import Rate


def kinds(findings):
    return sorted(event.kind for event in findings.events)


def amid_sinus(*script):
    return [Sinus(12), *script, Sinus(12)]


@pytest.mark.parametrize(
    ("rate_bpm", "expected"),
    [
        (38, ["bradycardia", "extreme_bradycardia"]),
        (42, ["bradycardia"]),
        (48, ["bradycardia"]),
        (52, []),
        (117, []),
        (123, ["tachycardia"]),
        (137, ["tachycardia"]),
        (143, ["extreme_tachycardia", "tachycardia"]),
    ],
)
def test_a_lasting_rate_is_named_by_the_limits_that_it_passes(rate_bpm, expected):
    assert kinds(run_detector(Rate, amid_sinus(Sinus(40, rate_bpm=rate_bpm)))) == expected


@pytest.mark.parametrize(("rate_bpm", "kind"), [(45, "bradycardia"), (130, "tachycardia")])
def test_a_rate_must_last_fifteen_seconds(rate_bpm, kind):
    assert kinds(run_detector(Rate, amid_sinus(Sinus(13, rate_bpm=rate_bpm)))) == []
    [event] = check_detector(Rate, amid_sinus(Sinus(17, rate_bpm=rate_bpm))).events
    assert event.kind == kind
    assert (event.start_s, event.end_s) == pytest.approx((12, 29), abs=1.4)
    measured_bpm = event.evidence["lowest_bpm" if kind == "bradycardia" else "highest_bpm"]
    assert measured_bpm == pytest.approx(rate_bpm, rel=0.03)


@pytest.mark.parametrize(
    ("rate_bpm", "too_few", "enough", "kind"),
    [(37, 3, 4, "extreme_bradycardia"), (146, 14, 16, "extreme_tachycardia")],
)
def test_an_extreme_rate_needs_its_count_of_intervals(rate_bpm, too_few, enough, kind):
    for intervals, expected in ((too_few, []), (enough, [kind])):
        script = amid_sinus("N", Spelled("N" * intervals, rate_bpm=rate_bpm), "N")
        assert kinds(run_detector(Rate, script)) == expected


def test_the_limits_are_settings():
    script = amid_sinus(Sinus(10, rate_bpm=105))
    assert kinds(run_detector(Rate, script, fast_bpm=100, least_s=8)) == ["tachycardia"]


def test_the_slow_limit_must_be_below_the_fast_one():
    with pytest.raises(isoline.ConfigError, match="slow_bpm must be below fast_bpm"):
        run_detector(Rate, [Sinus(5)], slow_bpm=130)


def test_one_long_pause_is_no_slow_rate():
    assert kinds(run_detector(Rate, amid_sinus(Pause(20)))) == []


def test_bigeminy_is_judged_by_its_mean_rate():
    assert kinds(run_detector(Rate, amid_sinus(Bigeminy(40, rate_bpm=105)))) == []


def test_beats_that_a_gap_hides_do_not_slow_the_rate():
    ecg = simulate([Sinus(60)])
    for start_s in range(10, 50, 4):
        ecg.samples_mv[start_s * 250 : (start_s + 2) * 250] = np.nan
    assert kinds(run_detector(Rate, ecg)) == []


@pytest.mark.parametrize("duration_s", [5, 10, 15, 15.5, 16, 17, 18, 19, 20])
@pytest.mark.parametrize(
    ("rate_bpm", "expected"), [(45, ["bradycardia"]), (70, []), (130, ["tachycardia"])]
)
def test_a_strip_too_short_for_the_least_duration_is_judged_whole(duration_s, rate_bpm, expected):
    assert kinds(run_detector(Rate, [Sinus(duration_s, rate_bpm=rate_bpm)])) == expected


def test_a_strip_with_one_pause_is_no_slow_rate():
    assert kinds(run_detector(Rate, [Sinus(4, rate_bpm=60), Pause(4), Sinus(3, rate_bpm=60)])) == []


@pytest.mark.parametrize(
    ("rate_bpm", "between_bpm", "between_s", "expected"),
    [(46, 53, 60, 1), (46, 60, 30, 2), (46, 53, 130, 2), (130, 114, 60, 1), (130, 100, 30, 2)],
)
def test_a_rate_that_hovers_at_its_limit_is_one_episode(rate_bpm, between_bpm, between_s, expected):
    beyond = Sinus(30, rate_bpm=rate_bpm)
    script = [beyond, Sinus(between_s, rate_bpm=between_bpm), beyond]
    assert len(check_detector(Rate, script).events) == expected


def test_stretches_too_short_to_count_are_not_bridged_into_an_episode():
    script = [Sinus(10, rate_bpm=123), Sinus(10, rate_bpm=112)] * 4
    assert kinds(run_detector(Rate, script)) == []


def test_an_episode_is_not_bridged_over_a_long_gap_in_the_signal():
    ecg = simulate([Sinus(90, rate_bpm=45)])
    ecg.samples_mv[30 * 250 : 60 * 250] = np.nan
    assert kinds(run_detector(Rate, ecg)) == ["bradycardia"] * 2
