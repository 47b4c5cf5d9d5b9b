import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoline import Least, Most, Total
from isoline.detecting.episodes import Episodes, plain


def extend(episodes, spans, *, kind="slow", join_s=0, least_s=0, **evidence):
    episodes.extend(kind, [(start, end, end) for start, end in spans], join_s, least_s, evidence)


def closed(spans, **options):
    episodes = Episodes()
    extend(episodes, spans, **options)
    episodes.close_before(math.inf)
    return episodes.closed


@pytest.mark.parametrize(
    ("spans", "options", "expected"),
    [
        ([(0, 2), (1, 3)], {}, [(0, 3)]),
        ([(0, 5), (1, 2), (4, 6)], {}, [(0, 6)]),
        ([(0, 2), (2, 3)], {}, [(0, 2), (2, 3)]),
        ([(0, 2), (2.9, 4), (5, 6)], {"join_s": 1}, [(0, 4), (5, 6)]),
        ([(0, 2), (5, 7), (6, 8)], {"least_s": 3}, [(5, 8)]),
        ([(3, 3)], {}, [(3, 3)]),
    ],
)
def test_spans_join_when_they_are_near_and_count_when_they_are_long(spans, options, expected):
    assert [(event.start_s, event.end_s) for event in closed(spans, **options)] == expected


def test_an_episode_is_known_when_it_has_lasted_long_enough():
    episodes = Episodes()
    extend(episodes, [(0, 2)], least_s=3)
    assert episodes.ongoing() == []
    extend(episodes, [(1, 3), (2, 9)], least_s=3)
    assert [(event.end_s, event.detected_s) for event in episodes.confirmed] == [(3, 3)]
    assert [(event.end_s, event.detected_s) for event in episodes.ongoing()] == [(9, 3)]


def test_an_episode_stays_open_while_a_span_could_join_it():
    episodes = Episodes()
    extend(episodes, [(0, 2)], join_s=1)
    episodes.close_before(2.9)
    assert episodes.closed == []
    episodes.close_before(3.1)
    assert (len(episodes.closed), episodes.ongoing()) == (1, [])


def test_kinds_are_kept_apart():
    episodes = Episodes()
    extend(episodes, [(0, 2)], kind="slow")
    extend(episodes, [(1, 3)], kind="fast")
    assert [(event.kind, event.end_s) for event in episodes.ongoing()] == [("slow", 2), ("fast", 3)]


def test_evidence_is_combined_over_the_spans():
    values = [4.5, np.nan, 1]
    evidence = {"low": Least(values), "high": Most(values), "count": Total(1), "lead": "II"}
    [event] = closed([(0, 2), (1, 3), (2, 4)], **evidence)
    assert event.evidence == {"low": 1, "high": 4.5, "count": 3, "lead": "II"}


def test_combined_evidence_keeps_its_type_whatever_its_value():
    [event] = closed([(0, 2)], no_beat_s=Most(3.0), beats=Total(np.int64(3)))
    assert [type(value) for value in event.evidence.values()] == [float, int]


@given(
    rows=st.lists(st.tuples(*[st.floats(0, 4)] * 3), min_size=1),
    join_s=st.floats(0, 2),
    least_s=st.floats(0, 8),
)
def test_spans_give_the_same_episodes_together_as_one_by_one(rows, join_s, least_s):
    steps_s, lengths_s, values = np.array(rows).T
    spans = np.c_[np.cumsum(steps_s), np.cumsum(steps_s) + lengths_s]
    options = {"join_s": join_s, "least_s": least_s}
    episodes = Episodes()
    for span, value in zip(spans, values, strict=True):
        episodes.close_before(span[0])
        extend(episodes, [span], **options, total=Total(value))
    episodes.close_before(math.inf)
    assert episodes.closed == closed(spans, **options, total=Total(values))


def test_evidence_is_made_fit_for_json():
    evidence = {"rr_s": np.array([0.123456, np.nan]), "n": np.int64(2), "pair": (True, None)}
    assert plain(evidence) == {"rr_s": [0.1235, None], "n": 2, "pair": [True, None]}
    with pytest.raises(TypeError, match="evidence must be numbers, text, or lists"):
        plain({"when": object()})
