import numpy as np
import pytest

from isoline import InputError
from isoline.simulator import (
    DEMO,
    AtrialFibrillation,
    AtrialFlutter,
    Bigeminy,
    CompleteBlock,
    FirstDegreeBlock,
    HighGradeBlock,
    IdioventricularRhythm,
    JunctionalRhythm,
    MobitzI,
    MobitzII,
    Paced,
    Pause,
    Sinus,
    SinusArrhythmia,
    Spelled,
    Standstill,
    SupraventricularTachycardia,
    Trigeminy,
    TwoToOneBlock,
    VentricularTachycardia,
    simulate,
)


def spelling(ecg):
    return "".join(ecg.beat_labels)


def around(ecg, time_s, reach_s):
    first, last = (round((time_s + side) * ecg.rate_hz) for side in (-reach_s, reach_s))
    return ecg.samples_mv[first : last + 1, 0]


def leads_s(ecg):
    """From the peak of the P-wave before each beat."""
    return ecg.beat_times_s - ecg.p_times_s[np.searchsorted(ecg.p_times_s, ecg.beat_times_s) - 1]


def test_the_seed_fixes_the_signal_and_the_beats_at_any_rate():
    script = [Sinus(5), Bigeminy(5)]
    assert np.array_equal(simulate(script).samples_mv, simulate(script).samples_mv)
    assert not np.array_equal(simulate(script).samples_mv, simulate(script, seed=1).samples_mv)
    other = simulate(script, rate_hz=1000, leads=12)
    assert np.array_equal(simulate(script).beat_times_s, other.beat_times_s)


@pytest.mark.parametrize(("rate_hz", "leads"), [(50, 1), (360, 12), (10_000, 15)])
def test_the_recording_is_as_long_as_the_script(rate_hz, leads):
    ecg = simulate([Sinus(3), Standstill(2)], rate_hz=rate_hz, leads=leads)
    assert ecg.samples_mv.shape == (5 * rate_hz, leads)
    assert len(set(ecg.leads)) == leads
    assert ecg.spans_s == ((0, 3), (3, 5))


def test_limb_leads_obey_einthoven():
    one, two, three = simulate([Sinus(3)], leads=["I", "II", "III"], noise_mv=0).samples_mv.T
    assert np.allclose(one + three, two, atol=1e-6)


def test_waves_have_their_usual_size_where_the_truth_says():
    ecg = simulate([Sinus(20)], noise_mv=0)
    assert all(0.85 < around(ecg, t, 0.004).max() < 1.25 for t in ecg.beat_times_s)
    assert all(0.09 < around(ecg, t, 0.004).max() < 0.16 for t in ecg.p_times_s)


@pytest.mark.parametrize("rate_bpm", [20, 70, 180, 300])
def test_sinus_rhythm_keeps_its_rate_but_is_not_rigid(rate_bpm):
    rr_s = np.diff(simulate([Sinus(60, rate_bpm=rate_bpm)]).beat_times_s)
    assert 60 / rr_s.mean() == pytest.approx(rate_bpm, rel=0.02)
    assert 0.002 < rr_s.std() / rr_s.mean() < 0.05


def test_qt_follows_the_rate():
    def t_peak_s(rate_bpm):
        ecg = simulate([Sinus(20, rate_bpm=rate_bpm)], noise_mv=0)
        return 0.1 + around(ecg, ecg.beat_times_s[-3] + 0.25, 0.15).argmax() / ecg.rate_hz

    assert t_peak_s(50) > t_peak_s(70) + 0.03 > t_peak_s(110) + 0.06


@pytest.mark.parametrize("conduction", ["left_block", "right_block"])
def test_a_bundle_branch_block_widens_the_usual_beat(conduction):
    def width_s(conduction):
        ecg = simulate([Sinus(3)], noise_mv=0, conduction=conduction)
        steep = np.abs(np.diff(around(ecg, ecg.beat_times_s[1], 0.1))) > 0.015
        return np.ptp(np.flatnonzero(steep)) / ecg.rate_hz

    assert width_s("normal") < 0.1 < width_s(conduction)


@pytest.mark.parametrize("rate_bpm", [40, 70, 150])
def test_spelled_beats_come_as_spelled(rate_bpm):
    assert spelling(simulate([Spelled("VNN2NV3NNV", rate_bpm=rate_bpm)])) == "VNNVNVVNNV"


def test_a_pvc_is_early_and_the_sinus_node_marches_on_beneath_it():
    ecg = simulate(["NNNVNN"])
    usual_s, _, coupling_s, pause_s, _ = np.diff(ecg.beat_times_s)
    assert coupling_s < 0.7 * usual_s
    assert coupling_s + pause_s == pytest.approx(2 * usual_s, rel=0.06)
    assert np.diff(ecg.p_times_s) == pytest.approx([usual_s] * 5, rel=0.08)


def test_patterns_repeat():
    assert spelling(simulate([Bigeminy(8)])).startswith("NV" * 4)
    assert spelling(simulate([Trigeminy(9)])).startswith("NNV" * 3)


def test_ventricular_tachycardia_outruns_the_atria():
    ecg = simulate([Sinus(5), VentricularTachycardia(6, rate_bpm=180), Sinus(5)])
    assert np.diff(ecg.beat_times_s[ecg.beat_labels == "V"]) == pytest.approx(1 / 3, rel=0.06)
    assert np.diff(ecg.p_times_s) == pytest.approx(60 / 70, rel=0.08)


def test_a_pac_is_early_has_its_own_p_wave_and_resets_the_sinus_node():
    ecg = simulate(["NNNANN"], noise_mv=0)
    usual_s, _, coupling_s, pause_s, _ = np.diff(ecg.beat_times_s)
    assert spelling(ecg) == "NNNSNN"
    assert coupling_s < 0.75 * usual_s < usual_s < pause_s < 1.9 * usual_s - coupling_s
    assert around(ecg, ecg.p_times_s[3], 0.004).max() < -0.05


def test_a_blocked_pac_is_an_early_p_wave_and_a_pause():
    ecg = simulate(["NNNxNN"])
    assert (spelling(ecg), len(ecg.p_times_s)) == ("NNNNN", 6)
    assert np.diff(ecg.p_times_s)[2] < 0.5 < 1.3 < np.diff(ecg.beat_times_s)[2]


def test_supraventricular_tachycardia_has_a_p_wave_to_each_beat():
    ecg = simulate([Sinus(5), SupraventricularTachycardia(6, rate_bpm=150), Sinus(5.3)])
    assert np.diff(ecg.beat_times_s[ecg.beat_labels == "S"]) == pytest.approx(0.4, rel=0.06)
    assert leads_s(ecg) == pytest.approx(0.16, abs=0.01)


def test_sinus_arrhythmia_swings_and_ends_with_its_span():
    ecg = simulate([SinusArrhythmia(30), Sinus(30, rate_bpm=60)])
    rr_s = np.diff(ecg.beat_times_s)
    assert np.ptp(rr_s[:25]) > 0.3 > 0.15 > np.ptp(rr_s[-25:])
    assert set(ecg.beat_labels) == {"N"}


def test_atrial_fibrillation_is_irregular_and_has_waves_in_place_of_p():
    ecg = simulate([AtrialFibrillation(120, rate_bpm=40)], noise_mv=0)
    rr_s = np.diff(ecg.beat_times_s)
    assert 60 / rr_s.mean() == pytest.approx(40, rel=0.1)
    assert rr_s.std() > 0.15 * rr_s.mean()
    assert len(ecg.p_times_s) == 0
    assert all(np.ptp(around(ecg, t - 0.2, 0.1)) > 0.01 for t in ecg.beat_times_s)


def test_flutter_conducts_in_the_given_ratios():
    ecg = simulate([AtrialFlutter(5, ratios=(2, 4))], noise_mv=0)
    assert np.diff(ecg.beat_times_s)[:4] == pytest.approx([0.45, 0.75] * 2, abs=0.02)
    assert np.ptp(around(ecg, ecg.beat_times_s[2] - 0.2, 0.1)) > 0.15


@pytest.mark.parametrize(
    ("rhythm", "label"),
    [("j", "S"), ("E", "V"), (JunctionalRhythm(9), "S"), (IdioventricularRhythm(9), "V")],
)
def test_escape_beats_are_late_and_have_no_p_wave(rhythm, label):
    ecg = simulate(["NNN", rhythm, "NNN"])
    escapes = ecg.beat_labels != "N"
    assert set(ecg.beat_labels[escapes]) == {label}
    assert np.diff(ecg.beat_times_s)[escapes[1:]].min() > 1.25
    assert len(ecg.p_times_s) == 6


@pytest.mark.parametrize(
    ("rhythm", "cycle_s"),
    [
        (FirstDegreeBlock(20, pr_s=0.3), [0.29]),
        (MobitzI(20), [0.16, 0.25, 0.3, None]),
        (MobitzII(20, conducted=2), [0.16, 0.16, None]),
        (TwoToOneBlock(20), [0.16, None]),
        (HighGradeBlock(20), [0.16, None, None]),
    ],
)
def test_a_block_repeats_its_pattern_under_a_steady_sinus_node(rhythm, cycle_s):
    ecg = simulate([rhythm])
    conducted = [lead_s for lead_s in cycle_s if lead_s] * 4
    assert leads_s(ecg)[: len(conducted)] == pytest.approx(conducted, abs=0.005)
    assert np.sum(ecg.p_times_s < ecg.beat_times_s[len(conducted)]) == 4 * len(cycle_s) + 1
    assert np.diff(ecg.p_times_s) == pytest.approx(60 / 70, rel=0.08)


@pytest.mark.parametrize(("wide", "label"), [(False, "S"), (True, "V")])
def test_in_complete_block_atria_and_ventricles_keep_their_own_time(wide, label):
    ecg = simulate([CompleteBlock(30, escape_bpm=38, wide=wide)])
    assert set(ecg.beat_labels) == {label}
    assert np.diff(ecg.beat_times_s) == pytest.approx(60 / 38, rel=0.04)
    assert np.diff(ecg.p_times_s) == pytest.approx(60 / 70, rel=0.08)


def test_a_pause_is_exactly_as_long_as_asked():
    assert np.diff(simulate([Sinus(5), Pause(3), Sinus(5)]).beat_times_s).max() == pytest.approx(3)


@pytest.mark.parametrize("p_waves", [False, True])
def test_a_standstill_has_no_beats(p_waves):
    ecg = simulate([Sinus(5), Standstill(5, p_waves=p_waves), Sinus(5)])
    assert not np.any((ecg.beat_times_s > 5) & (ecg.beat_times_s < 10))
    assert np.any((ecg.p_times_s > 5) & (ecg.p_times_s < 9.5)) == p_waves


def test_each_paced_beat_follows_a_spike():
    ecg = simulate([Paced(5.6)], rate_hz=500)
    assert spelling(ecg) == "/" * 5
    assert ecg.beat_times_s - ecg.spike_times_s == pytest.approx(0.075)
    assert all(np.abs(around(ecg, t, 0.002)).max() > 2 for t in ecg.spike_times_s)


def test_hum_and_wander_have_the_size_asked_for():
    hum = simulate([Standstill(10)], noise_mv=0, hum_mv=0.3, mains_hz=60).samples_mv[:, 0]
    assert np.abs(np.fft.rfft(hum))[600] / 1250 == pytest.approx(0.3, rel=0.01)
    assert (
        0.3 < np.abs(simulate([Standstill(60)], noise_mv=0, wander_mv=0.5).samples_mv).max() < 0.5
    )


def test_the_demo_lasts_under_ten_minutes_and_has_each_pattern():
    ecg = simulate(DEMO)
    assert 500 < ecg.duration_s <= 600
    for pattern in ("NNVNN", "NVVN", "NVVVN", "NV" * 4, "NNV" * 4, "V" * 10, "NSSN"):
        assert pattern in spelling(ecg)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sinus(-1), "duration_s"),
        (lambda: Sinus(5, rate_bpm=0), "rate_bpm"),
        (lambda: Bigeminy(5, focus=4), "focus"),
        (lambda: AtrialFlutter(5, ratios=()), "ratios"),
        (lambda: MobitzII(5, conducted=0), "conducted"),
        (lambda: simulate(["NXN"]), "Spell beats"),
        (lambda: simulate([Sinus(5)], leads=16), "1 to 15"),
        (lambda: simulate([Sinus(5)], leads=["V7"]), "V7"),
        (lambda: simulate([Sinus(5)], rate_hz=10), "rate_hz"),
    ],
)
def test_a_wrong_script_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
