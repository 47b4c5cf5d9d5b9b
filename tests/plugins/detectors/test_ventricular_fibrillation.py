"""Ventricular fibrillation and flutter: found soon, in any set-up, and in nothing else."""

import numpy as np
import pytest

import isoline
from isoline.simulator import (
    AtrialFibrillation,
    AtrialFlutter,
    Paced,
    Sinus,
    Standstill,
    SupraventricularTachycardia,
    VentricularFibrillation,
    VentricularFlutter,
    VentricularTachycardia,
    simulate,
)
from isoline.testing import analyze_in_chunks, assert_same_findings

KIND = "ventricular_fibrillation"
ARREST = [Sinus(20), VentricularFibrillation(20), Sinus(20)]


def analyze(script, **options):
    ecg = simulate(script, **options)
    return isoline.analyze(ecg.samples_mv, ecg.rate_hz)


def of_kind(findings, *kinds):
    assert not [event for event in findings.events if event.kind == "plugin_failure"]
    return [event for event in findings.events if event.kind in kinds]


def olimex(data, name):
    """Return the first channel of a capture's live packets, in counts."""
    packets = (data / "formats" / "serial" / f"olimex_p2_{name}.bin").read_bytes()[6500:]
    bodies = [body for body in packets.split(b"\xa5\x5a\x02") if len(body) == 14 and body[13] == 1]
    return -np.array([int.from_bytes(body[1:3]) for body in bodies], float)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "rhythm",
    [
        VentricularFibrillation(20),
        VentricularFibrillation(20, waves_per_min=420, size_mv=0.3),
        VentricularFlutter(20),
    ],
)
def test_it_is_known_within_8_s_with_no_beat_asystole_or_noise_inside(rhythm, seed):
    findings = analyze([Sinus(20), rhythm, Sinus(20)], seed=seed)
    [event] = of_kind(findings, KIND)
    assert (event.start_s, event.end_s) == pytest.approx((20, 40), abs=1.5)
    assert event.detected_s <= 28
    assert event.evidence["waves_per_min"] == pytest.approx(rhythm.waves_per_min, rel=0.25)
    assert not len(findings.beats[findings.beats.rows(event.start_s, event.end_s)])
    assert not of_kind(findings, "asystole", "noise")
    assert findings.unreadable_s < 1


@pytest.mark.parametrize(("rate_hz", "leads"), [(125, 1), (360, 3), (500, 12), (1000, 15)])
def test_a_recording_may_be_fibrillation_from_end_to_end(rate_hz, leads):
    findings = analyze([VentricularFibrillation(15.1)], rate_hz=rate_hz, leads=leads)
    [event] = of_kind(findings, KIND)
    assert (event.start_s, event.end_s) == pytest.approx((0, 15.1), abs=0.01)
    assert not len(findings.beats)


@pytest.mark.parametrize("gain", [-1, 300])
def test_uncalibrated_fibrillation_is_not_noise(gain):
    samples = gain * simulate([VentricularFibrillation(20)]).samples_mv
    findings = isoline.analyze(samples, 250, calibrated=False)
    assert [event.kind for event in findings.events] == [KIND]
    assert findings.unreadable_s == 0


def test_asystole_follows_when_the_waves_die():
    findings = analyze([Sinus(20), VentricularFibrillation(20), Standstill(20)])
    [fibrillation], [asystole] = of_kind(findings, KIND), of_kind(findings, "asystole")
    assert fibrillation.end_s <= asystole.start_s <= 43


@pytest.mark.parametrize("leads", [1, 2, 12])
@pytest.mark.parametrize(
    "rhythm",
    [
        AtrialFibrillation(30, rate_bpm=170),
        AtrialFlutter(30, ratios=(2,)),
        SupraventricularTachycardia(30, rate_bpm=220),
        VentricularTachycardia(30, rate_bpm=170),
        Paced(30),
        Standstill(30, p_waves=True),
        VentricularFibrillation(2),
    ],
)
def test_other_rhythms_are_not_fibrillation(rhythm, leads):
    assert not of_kind(analyze([Sinus(10), rhythm, Sinus(10)], leads=leads), KIND)


@pytest.mark.parametrize("bad_leads", [1, 5])
def test_one_lead_with_beats_overrules_those_that_seem_to_fibrillate(bad_leads):
    good = simulate([Sinus(40)], leads=1)
    bad = simulate([VentricularFibrillation(40)], leads=bad_leads)
    findings = isoline.analyze(np.hstack([bad.samples_mv, good.samples_mv]), 250)
    assert not of_kind(findings, KIND)


@pytest.mark.parametrize("fault", ["missing", "constant", "hiss"])
def test_a_lead_without_beats_does_not_overrule(fault):
    samples_mv = simulate(ARREST).samples_mv
    hiss = np.random.default_rng(0).normal(0, 0.3, len(samples_mv))
    samples_mv[:, 1] = {"missing": np.nan, "constant": 2.0, "hiss": hiss}[fault]
    [event] = of_kind(isoline.analyze(samples_mv, 250), KIND)
    assert event.detected_s <= 28


def test_calibration_pulses_are_not_fibrillation():
    pulses_mv = np.arange(7500) % 250 < 50
    samples_mv = pulses_mv + np.random.default_rng(0).normal(0, 0.01, 7500)
    assert not of_kind(isoline.analyze(samples_mv, 250), KIND)


def test_findings_do_not_depend_on_the_chunks():
    samples_mv = simulate([*ARREST, VentricularFlutter(9.3)]).samples_mv
    samples_mv[2000:3500] += np.random.default_rng(0).normal(0, 1, (1500, 2))
    whole = analyze_in_chunks(samples_mv, 250, [10**6])
    assert len(of_kind(whole, KIND)) == 2
    assert of_kind(whole, "noise")
    assert_same_findings(whole, analyze_in_chunks(samples_mv, 250, [50, 333, 17]))


def test_a_live_monitor_shows_it_at_its_detected_s():
    samples_mv, pipeline = simulate(ARREST).samples_mv, isoline.Pipeline(250, 2)
    [event] = of_kind(isoline.analyze(samples_mv, 250), KIND)
    due = round(event.detected_s * 250)
    pipeline.push(samples_mv[: due - 1])
    assert KIND not in [shown.kind for shown in pipeline.open_events]
    pipeline.push(samples_mv[due - 1 : due])
    assert KIND in [shown.kind for shown in pipeline.open_events]


def test_a_real_amplifier_gives_fibrillation_from_its_start(data):
    counts = olimex(data, "vf")
    [event] = isoline.analyze(counts, 125, calibrated=False).events
    assert event.kind == KIND
    assert (event.start_s, event.end_s) == pytest.approx((0, len(counts) / 125), abs=0.5)


def test_its_fast_tachycardia_keeps_its_beats(data):
    counts = olimex(data, "vt-fast")
    findings = isoline.analyze(counts, 125, calibrated=False)
    assert not of_kind(findings, KIND)
    assert of_kind(findings, "extreme_tachycardia")


@pytest.mark.parametrize("name", ["ma", "bw"])
def test_recorded_noise_over_beats_is_not_fibrillation(data, name):
    ecg = simulate([Sinus(120)], rate_hz=360)
    recording = isoline.open_recording(data / "noise" / f"{name}.hea", leads=(1, 2))
    noise_mv = np.concatenate([block.samples_mv for block in recording.blocks()])
    samples_mv = ecg.samples_mv + 3 * noise_mv[: len(ecg.samples_mv)]
    assert not of_kind(isoline.analyze(samples_mv, 360), KIND)
