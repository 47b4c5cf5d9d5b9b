import numpy as np
import pytest

import isoline
from isoline.adaptive.recurrent import adapt, resample_at, step_size
from isoline.simulator import Paced, Sinus, simulate


def analysed(*script, **options):
    ecg = simulate(script, noise_mv=0.002, **options)
    return ecg, isoline.analyze(ecg.samples_mv, ecg.rate_hz)


def left_over(signals, time_s):
    """The share of a QRS's energy that stays in the residual."""
    rows = signals.rows(time_s - 0.05, time_s + 0.05)
    return signals.residual_mv[rows].var(axis=0).sum() / signals.clean_mv[rows].var(axis=0).sum()


def test_a_weight_starts_as_a_running_mean_and_then_forgets_at_its_time_constant():
    weights, updates, mu = np.zeros(1, "f4"), np.zeros(1, "f4"), step_size(16)
    for value in (1, 2, 6):
        adapt(weights, updates, np.array([value], "f4"), mu)
    assert weights[0] == pytest.approx(3)
    updates[0] = 100
    for _ in range(16):
        adapt(weights, updates, np.zeros(1, "f4"), mu)
    assert weights[0] == pytest.approx(3 / np.e, rel=1e-4)


def test_a_sweep_can_start_between_two_samples():
    sweep = np.empty(20, "f4")
    resample_at(np.sin(np.arange(40) / 4, dtype="f4"), 5.3, sweep)
    np.testing.assert_allclose(sweep, np.sin((5.3 + np.arange(20)) / 4), atol=0.001)


@pytest.mark.parametrize("rate_hz", [128, 360, 1000])
def test_the_usual_beat_is_cancelled_from_the_first_one_on_and_the_p_wave_stays(rate_hz):
    ecg, findings = analysed(Sinus(20), rate_hz=rate_hz)
    signals = findings.signals
    assert max(left_over(signals, time_s) for time_s in ecg.beat_times_s) < 0.03
    for time_s in ecg.p_times_s:
        assert not signals.estimate_mv[signals.rows(time_s - 0.03, time_s + 0.03)].any()


def test_a_new_shape_stands_out_once_and_does_not_corrupt_the_usual_one():
    ecg, findings = analysed(Sinus(15), "1NNN2NNN1NNN2NNN")
    ventricular = np.flatnonzero(np.array(list(ecg.beat_labels)) == "V")
    shares = np.array([left_over(findings.signals, time_s) for time_s in ecg.beat_times_s])
    assert shares[ventricular[:2]].min() > 0.9
    assert np.delete(shares, ventricular[:2]).max() < 0.05
    first, second, third, fourth = findings.beats.family[ventricular]
    assert first == third != second == fourth
    assert len(set(np.delete(findings.beats.family, ventricular))) == 1
    assert findings.beats.misfit[ventricular].min() > 0.2 > np.median(findings.beats.misfit)


def test_paced_beats_have_their_own_filter_which_the_spike_triggers():
    ecg, findings = analysed(Sinus(10), Paced(20), rate_hz=500)
    paced = findings.beats[findings.beats.label == "/"]
    np.testing.assert_allclose(findings.spikes_s, ecg.spike_times_s, atol=0.005)
    assert len(set(paced.family)) == 1
    assert max(left_over(findings.signals, time_s) for time_s in paced.time_s[3:]) < 0.05


def test_more_shapes_than_filters_leave_the_usual_beat_in_place():
    ecg = simulate([Sinus(15), "1NN2NN3NN" * 4])
    config = isoline.load_config(None, {"stages.recurrent.families": 2})
    beats = isoline.analyze(ecg.samples_mv, 250, config=config).beats
    assert list(beats.label) == list(ecg.beat_labels)
    assert len(set(beats.family[beats.label == "N"])) == 1


@pytest.mark.parametrize("lead", [0, 1])
def test_a_lead_full_of_sharp_artefacts_does_not_outvote_a_clean_one(lead):
    ecg, random = simulate([Sinus(90)]), np.random.default_rng(0)
    pops = random.standard_t(3, 60 * 250) * (random.random(60 * 250) < 2 / 250)
    ecg.samples_mv[20 * 250 : 80 * 250, lead] += 3 * np.convolve(pops, np.hanning(11), "same")
    findings = isoline.analyze(ecg.samples_mv, 250)
    assert len(findings.beats) == pytest.approx(len(ecg.beat_times_s), abs=3)
    assert "pause" not in {event.kind for event in findings.events}
