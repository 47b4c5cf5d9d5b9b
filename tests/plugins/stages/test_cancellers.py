"""The optional muscle and motion cancellers."""

import numpy as np
import pytest

import isoline
from isoline.simulator import Sinus, Standstill, VentricularFibrillation, simulate
from isoline.testing import analyze_in_chunks, assert_same_findings

LEADS = ("aVF", "aVR", "aVL")


def switched_on(*names, **settings):
    overrides = {f"stages.{name}.enabled": True for name in names}
    return isoline.load_config(
        None, overrides | {f"stages.{names[0]}.{key}": value for key, value in settings.items()}
    )


def clean(samples_mv, config=None, rate_hz=250, size=10**7):
    cleaner = isoline.Cleaner(rate_hz, LEADS, config=config)
    parts = [cleaner.push(samples_mv[at : at + size]) for at in range(0, len(samples_mv), size)]
    return np.concatenate([*parts, cleaner.finish()])


def heart(rate_hz=250, script=None):
    return simulate(script or [Sinus(60)], rate_hz=rate_hz, leads=LEADS, noise_mv=0.003).samples_mv


def hiss(samples_mv):
    return np.random.default_rng(0).normal(0, 0.15, samples_mv.shape) * [1, 0, 0]


def swings(samples_mv, rate_hz=250):
    time_s, knots_s = np.arange(len(samples_mv)) / rate_hz, np.arange(0, 100, 0.15)
    heights = np.random.default_rng(0).normal(0, 0.25, (3, len(knots_s)))
    return np.column_stack([np.interp(time_s, knots_s, row) for row in heights])


def gain_db(samples_mv, noise_mv, config, rate_hz=250):
    wanted = clean(samples_mv, rate_hz=rate_hz)
    before, after = (
        (clean(samples_mv + noise_mv, c, rate_hz) - wanted)[round(20 * rate_hz) :, 0].std()
        for c in (None, config)
    )
    return 20 * np.log10(before / after)


@pytest.mark.parametrize("rate_hz", [125, 360, 2000])
def test_muscle_noise_falls_in_the_primary_lead(rate_hz):
    samples_mv = heart(rate_hz)
    assert gain_db(samples_mv, hiss(samples_mv), switched_on("muscle"), rate_hz) > 4


def test_the_muscle_canceller_leaves_quiet_leads_and_other_leads_alone():
    samples_mv, config = heart(), switched_on("muscle")
    np.testing.assert_allclose(clean(samples_mv, config), clean(samples_mv), atol=0.005)
    noisy_mv = samples_mv + hiss(samples_mv)
    np.testing.assert_array_equal(clean(noisy_mv, config)[:, 1:], clean(noisy_mv)[:, 1:])


@pytest.mark.parametrize("fault", [np.nan, 0.0])
def test_a_reference_that_comes_off_does_not_erase_the_primary(fault):
    samples_mv = heart() + hiss(heart())
    samples_mv[5000:, 1:] = fault
    found = clean(samples_mv, switched_on("muscle"))
    np.testing.assert_allclose(found[5500:, 0], clean(samples_mv)[5500:, 0], atol=0.01)


def test_leads_are_chosen_by_name_in_any_case_or_by_position():
    samples_mv = heart() + hiss(heart())
    chosen = switched_on("muscle", primary="1", reference="AVR - 3")
    np.testing.assert_array_equal(
        clean(samples_mv, chosen), clean(samples_mv, switched_on("muscle"))
    )


def test_missing_leads_are_named_with_the_cure():
    with pytest.raises(isoline.ConfigError, match=r"'aVF'.*II, V1.*stages\.muscle\.primary"):
        isoline.Pipeline(250, ["II", "V1"], config=switched_on("muscle"))
    with pytest.raises(isoline.ConfigError, match="from itself"):
        isoline.Pipeline(250, LEADS, config=switched_on("muscle", reference="aVR,aVF"))


@pytest.mark.parametrize("rate_hz", [125, 360, 2000])
def test_motion_falls(rate_hz):
    samples_mv = heart(rate_hz)
    assert gain_db(samples_mv, swings(samples_mv, rate_hz), switched_on("motion"), rate_hz) > 6


@pytest.mark.parametrize(
    ("rhythm", "kind"),
    [(Standstill(15), "asystole"), (VentricularFibrillation(15), "ventricular_fibrillation")],
)
def test_the_motion_canceller_neither_draws_beats_nor_hides_an_arrest(rhythm, kind):
    samples_mv = heart(script=[Sinus(30), rhythm])
    findings = isoline.analyze(samples_mv, 250, config=switched_on("motion"))
    [event] = [event for event in findings.events if event.kind == kind]
    assert (event.start_s, event.end_s) == pytest.approx((30, 45), abs=2)


def test_the_motion_canceller_keeps_the_pvcs_of_a_quiet_signal():
    samples_mv = heart(script=[Sinus(20), "NVNNNVNNNV", Sinus(5)])
    findings = isoline.analyze(samples_mv, 250, config=switched_on("motion"))
    assert (findings.beats.label == "V").sum() == 3


def test_a_delay_moves_no_beat_and_no_spike():
    samples_mv, pace = heart(), np.arange(15000) % 2000 == 999
    plain, late = (
        isoline.analyze(samples_mv, 250, config=config, pace=pace.astype(float))
        for config in (None, switched_on("motion"))
    )
    np.testing.assert_allclose(late.beats.time_s, plain.beats.time_s, atol=0.01)
    assert len(plain.spikes_s)
    np.testing.assert_array_equal(late.spikes_s, plain.spikes_s)


def test_a_late_canceller_that_fails_loses_no_sample():
    class Failing(isoline.Canceller):
        name, delay_s = "failing", 0.5

        def process(self, samples_mv):
            raise KeyError

    samples_mv, config = heart(), isoline.load_config(plugins=[Failing])
    findings = analyze_in_chunks(samples_mv, 250, [90], config=config)
    assert [event.kind for event in findings.events] == ["plugin_failure"]
    expected_s = isoline.analyze(samples_mv, 250).beats.time_s
    np.testing.assert_array_equal(findings.beats.time_s, expected_s)


@pytest.mark.parametrize("rate_hz", [50, 257])
@pytest.mark.parametrize("name", ["muscle", "motion"])
def test_missing_samples_stay_missing_and_chunks_change_nothing(name, rate_hz):
    samples_mv = heart(rate_hz, [Sinus(25)])
    samples_mv += hiss(samples_mv) / 3 + swings(samples_mv, rate_hz) / 3
    samples_mv[900:950, 0] = samples_mv[1000:1003, 1] = samples_mv[1100:1120] = np.nan
    whole = clean(samples_mv, switched_on(name), rate_hz)
    np.testing.assert_array_equal(np.isnan(whole), np.isnan(samples_mv))
    assert np.nanmax(np.abs(whole - clean(samples_mv, rate_hz=rate_hz))) > 0.02
    np.testing.assert_array_equal(whole, clean(samples_mv, switched_on(name), rate_hz, size=7))


def test_findings_with_both_do_not_depend_on_the_chunks():
    samples_mv, options = heart(), {"config": switched_on("muscle", "motion"), "leads": LEADS}
    samples_mv += hiss(samples_mv) / 3 + swings(samples_mv) / 3
    whole = analyze_in_chunks(samples_mv, 250, [10**6], **options)
    assert_same_findings(whole, analyze_in_chunks(samples_mv, 250, [61, 400], **options))


def test_a_signal_shorter_than_the_delay_comes_back_whole():
    samples_mv = heart()[:40]
    np.testing.assert_array_equal(clean(samples_mv, switched_on("motion")), clean(samples_mv))
