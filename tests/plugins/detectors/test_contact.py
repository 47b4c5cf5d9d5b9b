"""Electrodes that are off are no arrest, and a heart that stops under good contact is one."""

import numpy as np
import pytest

import isoline
from isoline.simulator import Paced, Sinus, Standstill, VentricularFibrillation, simulate

RATE_HZ = 250
ARRESTS = {"asystole", "pause", "ventricular_fibrillation", "ventricular_tachycardia"}
PACING = {"paced_rhythm", "failure_to_capture", "failure_to_sense", "failure_to_pace"}


def hiss(duration_s, leads=1, size_mv=0.006):
    return np.random.default_rng(1).normal(0, size_mv, (duration_s * RATE_HZ, leads))


def seconds(duration_s):
    return np.arange(duration_s * RATE_HZ)[:, None] / RATE_HZ


def hum(duration_s, leads=1):
    return 0.6 * np.sin(2 * np.pi * 50 * seconds(duration_s)) + hiss(duration_s, leads)


def flickering_rail(duration_s, leads=1, level_mv=5.0):
    return level_mv - 0.005 * (hiss(duration_s, leads, 1) > 1.8)


def settling(duration_s, leads=1):
    return 8 * np.exp(-seconds(duration_s) / 3) + hiss(duration_s, leads)


def beating(duration_s, leads=1, rhythm=Sinus):
    return simulate([rhythm(duration_s)], leads=leads).samples_mv[: duration_s * RATE_HZ]


def analysed(*parts):
    findings = isoline.analyze_recording(np.vstack(parts), RATE_HZ)
    assert "plugin_failure" not in kinds(findings)
    return findings


def kinds(findings):
    return {event.kind for event in findings.events}


def spans(findings, *wanted):
    return isoline.Spans((e.start_s, e.end_s) for e in findings.events if e.kind in wanted)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("off", [hum, flickering_rail, settling])
@pytest.mark.parametrize("after_s", [0, 40])
def test_electrodes_that_come_off_leave_the_analysed_time(off, leads, after_s):
    findings = analysed(beating(40, leads), off(60, leads), beating(40, leads)[: after_s * RATE_HZ])
    assert not kinds(findings) & (ARRESTS | PACING)
    assert spans(findings, "lead_off", "noise").clip(40, 100).total_s > 58
    assert findings.unreadable_s == pytest.approx(60, abs=3)
    assert not len(findings.beats[findings.beats.rows(41, 99)])
    assert np.nanmax(findings.beats.rr_s) < 2


@pytest.mark.parametrize("off", [hiss, hum, flickering_rail, settling])
def test_the_time_before_hook_up_is_no_arrest(off):
    findings = analysed(off(50), beating(40))
    assert not kinds(findings) & ARRESTS
    assert findings.unreadable_s == pytest.approx(50, abs=3)


@pytest.mark.parametrize("off", [hiss, hum, flickering_rail, settling])
def test_a_file_with_no_heartbeat_is_all_unreadable(off):
    findings = analysed(off(60))
    assert kinds(findings) <= {"lead_off", "noise"}
    assert (len(findings.beats), findings.unreadable_s) == (0, 60)


def test_electrodes_that_come_off_a_paced_patient_are_no_failure_to_pace():
    findings = analysed(beating(130, 2, Paced), hum(40, 2))
    assert kinds(findings) & (ARRESTS | PACING) == {"paced_rhythm"}


@pytest.mark.parametrize("analyze", [isoline.analyze, isoline.analyze_recording])
def test_one_lead_stuck_at_a_flickering_rail_is_off_and_no_pacemaker(analyze):
    samples_mv = beating(120, 2)
    samples_mv[40 * RATE_HZ :, :1] = flickering_rail(80)
    findings = analyze(samples_mv, RATE_HZ, leads=["II", "V1"])
    [off] = findings.events
    assert (off.kind, off.evidence, round(off.start_s), off.end_s) == (
        *("lead_off", {"lead": "II"}),
        *(40, 120),
    )
    assert (len(findings.spikes_s), findings.unreadable_s) == (0, 0)


def test_one_lead_that_flickers_from_the_start_is_off():
    findings = analysed(np.hstack([flickering_rail(60, level_mv=0), beating(60)]))
    assert (kinds(findings), len(findings.spikes_s)) == ({"lead_off"}, 0)
    assert spans(findings, "lead_off").total_s == 60


@pytest.mark.parametrize("hum_mv", [0, 0.5])
@pytest.mark.parametrize("p_waves", [False, True])
def test_a_heart_that_stops_under_good_contact_is_asystole_to_the_end(p_waves, hum_mv):
    ecg = simulate([Sinus(30), Standstill(200, p_waves=p_waves)], leads=1, hum_mv=hum_mv)
    findings = analysed(ecg.samples_mv)
    assert list(spans(findings, "asystole")) == [pytest.approx((29.7, 230), abs=0.8)]
    assert findings.unreadable_s == 0


def test_asystole_goes_on_from_one_hour_of_hindsight_into_the_next():
    findings = analysed(simulate([Sinus(60), Standstill(4000)], leads=1).samples_mv)
    assert list(spans(findings, "asystole")) == [pytest.approx((59.7, 4060), abs=0.8)]


def test_p_waves_alone_are_asystole_even_with_no_beat_before():
    findings = analysed(simulate([Standstill(40, p_waves=True)], leads=1).samples_mv)
    assert spans(findings, "asystole").total_s > 38
    assert not len(findings.beats)


def test_asystole_ends_when_the_electrodes_are_taken_off():
    findings = analysed(simulate([Sinus(30), Standstill(30)], leads=1).samples_mv, settling(40))
    assert list(spans(findings, "asystole")) == [pytest.approx((29.7, 60), abs=1.5)]
    assert findings.unreadable_s == pytest.approx(40, abs=1.5)


def test_asystole_after_fibrillation_stands():
    ecg = simulate([Sinus(30), VentricularFibrillation(30), Standstill(30)], leads=1)
    findings = analysed(ecg.samples_mv)
    assert list(spans(findings, "ventricular_fibrillation")) == [pytest.approx((30, 60), abs=2)]
    assert list(spans(findings, "asystole")) == [pytest.approx((60, 90), abs=2)]


def test_leads_that_share_a_name_are_each_logged_as_off():
    samples_mv = np.vstack([beating(40, 2), np.zeros((20 * RATE_HZ, 2)), beating(40, 2)])
    findings = isoline.analyze_recording(samples_mv, RATE_HZ, leads=["ECG", "ECG"])
    assert [event.kind for event in findings.events if event.kind != "noise"] == ["lead_off"] * 2
