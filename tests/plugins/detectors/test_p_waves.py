import numpy as np
import pytest

import isoline
from isoline import simulator as sim
from isoline.simulator import Sinus, simulate
from isoline.testing import check_detector, run_detector
from isoline_plugins.detectors.p_waves import PWaveDetector


def waves(ecg):
    return run_detector(PWaveDetector, ecg).p_waves


def matched(times_s, others_s):
    return np.array([np.abs(others_s - time_s).min(initial=9) < 0.06 for time_s in times_s])


def amid_sinus(*script, **options):
    return simulate([Sinus(20), *script, Sinus(10)], **options)


@pytest.mark.parametrize("leads", [1, 2, 12])
@pytest.mark.parametrize("rate_bpm", [45, 70, 110])
def test_every_sinus_beat_has_one_conducted_p_wave(rate_bpm, leads, request):
    if (rate_bpm, leads) == (110, 12):
        reason = "P-waves and T-waves in even steps pass for flutter, which hides the P-waves"
        request.applymarker(pytest.mark.xfail(reason=reason))
    ecg = simulate([Sinus(30, rate_bpm=rate_bpm)], leads=leads)
    found = waves(ecg)
    np.testing.assert_allclose(found.time_s, ecg.p_times_s, atol=0.03)
    assert found.conducted.all()
    assert (found.onset_s < found.time_s).all()
    assert 0.13 < np.median(found.pr_s) < 0.2
    assert np.median(found.sinus_match) > 0.8


@pytest.mark.parametrize("pr_s", [0.24, 0.3, 0.36])
def test_the_pr_interval_runs_from_onset_to_onset(pr_s):
    found = waves(simulate([sim.FirstDegreeBlock(20, pr_s=pr_s)]))
    assert np.median(found.pr_s) == pytest.approx(pr_s, abs=0.02)


@pytest.mark.parametrize("block", [sim.MobitzI(40), sim.MobitzII(40), sim.TwoToOneBlock(40)])
def test_p_waves_with_no_qrs_after_them_are_found_and_not_conducted(block):
    ecg = amid_sinus(block)
    found = waves(ecg)
    assert matched(ecg.p_times_s, found.time_s).mean() > 0.97
    assert matched(found.time_s, ecg.p_times_s).all()
    assert found.conducted.sum() == pytest.approx(len(ecg.beat_times_s), abs=2)


def test_a_p_wave_that_always_rides_on_the_t_wave_is_still_found():
    ecg = simulate([Sinus(15, rate_bpm=100), sim.TwoToOneBlock(90, rate_bpm=100)])
    late_s = ecg.p_times_s[ecg.p_times_s > 60]  # by now the filter has learned it
    assert matched(late_s, waves(ecg).time_s).mean() > 0.9


def test_in_complete_block_they_are_found_all_through_the_cycle_and_few_conduct():
    ecg = amid_sinus(sim.CompleteBlock(60))
    found = waves(ecg)
    assert matched(ecg.p_times_s, found.time_s).mean() > 0.9
    assert found[found.rows(30, 78)].conducted.mean() < 0.1


def test_the_sinus_p_wave_is_found_beneath_a_ventricular_beat():
    ecg = amid_sinus("NNNV" * 20)
    ventricular_s = ecg.beat_times_s[np.array(list(ecg.beat_labels)) == "V"]
    hidden_s = ecg.p_times_s[np.abs(ecg.p_times_s[:, None] - ventricular_s - 0.1).min(axis=1) < 0.2]
    found = waves(ecg)
    assert len(hidden_s) == 20
    assert matched(hidden_s, found.time_s).mean() > 0.6
    assert not found.conducted[matched(found.time_s, hidden_s)].any()


def test_p_waves_go_on_through_a_standstill():
    ecg = amid_sinus(sim.Standstill(8, p_waves=True))
    assert matched(ecg.p_times_s, waves(ecg).time_s).all()


@pytest.mark.parametrize(
    "rhythm", [sim.AtrialFibrillation(40), sim.JunctionalRhythm(40), sim.IdioventricularRhythm(40)]
)
def test_none_is_marked_where_there_is_none(rhythm):
    found = waves(amid_sinus(rhythm))
    marked = found[found.rows(22, 58)]
    assert len(marked) <= 2  # of some 30 beats
    assert not marked.conducted.any()


def test_an_ectopic_p_wave_does_not_match_the_sinus_one():
    ecg = amid_sinus("NNNNA" * 5)
    found = waves(ecg)
    early_s = ecg.beat_times_s[np.array(list(ecg.beat_labels)) == "S"]
    ectopic = np.searchsorted(found.time_s, early_s) - 1
    assert np.median(found.sinus_match[ectopic]) < 0.5 < np.median(found.sinus_match)


@pytest.mark.parametrize("gain", [-1, 2])
def test_gain_and_polarity_do_not_matter(gain):
    ecg = amid_sinus("NNANNVNN")
    plain, changed = (isoline.analyze(g * ecg.samples_mv, 250).p_waves for g in (1, gain))
    np.testing.assert_allclose(changed.time_s, plain.time_s, atol=0.005)


def test_chunks_do_not_matter():
    ecg = amid_sinus("NNANNVNNxNN", sim.MobitzI(15), sim.CompleteBlock(15), noise_mv=0.03)
    assert len(check_detector(PWaveDetector, ecg).p_waves) > 60


def test_a_signal_with_no_heart_in_it_has_none():
    quiet_mv = np.random.default_rng(0).normal(0, 0.02, (60 * 250, 2))
    assert len(isoline.analyze(quiet_mv, 250).p_waves) == 0


def test_rounding_errors_decide_no_p_wave():
    ecg = simulate([Sinus(40), "NVNNANVN", Sinus(40)], noise_mv=0.05)
    one, other = (
        isoline.analyze(ecg.samples_mv * gain, ecg.rate_hz).p_waves for gain in (1, 1.000001)
    )
    assert len(one) == len(other)
    assert (one.log_odds == other.log_odds).mean() > 0.95
