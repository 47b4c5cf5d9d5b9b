"""Findings do not depend on how the samples are cut into chunks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

import isoline
from isoline.simulator import (
    Bigeminy,
    Paced,
    Sinus,
    Standstill,
    VentricularTachycardia,
    simulate,
)
from isoline.testing import analyze_in_chunks, assert_same_findings

SCRIPT = [
    Sinus(6),
    "NVNN22N",
    Bigeminy(7),
    VentricularTachycardia(7),
    Standstill(5),
    Paced(6),
    Sinus(22),
]


def eventful(rate_hz, leads):
    """Ectopy, standstill and pacing; then noise, a gap, a lead off and a rail."""
    ecg = simulate(SCRIPT, rate_hz=rate_hz, leads=leads, wander_mv=0.2, hum_mv=0.1)
    samples = ecg.samples_mv.copy()

    def between(start_s, end_s):
        return samples[round(start_s * rate_hz) : round(end_s * rate_hz)]

    between(39, 42.5)[:] += np.random.default_rng(0).normal(0, 1.5, between(39, 42.5).shape)
    between(44.13, 45.9)[:] = np.nan
    between(47.5, 51.1)[:, 0] = 0.3
    between(53, 53.9)[:] = 9
    between(55, 55.02)[:, -1] = np.nan
    return samples


def assert_cutting_changes_nothing(samples, rate_hz, sizes, **options):
    whole = isoline.analyze(samples, rate_hz, **options)
    assert len(whole.beats)
    cut = analyze_in_chunks(samples, rate_hz, sizes, keep_signals=True, **options)
    assert_same_findings(whole, cut)


def test_the_eventful_signal_holds_every_kind_of_finding():
    findings = isoline.analyze(eventful(500, 2), 500)
    assert {"N", "V", "/"} <= set(findings.beats.label)
    assert len(findings.spikes_s)
    assert {event.kind for event in findings.events} >= {
        *("pvc", "ventricular_tachycardia", "ventricular_bigeminy", "asystole"),
        *("noise", "signal_gap", "lead_off"),
    }


@pytest.mark.parametrize(
    ("rate_hz", "leads"), [(50, 1), (128, 2), (257.3, 3), (360, 2), (1000, 12), (10_000, 1)]
)
@hypothesis_settings(max_examples=4)
@given(durations_s=st.lists(st.floats(0, 9), max_size=6), longest_s=st.floats(1, 15))
def test_any_cutting_gives_the_same_findings(rate_hz, leads, durations_s, longest_s):
    sizes = [0, 1, *(round(duration_s * rate_hz) for duration_s in (*durations_s, longest_s))]
    assert_cutting_changes_nothing(eventful(rate_hz, leads), rate_hz, sizes)


def test_one_sample_at_a_time_gives_the_same_findings():
    assert_cutting_changes_nothing(eventful(250, 2), 250, [1])


def test_uncalibrated_counts_give_the_same_findings_in_any_cutting():
    counts = np.round(eventful(360, 2) * 200 + 1024)
    assert_cutting_changes_nothing(counts, 360, [173, 0, 1, 900], calibrated=False)


def test_a_common_mode_channel_gives_the_same_findings_in_any_cutting():
    samples = eventful(500, 2)
    hum = np.sin(2 * np.pi * 50.2 * np.arange(len(samples)) / 500)
    samples += hum[:, None]
    pipeline = isoline.Pipeline(500, 2, common_mode=True, keep_signals=True)
    edges = np.sort(np.random.default_rng(0).integers(0, len(samples), 60))
    parts = list(map(pipeline.push, np.split(samples, edges), np.split(hum, edges)))
    assert_same_findings(
        isoline.analyze(samples, 500, common_mode=hum),
        isoline.Findings.join([*parts, pipeline.finish()]),
    )


@pytest.mark.parametrize("record", ["mitdb/203", "mitdb/207", "nstdb/118e00"])
def test_a_real_record_gives_the_same_findings_in_any_cutting(data, record):
    recording = isoline.open_recording(data / f"{record}.hea")
    samples = np.concatenate([block.samples_mv for block in recording.blocks()])[: 8 * 60 * 360]
    assert_cutting_changes_nothing(samples, 360, [1, 0, 71, 4001, 73, 360, 1234])
