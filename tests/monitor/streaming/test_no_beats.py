"""What is not a heartbeat gives no beat, and the event that says why."""

import numpy as np
import pytest

import isoline
from isoline.simulator import Sinus, Standstill, simulate

TECHNICAL = {"noise", "lead_off", "signal_gap"}


def kinds(findings):
    return {event.kind for event in findings.events}


def spans(findings, kind):
    return [(event.start_s, event.end_s) for event in findings.events if event.kind == kind]


def near(start_s, end_s, within_s=0.3):
    return pytest.approx((start_s, end_s), abs=within_s)


def assert_beats_outside(findings, ecg, start_s, end_s):
    """Every true beat that is clear of the span is found, and no beat is invented."""
    true_s = ecg.beat_times_s
    matches = np.abs(findings.beats.time_s[:, None] - true_s) < 0.1
    assert matches.any(axis=1).all()
    assert matches.any(axis=0)[(true_s < start_s - 0.5) | (true_s > end_s + 0.5)].all()


@pytest.mark.parametrize("level_mv", [0, 1.7, -300])
@pytest.mark.parametrize("calibrated", [True, False])
def test_a_constant_signal_is_a_lead_off(level_mv, calibrated):
    findings = isoline.analyze(np.full(5000, level_mv), 250, leads=["II"], calibrated=calibrated)
    assert not len(findings.beats)
    assert [(e.kind, e.start_s, e.end_s, e.evidence) for e in findings.events] == [
        ("lead_off", 0, 20, {"lead": "II"})
    ]
    assert findings.unreadable_s == 20


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_a_signal_without_a_usable_number_is_a_gap(value):
    findings = isoline.analyze(np.full((5000, 2), value), 250)
    assert not len(findings.beats)
    assert [(e.kind, e.start_s, e.end_s) for e in findings.events] == [("signal_gap", 0, 20)]


@pytest.mark.parametrize(("rate_hz", "leads"), [(128, 1), (250, 2), (1000, 3)])
@pytest.mark.parametrize("noise_mv", [0.5, 5])
def test_loud_noise_is_noise(noise_mv, rate_hz, leads):
    samples = np.random.default_rng(0).normal(0, noise_mv, (30 * rate_hz, leads))
    findings = isoline.analyze(samples, rate_hz)
    assert not len(findings.beats)
    assert kinds(findings) == {"noise"}
    assert findings.unreadable_s > 28


@pytest.mark.parametrize("noise_mv", [0.002, 0.01, 0.025])
@pytest.mark.parametrize("leads", [1, 2])
def test_a_quiet_baseline_is_asystole_from_the_very_start(noise_mv, leads):
    ecg = simulate([Standstill(20)], noise_mv=noise_mv, leads=leads, wander_mv=0.1)
    findings = isoline.analyze(ecg.samples_mv, ecg.rate_hz)
    assert not len(findings.beats)
    assert kinds(findings) == {"pause", "asystole"}
    assert spans(findings, "asystole") == [(0, 20)]


@pytest.mark.parametrize("p_waves", [False, True])
@pytest.mark.parametrize("beating_s", [0, 15])
@pytest.mark.parametrize("gain", [1, 2])
def test_a_long_standstill_gives_no_beat_with_or_without_p_waves(p_waves, beating_s, gain):
    ecg = simulate([Sinus(beating_s), Standstill(120, p_waves=p_waves)])
    findings = isoline.analyze(gain * ecg.samples_mv, ecg.rate_hz)
    assert len(findings.beats) == len(ecg.beat_times_s)
    assert spans(findings, "asystole") == [near(max([0, *ecg.beat_times_s]), ecg.duration_s)]
    assert not kinds(findings) & TECHNICAL


@pytest.mark.parametrize("rate_hz", [250, 360, 1000])
@pytest.mark.parametrize("beating_s", [0, 15])
def test_lone_pacemaker_spikes_are_asystole(rate_hz, beating_s):
    ecg = simulate([Sinus(beating_s), Standstill(20)], rate_hz=rate_hz)
    spikes_s = beating_s + np.arange(1, 20)
    ecg.samples_mv[spikes_s * rate_hz] += (3, -2)
    findings = isoline.analyze(ecg.samples_mv, rate_hz)
    assert len(findings.beats) == len(ecg.beat_times_s)
    np.testing.assert_allclose(findings.spikes_s, spikes_s, atol=0.01)
    assert len(spans(findings, "asystole")) == 1


def test_an_uncalibrated_baseline_is_noise_until_its_first_beats():
    ecg = simulate([Standstill(15), Sinus(20)])
    findings = isoline.analyze(ecg.samples_mv * 200, ecg.rate_hz, calibrated=False)
    assert kinds(findings) == {"noise"}
    [(start_s, end_s)] = spans(findings, "noise")
    assert start_s == 0
    assert 14 < end_s < 21
    assert_beats_outside(findings, ecg, start_s, end_s)


@pytest.mark.parametrize("duration_s", [1, 3, 10])
@pytest.mark.parametrize("start_s", [15, 15.27, 15.55])
def test_a_gap_is_never_a_pause(start_s, duration_s):
    ecg, end_s = simulate([Sinus(40)]), start_s + duration_s
    ecg.samples_mv[round(start_s * 250) : round(end_s * 250)] = np.nan
    ecg.samples_mv[round(end_s * 250) :] += 5  # the electrode comes back at another offset
    findings = isoline.analyze(ecg.samples_mv, 250)
    assert kinds(findings) <= {"signal_gap", "noise"}
    assert spans(findings, "noise") in ([], [near(start_s, start_s)])  # a QRS that is cut in half
    assert spans(findings, "signal_gap") == [near(start_s, end_s)]
    assert_beats_outside(findings, ecg, start_s, end_s)
    assert np.isnan(findings.beats.rr_s).sum() == 2  # the first beat's, and across the gap
    assert np.isfinite(findings.signals.residual_mv).all()


@pytest.mark.parametrize("level_mv", [0, 5])
@pytest.mark.parametrize("start_s", [15, 15.27, 15.55])
def test_all_leads_off_is_never_a_pause(start_s, level_mv):
    ecg = simulate([Sinus(40)])
    ecg.samples_mv[round(start_s * 250) : round((start_s + 8) * 250)] = level_mv
    findings = isoline.analyze(ecg.samples_mv, 250)
    assert kinds(findings) <= TECHNICAL
    assert spans(findings, "lead_off") == [near(start_s, start_s + 8)] * 2
    assert_beats_outside(findings, ecg, start_s, start_s + 8)


def test_a_burst_of_noise_is_never_a_rhythm():
    ecg = simulate([Sinus(40)])
    ecg.samples_mv[15 * 250 : 23 * 250] += np.random.default_rng(0).normal(0, 2, (8 * 250, 2))
    findings = isoline.analyze(ecg.samples_mv, 250)
    assert kinds(findings) == {"noise"}
    assert spans(findings, "noise") == [near(15, 23, within_s=1)]
    assert_beats_outside(findings, ecg, 14.5, 23.5)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("level_mv", [0, 5, np.nan])
@pytest.mark.parametrize("start_s", [0, 15])
def test_one_lead_off_leaves_the_other_working(start_s, level_mv, lead):
    ecg = simulate([Sinus(20), "NVN", Sinus(20)])
    ecg.samples_mv[start_s * 250 : 30 * 250, lead] = level_mv
    findings = isoline.analyze(ecg.samples_mv, 250, leads=ecg.leads)
    np.testing.assert_allclose(findings.beats.time_s, ecg.beat_times_s, atol=0.05)
    assert list(findings.beats.label) == list(ecg.beat_labels)
    [off] = [event for event in findings.events if event.kind in TECHNICAL]
    assert (off.kind, off.evidence) == ("lead_off", {"lead": ecg.leads[lead]})
    assert (off.start_s, off.end_s) == near(start_s, 30)
    assert findings.unreadable_s == 0


def test_one_noisy_lead_leaves_the_other_working():
    ecg = simulate([Sinus(40)])
    ecg.samples_mv[15 * 250 : 30 * 250, 0] += np.random.default_rng(0).normal(0, 2, 15 * 250)
    findings = isoline.analyze(ecg.samples_mv, 250)
    np.testing.assert_allclose(findings.beats.time_s, ecg.beat_times_s, atol=0.05)
    assert findings.events == ()
