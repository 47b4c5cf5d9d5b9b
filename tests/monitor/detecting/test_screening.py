"""A detector that screens takes beats away from all the others."""

import numpy as np
import pytest

import isoline
from isoline.simulator import Sinus, simulate
from isoline.testing import analyze_in_chunks, assert_same_findings


def rule_out_20_to_40(view, report):
    moments_s = np.arange(np.ceil(view.start_s), view.end_s)
    moments_s = moments_s[(moments_s >= 24) & (moments_s <= 40)]
    report.rule_out(moments_s - 4, moments_s)


@pytest.fixture(scope="module")
def sinus():
    return simulate([Sinus(60, rate_bpm=70)])


@pytest.fixture(scope="module")
def config(detector):
    screen = detector("screen", rule_out_20_to_40, screens=True, before_s=4)
    return isoline.load_config(plugins=[screen])


def test_beats_are_dropped_from_the_dated_start_and_leave_no_pause(sinus, config):
    findings = isoline.analyze(sinus.samples_mv, sinus.rate_hz, config=config)
    outside = (sinus.beat_times_s < 20) | (sinus.beat_times_s > 40)
    np.testing.assert_allclose(findings.beats.time_s, sinus.beat_times_s[outside], atol=0.05)
    assert np.isnan(findings.beats.rr_s[np.searchsorted(findings.beats.time_s, 40)])
    assert not ((findings.p_waves.time_s > 21) & (findings.p_waves.time_s < 39)).any()
    assert findings.events == ()


def test_what_is_ruled_out_does_not_depend_on_the_chunks(sinus, config):
    whole = analyze_in_chunks(sinus.samples_mv, sinus.rate_hz, [10**6], config=config)
    assert_same_findings(
        whole, analyze_in_chunks(sinus.samples_mv, sinus.rate_hz, [53, 700], config=config)
    )


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [({"before_s": 4}, "screens = True"), ({"screens": True, "after_s": 1}, "no after_s")],
)
def test_a_detector_that_breaks_the_rules_is_switched_off(sinus, detector, attributes, cause):
    config = isoline.load_config(plugins=[detector("screen", rule_out_20_to_40, **attributes)])
    findings = isoline.analyze(sinus.samples_mv, sinus.rate_hz, config=config)
    [failure] = findings.events
    assert cause in failure.evidence["error"]
    assert len(findings.beats) == len(sinus.beat_times_s)
