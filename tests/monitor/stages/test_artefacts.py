"""Calibration pulses and electrode artefacts raise no alarm, and hide none."""

import numpy as np
import pytest
import wfdb

import isoline
from isoline.simulator import Sinus, Standstill, VentricularTachycardia, simulate


def kinds(findings):
    return {event.kind for event in findings.events}


@pytest.mark.parametrize(("period_s", "high_s"), [(1.0, 0.1), (1.0, 0.5), (0.5, 0.2)])
def test_calibration_pulses_are_neither_beats_nor_asystole(period_s, high_s):
    ecg, time_s = simulate([Sinus(30)]), np.arange(20 * 250) / 250
    pulses_mv = np.tile((time_s % period_s < high_s)[:, None], 2).astype(float)
    pulses_mv += np.random.default_rng(0).normal(0, 0.005, pulses_mv.shape)
    findings = isoline.analyze(np.vstack([pulses_mv, ecg.samples_mv]), 250)
    assert "calibration" in kinds(findings) <= {"calibration", "noise"}
    assert findings.beats.time_s[0] > 20
    assert len(findings.beats) >= len(ecg.beat_times_s) - 3
    assert set(findings.beats.label) == {"N"}


def test_tachycardia_from_the_first_second_is_ventricular():
    ecg = simulate([VentricularTachycardia(20)])
    events = isoline.analyze(ecg.samples_mv, 250).events
    [run] = [event for event in events if event.kind == "ventricular_tachycardia"]
    assert run.start_s < 1.5
    assert run.detected_s < 12


def test_a_fast_rhythm_with_bundle_branch_block_is_not():
    ecg = simulate([Sinus(30, rate_bpm=135)], conduction="left_block")
    assert "V" not in isoline.analyze(ecg.samples_mv, 250).beats.label


def test_one_artefact_does_not_hide_a_standstill():
    ecg = simulate([Sinus(20), Standstill(14), Sinus(10)])
    ecg.samples_mv[27 * 250 : 27 * 250 + 60] += np.random.default_rng(1).normal(0, 1, (60, 2))
    assert "asystole" in kinds(isoline.analyze(ecg.samples_mv, 250))


def test_heavy_muscle_noise_gives_unclear_beats_and_no_run(data):
    heart = wfdb.rdrecord(str(data / "mitdb/101"), sampto=360 * 600).p_signal
    noise = wfdb.rdrecord(str(data / "noise/ma"), sampto=360 * 600).p_signal
    findings = isoline.analyze(heart + 5 * noise, 360, keep_signals=False)
    labels = findings.beats.label
    assert (labels == "Q").sum() > (labels == "V").sum()
    assert "ventricular_tachycardia" not in kinds(findings)


def test_a_lead_with_hardly_any_qrs_does_not_vouch_for_a_pause(data):
    heart = wfdb.rdrecord(str(data / "mitdb/101"), sampto=360 * 600).p_signal
    noise = wfdb.rdrecord(str(data / "noise/ma"), sampto=360 * 600).p_signal
    findings = isoline.analyze(heart + 5 * noise, 360, keep_signals=False)
    assert "pause" not in kinds(findings)
    assert findings.unreadable_s < 240


def excerpt(data, name, from_s, to_s):
    rate_hz = wfdb.rdheader(data / name).fs
    record = wfdb.rdrecord(data / name, round(from_s * rate_hz), round(to_s * rate_hz))
    return isoline.analyze(record.p_signal, rate_hz)


@pytest.mark.parametrize(
    ("name", "at_s"),
    [
        ("mitdb/102", 289),  # paced
        ("mitdb/108", 1706),
        ("mitdb/200", 240),  # a lead that drops out
        ("mitdb/201", 1476),  # aberrant, in bigeminy
        ("mitdb/209", 766),  # an amplifier that oscillates
        ("mitdb/213", 772),
        ("mitdb/217", 557),
        ("cinc2015/t762s", 20),  # clipped
        ("cudb/cu03", 65),  # the only lead
    ],
)
def test_real_square_complexes_and_artefacts_are_no_calibration(data, name, at_s):
    assert "calibration" not in kinds(excerpt(data, name, at_s - 10, at_s + 10))


@pytest.mark.parametrize(("name", "until_s"), [("19088", 33), ("19090", 31), ("19830", 22)])
def test_real_pulses_on_tape_are_calibration(data, name, until_s):
    events = excerpt(data, f"nsrdb/{name}", 0, 60).events
    [pulses] = [event for event in events if event.kind == "calibration"]
    assert pulses.start_s < 1.5
    assert until_s < pulses.end_s < until_s + 3
