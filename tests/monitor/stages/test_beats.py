"""Short strips, extreme rates and unusual patients get the right beats."""

import numpy as np
import pytest

import isoline
from isoline.simulator import Bigeminy, Paced, Sinus, VentricularTachycardia, simulate


def assert_true_beats(ecg):
    beats = isoline.analyze(ecg.samples_mv, ecg.rate_hz).beats
    np.testing.assert_allclose(beats.time_s, ecg.beat_times_s, atol=0.05)
    # Whether a beat with the usual shape is early is for the atrial detectors to say.
    assert "".join(beats.label).replace("S", "N") == "".join(ecg.beat_labels)


@pytest.mark.parametrize("duration_s", [1, 2, 5, 10])
@pytest.mark.parametrize("rate_hz", [128, 500])
def test_a_short_strip_gives_all_its_beats(duration_s, rate_hz):
    assert_true_beats(simulate([Sinus(duration_s)], rate_hz=rate_hz))


@pytest.mark.parametrize("margin_s", [0.08, 0.12, 0.16, 0.2, 0.3])
def test_a_whole_qrs_at_either_end_of_a_strip_is_a_beat(margin_s):
    ecg = simulate([Sinus(14)])
    for first in range(1, 7):
        true_s = ecg.beat_times_s[first : first + 7]
        start, end = round((true_s[0] - margin_s) * 250), round((true_s[-1] + margin_s) * 250)
        found_s = isoline.analyze(ecg.samples_mv[start:end], 250).beats.time_s
        np.testing.assert_allclose(found_s + start / 250, true_s, atol=0.05)


@pytest.mark.parametrize("rate_bpm", [20, 35, 100, 180, 240, 300])
def test_narrow_beats_are_followed_at_any_rate(rate_bpm):
    assert_true_beats(simulate([Sinus(30, rate_bpm=rate_bpm)]))


@pytest.mark.parametrize("rate_bpm", [120, 180, 200])
@pytest.mark.parametrize("focus", [1, 2, 3])
def test_a_long_ventricular_tachycardia_stays_ventricular(rate_bpm, focus):
    run = VentricularTachycardia(40, rate_bpm=rate_bpm, focus=focus)
    assert_true_beats(simulate([Sinus(20), run, Sinus(10)]))


@pytest.mark.parametrize("rate_bpm", [220, 250])
def test_a_ventricular_tachycardia_whose_waves_run_together_is_flutter(rate_bpm):
    ecg = simulate([Sinus(20), VentricularTachycardia(40, rate_bpm=rate_bpm), Sinus(10)])
    events = isoline.analyze(ecg.samples_mv, ecg.rate_hz).events
    [flutter] = [event for event in events if event.kind == "ventricular_fibrillation"]
    assert (flutter.start_s, flutter.end_s) == pytest.approx((20, 60), abs=2)


@pytest.mark.parametrize("conduction", ["left_block", "right_block"])
@pytest.mark.parametrize("leads", [1, 2])
def test_a_wide_usual_beat_is_normal_and_its_ectopics_are_not(conduction, leads, request):
    if (conduction, leads) == ("left_block", 1):
        reason = "in one lead, the first pass misses an ectopic beat that is much like the block"
        request.applymarker(pytest.mark.xfail(reason=reason))
    script = [Sinus(20), "NVNNNN2NNN", Sinus(10)]
    assert_true_beats(simulate(script, conduction=conduction, leads=leads))


@pytest.mark.parametrize("focus", [1, 2, 3])
@pytest.mark.parametrize("ventricular_first", [False, True])
def test_a_start_in_bigeminy_is_not_learned_the_wrong_way_round(ventricular_first, focus):
    opening = [str(focus)] if ventricular_first else []
    assert_true_beats(simulate([*opening, Bigeminy(40, focus=focus), Sinus(10)]))


@pytest.mark.parametrize("rate_hz", [250, 360, 1000])
def test_paced_beats_are_labelled_as_paced(rate_hz):
    assert_true_beats(simulate([Sinus(10), Paced(15), Sinus(10)], rate_hz=rate_hz))


def test_beats_of_one_shape_share_a_family():
    ecg = simulate([Sinus(10), "N1NN2NN1NN2NN1NN2NN"])
    family = isoline.analyze(ecg.samples_mv, ecg.rate_hz).beats.family
    ectopic = family[ecg.beat_labels == "V"]
    groups = [set(family[ecg.beat_labels == "N"]), set(ectopic[::2]), set(ectopic[1::2])]
    assert [len(group) for group in groups] == [1, 1, 1]
    assert len(set.union(*groups)) == 3


def test_the_residual_loses_the_qrs_and_keeps_the_p_wave():
    ecg = simulate([Sinus(40)], noise_mv=0.002)
    signals = isoline.analyze(ecg.samples_mv, ecg.rate_hz).signals

    def share_left(time_s):
        rows = signals.rows(time_s - 0.04, time_s + 0.04)
        return np.ptp(signals.residual_mv[rows, 0]) / np.ptp(signals.clean_mv[rows, 0])

    assert np.median([share_left(time_s) for time_s in ecg.beat_times_s[20:]]) < 0.1
    assert np.median([share_left(time_s) for time_s in ecg.p_times_s[20:-1]]) > 0.8
