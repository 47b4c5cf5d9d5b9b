"""The beats do not depend on polarity, gain, unit, sampling rate or the number of leads."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

import isoline
from isoline.simulator import Bigeminy, Sinus, simulate

SCRIPT = [Sinus(12), "NVNNN2NNVVNN", Bigeminy(8), Sinus(6)]


def assert_true_beats(findings, ecg):
    np.testing.assert_allclose(findings.beats.time_s, ecg.beat_times_s, atol=0.05)
    assert list(findings.beats.label == "V") == list(ecg.beat_labels == "V")


@pytest.fixture(scope="module")
def record(data):
    """Five minutes at 360 Hz with many ventricular beats."""
    return next(isoline.open_recording(data / "mitdb/119.hea").blocks()).samples_mv


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gain", [1, -1, 2, -2, 0.5, (1, -1)])
def test_polarity_and_gain_do_not_change_the_beats(gain, seed):
    ecg = simulate(SCRIPT, seed=seed)
    assert_true_beats(isoline.analyze(ecg.samples_mv * gain, ecg.rate_hz), ecg)


@pytest.mark.parametrize("rate_hz", [50, 64, 100, 128, 199.7, 360, 500, 1000, 4096, 10_000])
def test_the_sampling_rate_does_not_change_the_beats(rate_hz):
    ecg = simulate(SCRIPT, rate_hz=rate_hz)
    findings = isoline.analyze(ecg.samples_mv, rate_hz)
    assert_true_beats(findings, ecg)
    assert not len(findings.spikes_s)


@pytest.mark.parametrize("leads", [1, 3, 12, 15])
def test_the_number_of_leads_does_not_change_the_beats(leads):
    ecg = simulate(SCRIPT, leads=leads)
    assert_true_beats(isoline.analyze(ecg.samples_mv, ecg.rate_hz), ecg)


@pytest.mark.parametrize(("gain", "zero"), [(200, 1024), (45_000, -3e6), (0.001, 0)])
def test_uncalibrated_input_gives_the_same_beats(gain, zero):
    ecg = simulate(SCRIPT)
    findings = isoline.analyze(ecg.samples_mv * gain + zero, ecg.rate_hz, calibrated=False)
    assert_true_beats(findings, ecg)


def test_an_offset_wander_and_hum_do_not_change_the_beats():
    ecg = simulate(SCRIPT, rate_hz=500, wander_mv=1, hum_mv=0.5)
    assert_true_beats(isoline.analyze(ecg.samples_mv + 300, ecg.rate_hz), ecg)


@pytest.mark.parametrize(
    ("gain", "rate_hz"), [(-1, 360), (2, 360), (1, 50), (1, 128), (1, 1000), (1, 10_000)]
)
def test_a_real_record_keeps_its_beats_when_inverted_doubled_or_resampled(record, gain, rate_hz):
    expected = isoline.analyze(record, 360).beats
    ratio = Fraction(rate_hz, 360)
    changed = resample_poly(gain * record, ratio.numerator, ratio.denominator, padtype="line")
    found = isoline.analyze(changed, rate_hz).beats
    np.testing.assert_allclose(found.time_s, expected.time_s, atol=0.05)
    assert list(found.label == "V") == list(expected.label == "V")
