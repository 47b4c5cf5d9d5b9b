"""Lost time, on a clock that the test turns."""

import numpy as np
import pytest

from isoline_app.live.link.timeline import RateMeter, Timeline

POLL_S = 0.04


def rows(count, value=1.0):
    return np.full((count, 1), value, np.float32)


def run(timeline, length_s, arrived):
    """Poll for so long. `arrived` tells how many samples have come by a time."""
    times_s = np.arange(1, length_s / POLL_S) * POLL_S
    counts = np.diff([int(arrived(time_s)) for time_s in times_s], prepend=0)
    return np.concatenate([*map(timeline.take, map(rows, counts), times_s + 1000)])[:, 0]


@pytest.mark.parametrize("lost_s", [0.5, 1.5, 3, 60])
def test_a_silence_is_as_long_a_gap(lost_s):
    taken = run(Timeline(250, 1, 1), 70, lambda t: 250 * (t - np.clip(t - 5, 0, lost_s)))
    assert np.isnan(taken).sum() / 250 == pytest.approx(lost_s, abs=0.1)
    assert len(taken) / 250 == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize("burst_s", [0.3, 1, 1.8])
@pytest.mark.parametrize("counter_span", [1, 256])
def test_samples_that_come_in_bursts_have_no_gaps(burst_s, counter_span):
    taken = run(Timeline(250, 1, counter_span), 30, lambda t: 250 * (t // burst_s * burst_s))
    assert len(taken) > 27 * 250
    assert not np.isnan(taken).any()


@pytest.mark.parametrize("true_hz", [247.5, 252.5])
def test_a_rate_that_is_off_makes_no_gap_and_a_real_gap_is_filled_at_that_rate(true_hz):
    taken = run(Timeline(250, 1, 256), 500, lambda t: true_hz * (t - np.clip(t - 300, 0, 100)))
    assert not np.isnan(taken[: int(299 * true_hz)]).any()
    assert len(taken) / true_hz == pytest.approx(500, abs=0.15)


def test_the_clock_tells_how_often_a_counter_has_come_round():
    timeline = Timeline(250, 1, 256)
    run(timeline, 2, lambda t: 250 * t)
    back_s = 1001.96 + (256 + 30 + 10) / 250
    timeline.take(np.concatenate([rows(30, np.nan), rows(10)]), back_s)
    assert np.isnan(timeline.take(rows(0), back_s + 0.2)).sum() == 256 + 30


def test_stale_packets_before_a_restart_are_dropped():
    opening = np.concatenate(
        [rows(5, 7), rows(2, np.nan), rows(9, 7), rows(375, np.nan), rows(200)]
    )
    assert Timeline(125, 1, 256).take(opening, 1000).tolist() == rows(200).tolist()


def test_lead_off_marks_are_a_rail_and_are_timed_by_the_clock():
    timeline = Timeline(200, 1, 1, free_running=True)
    timeline.take(np.linspace(400, 600, 200, dtype=np.float32)[:, None], 1000)
    taken = np.concatenate([timeline.take(rows(13, np.inf), 1000 + n / 25) for n in range(1, 101)])
    assert len(taken) == pytest.approx(4 * 200, abs=2)
    assert set(taken[:, 0]) == {200}


@pytest.mark.parametrize(("true_hz", "measured_hz"), [(192, 192), (249.3, 250), (160.4, 160.4)])
def test_the_rate_is_measured_past_the_first_burst_and_a_lead_off(true_hz, measured_hz):
    meter, times_s = RateMeter(), np.arange(200) * POLL_S
    assert [meter.take(rows(13, np.inf), time_s - 10) for time_s in times_s] == [None] * 200
    counts = np.diff((times_s * true_hz).astype(int), prepend=-300)
    found_hz = next(filter(None, map(meter.take, map(rows, counts), times_s)))
    assert found_hz == pytest.approx(measured_hz, abs=0.3)
