import numpy as np
import pytest
from scipy import signal

import isoline
from isoline.simulator import (
    CompleteBlock,
    FailureToCapture,
    FailureToSense,
    Paced,
    Pause,
    Sinus,
    Standstill,
    VentricularTachycardia,
    simulate,
)
from isoline.testing import assert_same_findings, check_detector, run_detector
from isoline_plugins.detectors.pacing import Pacing


def of_kind(findings, kind):
    return [event for event in findings.events if event.kind == kind]


def faults(findings):
    return [e.kind.removeprefix("failure_to_") for e in findings.events if "_to_" in e.kind]


def with_pulses(ecg, times_s):
    samples = ecg.samples_mv.copy()
    samples[np.rint(np.asarray(times_s) * ecg.rate_hz).astype(int)] += 2
    return samples


def run(samples, rate_hz=250, **settings):
    return run_detector(Pacing, samples, rate_hz=rate_hz, **settings)


def ringing(script):
    """As a bedside monitor gives it: large pulses, cut off steeply at 55 Hz."""
    ecg = simulate(script, rate_hz=1000)
    samples = ecg.samples_mv.copy()
    samples[np.rint(ecg.spike_times_s * 1000).astype(int)] += [-9, 12]
    taps = signal.firwin(141, 55, fs=1000, window=("kaiser", 2))
    return ecg, signal.resample_poly(samples, 1, 4, window=taps)


def smeared(script):
    """As tape gives it: a pulse some 15 ms wide, which runs into the QRS."""
    ecg = simulate(script, rate_hz=1000)
    samples = ecg.samples_mv.copy()
    samples[np.rint(ecg.spike_times_s * 1000).astype(int)] += [-5, 6]
    return signal.lfilter(*signal.bessel(4, 28, fs=1000, norm="mag"), samples, axis=0)[::4]


def recorded(data, name):
    recording = isoline.open_recording(data / f"{name}.hea")
    samples = np.concatenate([block.samples_mv for block in recording.blocks()])
    return samples, recording.rate_hz


@pytest.mark.parametrize("rate_hz", [250, 1000, 10_000])
@pytest.mark.parametrize("chamber", ["atrium", "ventricle", "both"])
def test_sound_pacing_is_one_rhythm_with_no_fault(chamber, rate_hz):
    ecg = simulate([Sinus(8), Paced(15, chamber=chamber), Sinus(6, rate_bpm=85)], rate_hz=rate_hz)
    findings = run_detector(Pacing, ecg)
    (event,) = findings.events
    assert (event.kind, event.evidence["chamber"]) == ("paced_rhythm", chamber)
    assert event.evidence["lowest_bpm"] == pytest.approx(60, abs=2)
    assert event.evidence["paced_beats"] >= 12
    assert findings.beats.label.tolist() == ecg.beat_labels.tolist()


def test_spikes_of_either_polarity_give_the_same_faults():
    samples = simulate([Paced(10), FailureToCapture(1), Paced(5)]).samples_mv
    assert faults(run(samples)) == faults(run(-samples)) == ["capture"]


def test_spikes_that_evoke_nothing_are_a_failure_to_capture():
    ecg = simulate([Paced(10), FailureToCapture(3), Paced(5)])
    findings = check_detector(Pacing, ecg)
    assert faults(findings) == ["capture"]
    (event,) = of_kind(findings, "failure_to_capture")
    assert event.start_s == pytest.approx(ecg.spike_times_s[10], abs=0.01)
    assert event.evidence["spikes"] == 3
    assert event.evidence["interval_s"] == pytest.approx(1, abs=0.01)
    assert abs(event.evidence["evoked_share"]) < 0.3


def test_a_recording_may_begin_without_capture():
    assert faults(check_detector(Pacing, [FailureToCapture(12)])) == ["capture"]


def test_a_pair_of_spikes_without_a_beat_fails_once():
    ecg = simulate([Paced(10, chamber="both"), Pause(2), Paced(5, chamber="both")])
    findings = run(with_pulses(ecg, ecg.spike_times_s[18:20] + 1))
    assert faults(findings) == ["capture"]
    assert of_kind(findings, "failure_to_capture")[0].evidence["spikes"] == 1


def test_an_atrial_spike_needs_no_beat_of_its_own():
    ecg = simulate([Paced(10, chamber="atrium"), Pause(2), Paced(5, chamber="atrium")])
    assert faults(run(with_pulses(ecg, [ecg.spike_times_s[9] + 1]))) == []


@pytest.mark.parametrize("rate_bpm", [50, 70, 110])
def test_one_dropped_spike_is_a_failure_to_pace(rate_bpm):
    paced = Paced(10, rate_bpm=rate_bpm)
    findings = check_detector(Pacing, [paced, Pause(120 / rate_bpm), paced])
    assert faults(findings) == ["pace"]
    (event,) = of_kind(findings, "failure_to_pace")
    assert event.evidence["interval_s"] == pytest.approx(60 / rate_bpm, abs=0.01)


def test_a_failure_to_pace_is_known_while_it_lasts():
    (event,) = of_kind(check_detector(Pacing, [Paced(12), Standstill(15)]), "failure_to_pace")
    assert event.end_s == 27
    assert event.detected_s - event.start_s < 6


def test_a_lower_rate_at_night_is_learned():
    findings = run_detector(Pacing, [Paced(12, rate_bpm=70), Paced(40, rate_bpm=42)])
    assert all(event.end_s < 20 for event in of_kind(findings, "failure_to_pace"))
    assert of_kind(findings, "paced_rhythm")[-1].end_s > 50


def test_a_pacemaker_that_follows_the_atria_may_fall_back_to_its_lower_rate():
    script = [Paced(12, rate_bpm=95), Paced(4, rate_bpm=55), Paced(6, rate_bpm=85)]
    assert faults(run_detector(Pacing, script)) == []


def test_the_programmed_rate_makes_a_slow_heart_a_failure_to_pace():
    script = [Sinus(20, rate_bpm=42)]
    assert faults(run_detector(Pacing, script)) == []
    assert faults(run_detector(Pacing, script, rate_bpm=40)) == []
    assert faults(check_detector(Pacing, script, rate_bpm=60)) == ["pace"]


def test_a_patient_said_to_be_paced_needs_no_learning():
    ecg = simulate([Sinus(8), Pause(1.6), Sinus(5)])
    samples = with_pulses(ecg, [ecg.spans_s[1][1] - 0.7])
    assert faults(run(samples)) == []
    assert faults(run(samples, patient="paced")) == ["capture"]


def test_a_patient_said_to_be_unpaced_has_no_paced_beat_or_event():
    findings = run_detector(Pacing, [Paced(10), FailureToCapture(3)], patient="unpaced")
    assert (set(findings.beats.label), findings.events) == ({"N"}, ())


def test_a_pacemaker_that_ignores_the_heart_fails_to_sense_and_not_to_capture():
    findings = check_detector(Pacing, [Sinus(3, rate_bpm=82), Paced(10), FailureToSense(20)])
    assert set(faults(findings)) == {"sense"}
    assert all(event.start_s > 13 for event in of_kind(findings, "failure_to_sense"))


@pytest.mark.parametrize(
    ("after_s", "expected"), [(0.03, []), (0.15, ["sense"]), (0.28, ["sense"])]
)
def test_a_spike_in_the_refractory_period_is_no_failure_to_capture(after_s, expected):
    ecg = simulate([Paced(10), Sinus(10, rate_bpm=85)])
    findings = run(with_pulses(ecg, [ecg.beat_times_s[15] + after_s]))
    assert faults(findings) == expected


def test_glitches_in_an_unpaced_patient_raise_nothing():
    ecg = simulate([Sinus(120), Pause(3), Sinus(10)])
    findings = run(with_pulses(ecg, np.random.default_rng(0).uniform(1, 120, 60)))
    assert len(findings.spikes_s) > 30
    assert findings.events == ()


def test_a_glitch_between_paced_beats_is_no_failure_to_capture():
    ecg = simulate([Paced(20, rate_bpm=50)])
    assert faults(run(with_pulses(ecg, [ecg.beat_times_s[10] + 0.5]))) == []


def test_unreadable_signal_is_no_failure_to_pace():
    samples = simulate([Paced(25)]).samples_mv
    samples[12 * 250 : 17 * 250] = np.nan
    assert faults(check_detector(Pacing, samples, rate_hz=250)) == []


def test_a_paced_beat_whose_spike_fell_between_samples_is_still_paced():
    ecg = simulate([Paced(15)], rate_hz=500)
    for at in np.rint(ecg.spike_times_s[[5, 6, 9]] * 500).astype(int):
        ecg.samples_mv[at : at + 6] = ecg.samples_mv[at - 1]
    findings = check_detector(Pacing, ecg)
    assert len(findings.spikes_s) == len(ecg.spike_times_s) - 3
    assert set(findings.beats.label) == {"/"}


def test_ringing_spikes_hide_no_standstill():
    ecg, samples = ringing([Paced(12), FailureToCapture(6), Paced(4)])
    findings = isoline.analyze(samples, 250)
    assert findings.spikes_s == pytest.approx(ecg.spike_times_s, abs=0.01)
    assert findings.beats.time_s == pytest.approx(ecg.beat_times_s, abs=0.05)
    assert len(of_kind(findings, "asystole")) == 1
    assert faults(check_detector(Pacing, samples, rate_hz=250)) == ["capture"]


def test_smeared_spikes_make_paced_beats_and_no_ventricular_ones():
    samples = smeared([Sinus(20), Paced(40), Pause(2), Paced(5)])
    findings = isoline.analyze(samples, 250)
    assert len(findings.spikes_s) == 0
    assert set(findings.beats.label[findings.beats.time_s > 28]) == {"/"}
    assert "/" not in findings.beats.label[findings.beats.time_s < 20]
    assert faults(check_detector(Pacing, samples, rate_hz=250)) == ["pace"]


@pytest.mark.parametrize("conduction", ["left_block", "right_block"])
def test_wide_beats_of_the_heart_itself_are_not_paced(conduction):
    script = [Sinus(20), CompleteBlock(20), VentricularTachycardia(10, rate_bpm=110)]
    findings = run_detector(Pacing, simulate(script, conduction=conduction))
    assert "/" not in findings.beats.label
    assert findings.events == ()


@pytest.mark.parametrize(("rate_hz", "rest", "pulse"), [(128, 0, 1), (500, 512, -40)])
def test_a_pace_channel_gives_the_spikes_that_the_leads_lack(rate_hz, rest, pulse):
    ecg = simulate([Paced(12), FailureToCapture(2), Paced(4)], rate_hz=rate_hz)
    samples, pace = ecg.samples_mv, np.full(len(ecg.samples_mv), rest)
    for at in np.rint(ecg.spike_times_s * rate_hz).astype(int):
        samples[at : at + rate_hz // 60] = samples[at - 1]
        pace[at : at + 3] += pulse
    whole = isoline.analyze(samples, rate_hz, pace=pace)
    assert whole.spikes_s == pytest.approx(ecg.spike_times_s, abs=1 / rate_hz)
    assert (set(whole.beats.label), faults(whole)) == ({"/"}, ["capture"])
    pipeline = isoline.Pipeline(rate_hz, 2, pace=True, keep_signals=True)
    edges = np.sort(np.random.default_rng(0).integers(0, len(pace), 90))
    chunks = zip(np.split(samples, edges), np.split(pace, edges), strict=True)
    parts = [pipeline.push(leads, pace=marks) for leads, marks in chunks]
    assert_same_findings(whole, isoline.Findings.join([*parts, pipeline.finish()]))


def test_a_pace_channel_must_come_with_every_push_and_be_as_long():
    with pytest.raises(isoline.InputError, match="pace=True"):
        isoline.Pipeline(250, 1, pace=True).push(np.zeros(10))
    with pytest.raises(isoline.InputError, match="pace channel has 9 samples"):
        isoline.analyze(np.zeros(500), 250, pace=np.zeros(9))


@pytest.mark.parametrize(("name", "least"), [("102", 2000), ("107", 2060), ("109", 0), ("207", 0)])
def test_real_tape(data, name, least):
    findings = run(*recorded(data, f"mitdb/{name}"))
    assert least <= np.sum(findings.beats.label == "/") <= 1.05 * least
    assert faults(findings) == []


@pytest.mark.parametrize(
    "name", ["mitdb/102", "cinc2015/a670s", "cinc2015/v615l", "cinc2015/a429l"]
)
def test_real_pacing_gives_the_same_findings_in_any_cutting(data, name):
    samples, rate_hz = recorded(data, name)
    assert check_detector(Pacing, samples[:50_000], rate_hz=rate_hz).events


def test_real_loss_of_capture_is_asystole(data):
    findings = isoline.analyze(*recorded(data, "cinc2015/a670s"))
    assert of_kind(findings, "asystole")[-1].end_s > 89
    assert of_kind(findings, "failure_to_capture")[-1].evidence["spikes"] == 4


@pytest.mark.parametrize("name", ["b495l", "b708s", "b757l"])
def test_a_real_pacemaker_that_stops(data, name):
    (event,) = of_kind(run(*recorded(data, f"cinc2015/{name}")), "failure_to_pace")
    assert event.start_s > 82


@pytest.mark.parametrize("name", ["sele0203", "sele0210"])
def test_real_glitches_are_no_pacemaker(data, name):
    findings = run(*recorded(data, f"qtdb/{name}"))
    assert len(findings.spikes_s) > 10
    assert findings.events == ()


@pytest.mark.parametrize(
    ("own_s", "settings", "expected"),
    [(50, {}, ["pace"]), (70, {}, []), (70, {"patient": "paced"}, ["pace"])],
)
def test_a_pacemaker_that_is_long_unseen_is_forgotten(own_s, settings, expected):
    script = [Paced(10), Sinus(own_s, rate_bpm=80), Pause(3), Sinus(5)]
    assert faults(check_detector(Pacing, script, forget_s=60, **settings)) == expected


def test_a_pacemaker_that_is_seldom_needed_is_kept_and_a_forgotten_one_is_learned_again():
    for own_s, paced_s in (40, 1), (70, 6):
        script = [Paced(10), Sinus(own_s, rate_bpm=80), Paced(paced_s), Sinus(40, rate_bpm=80)]
        assert faults(run_detector(Pacing, [*script, Pause(3), "NNN"], forget_s=60)) == ["pace"]


def test_unreadable_signal_and_a_standstill_make_no_pacemaker_forgotten():
    samples = simulate([Paced(10), Sinus(100, rate_bpm=80), Pause(3), Sinus(5)]).samples_mv
    samples[15 * 250 : 100 * 250] = np.nan
    assert faults(run(samples, forget_s=60)) == ["pace"]
    script = [Paced(10), Standstill(70), Sinus(10, rate_bpm=80), Pause(3), Sinus(5)]
    assert faults(run_detector(Pacing, script, forget_s=60)) == ["pace", "pace"]


def test_a_heart_that_stays_below_the_pacing_rate_is_reported_and_then_taken_as_unpaced():
    script = [Paced(12, rate_bpm=70), Sinus(340, rate_bpm=40)]
    (event,) = of_kind(check_detector(Pacing, script), "failure_to_pace")
    assert (event.start_s, event.end_s) == pytest.approx((12, 312), abs=3)
    (event,) = of_kind(run_detector(Pacing, script, patient="paced"), "failure_to_pace")
    assert event.end_s > 348


def test_a_jolt_that_blinds_a_lead_is_no_failure_to_pace(data):
    samples, rate_hz = recorded(data, "mitdb/217")
    findings = run(samples[round(700 * rate_hz) : round(860 * rate_hz)], rate_hz)
    assert of_kind(findings, "paced_rhythm")
    assert faults(findings) == []


def test_a_shape_that_has_long_been_doubtful_makes_no_pacemaker_by_a_lucky_streak(data):
    findings = run(*recorded(data, "svdb/850"))
    assert "/" not in findings.beats.label
    assert findings.events == ()


@pytest.mark.parametrize(
    ("between", "expected"),
    [(Sinus(20, rate_bpm=80), 1), (Sinus(40, rate_bpm=80), 2), (Standstill(8), 2)],
    ids=str,
)
def test_only_a_sustained_rhythm_or_a_standstill_ends_the_paced_rhythm(between, expected):
    findings = check_detector(Pacing, [Paced(10), between, Paced(10)])
    events = of_kind(findings, "paced_rhythm")
    assert len(events) == expected
    assert sum(e.evidence["paced_beats"] for e in events) == np.sum(findings.beats.label == "/")
