import numpy as np
import pytest

import isoline
from isoline.simulator import Sinus, simulate


def cleaned(samples, rate_hz, **settings):
    overrides = {"stages": {"baseline": settings, "mains": {"enabled": False}}}
    return isoline.clean(samples, rate_hz, config=isoline.load_config(None, overrides))


@pytest.mark.parametrize("rate_hz", [128, 1000])
@pytest.mark.parametrize("cutoff_hz", [0.05, 0.5, 2])
@pytest.mark.parametrize("multiple", [0.2, 1, 10])
def test_the_response_is_a_first_order_high_pass_at_the_corner(rate_hz, cutoff_hz, multiple):
    time_s = np.arange(round(20 / cutoff_hz * rate_hz)) / rate_hz
    tone = np.sin(2 * np.pi * multiple * cutoff_hz * time_s)
    settled = slice(len(tone) // 2, None)
    passed = cleaned(tone, rate_hz, cutoff_hz=cutoff_hz, recovery=False)
    gain = passed[settled].std() / tone[settled].std()
    assert gain == pytest.approx(multiple / np.hypot(1, multiple), rel=0.06)


def test_an_offset_is_gone_from_the_first_sample():
    samples = simulate([Sinus(5)]).samples_mv
    np.testing.assert_allclose(cleaned(samples + 300, 250), cleaned(samples, 250), atol=0.001)


@pytest.mark.parametrize("step_mv", [5, -50])
def test_recovery_brings_the_baseline_back_within_a_second_of_a_step(step_mv):
    samples = simulate([Sinus(20)], leads=1).samples_mv
    stepped = samples + step_mv * (np.arange(len(samples)) >= 2500)[:, None]

    def error_mv(recovery):
        with_step, without = (
            cleaned(signal, 250, cutoff_hz=0.2, recovery=recovery) for signal in (stepped, samples)
        )
        return np.abs(with_step - without)[2750:].max()

    assert error_mv(recovery=True) < 0.5
    assert error_mv(recovery=False) > abs(step_mv) / 4


def test_recovery_leaves_ordinary_and_ventricular_beats_alone():
    samples = simulate([Sinus(15), "NVNN22N", Sinus(5)]).samples_mv
    np.testing.assert_array_equal(cleaned(samples, 250), cleaned(samples, 250, recovery=False))


def test_missing_samples_stay_missing_and_poison_nothing():
    samples = simulate([Sinus(10)]).samples_mv
    samples[500:700, 0] = samples[900, 1] = np.nan
    np.testing.assert_array_equal(np.isnan(isoline.clean(samples, 250)), np.isnan(samples))


def test_the_canceller_can_be_switched_off():
    samples = simulate([Sinus(3)]).samples_mv + 1
    np.testing.assert_array_equal(cleaned(samples, 250, enabled=False), samples)
