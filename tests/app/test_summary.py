import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoline import Beats, Event, Findings
from isoline_app.cli.summaries import print_summaries
from isoline_app.summary import HeartRate, Summary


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
    summary.add(Findings(events=events, unreadable_s=0.01), samples=250 * 3600)
    print_summaries([summary])
    out = capsys.readouterr().out
    assert out.index("asystole") < out.index("my_own_kind") < out.index("noise")
    assert "1 h 00 min, 99.9% analysed" in out
