import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoline import Beats, Event, Findings
from isoline_app.analysis.summary import HeartRate, Summary
from isoline_app.cli.summaries import print_summaries


@given(cuts=st.lists(st.integers(0, 60)))
def test_rates_ignore_unreadable_stretches_however_the_beats_arrive(cuts):
    steps_s = np.array([1.0] * 20 + [30] + [1.0] * 10 + [1.5] * 8 + [0.5] * 8 + [1.0] * 13)
    time_s, rr_s = np.cumsum(steps_s), np.where(steps_s == 30, np.nan, steps_s)
    rate = HeartRate()
    for rows in np.split(np.arange(60), sorted(cuts)):
        rate.add(Beats(time_s[rows], rr_s=rr_s[rows]))
    assert (rate.lowest, rate.highest) == ((40, 60), (120, 72))
    assert rate.mean_bpm == pytest.approx(60)


def test_every_kind_is_shown_with_the_gravest_first(capsys):
    summary = Summary("r", 250, ("II",))
    events = tuple(Event(kind, 5, 10, 10) for kind in ("noise", "my_own_kind", "asystole"))
    summary.samples = 250 * 3600
    summary.add(Findings(events=events, unreadable_s=0.01))
    print_summaries([summary])
    out = capsys.readouterr().out
    assert out.index("asystole") < out.index("my_own_kind") < out.index("noise")
    assert "1 h 00 min, 99.9% analysed" in out


def printed(capsys, labels, *events):
    summary = Summary("r", 250, ("II",))
    time_s = np.arange(len(labels), dtype=float)
    beats = Beats(time_s, np.array(list(labels)), np.ones(len(labels)))
    summary.samples = 250 * 500
    summary.add(Findings(beats, events, unreadable_s=100))
    print_summaries([summary])
    return " ".join(capsys.readouterr().out.split())


def test_escape_beats_are_not_counted_as_premature(capsys):
    out = printed(
        capsys,
        "NSSSNSNVNNSSSNV" + "N" * 85,
        Event("pac", 1, 1, 1),
        Event("atrial_couplet", 2, 3, 3),
        Event("escape_beat", 5, 5, 5, {"origin": "junction"}),
        Event("escape_beat", 7, 7, 7, {"origin": "ventricle"}),
        Event("junctional_rhythm", 10, 13, 13, {"escape_beats": 3}),
    )
    assert "Ventricular 1 beat, burden 1.0%" in out
    assert "Supraventricular 3 beats, burden 3.0% (1 single, 1 couplet)" in out
    assert "Escapes 4 supraventricular, 1 ventricular AF none AV block none" in out


def test_af_burden_is_of_the_analysed_time_and_blocks_come_gravest_first(capsys):
    spans = [
        ("atrial_fibrillation", 0, 45),
        ("atrial_fibrillation", 100, 155),
        ("atrial_flutter", 200, 240),
        ("av_block_1", 300, 330),
        ("av_block_3", 340, 350),
    ]
    out = printed(capsys, "NN", *(Event(kind, a, b, b) for kind, a, b in spans))
    assert "AF 2 episodes, burden 25.0%, longest 55.0 s at 0:01:40" in out
    assert "Atrial flutter 1 episode, burden 10.0%" in out
    assert out.index("AV block complete: 1 episode") < out.index("first degree: 1 episode")
