"""Spans behave as the sets of moments that they stand for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoline.model.spans import Spans

MIDDLES_S = np.arange(60) + 0.5
spans = st.lists(
    st.tuples(st.integers(0, 40), st.integers(1, 15)).map(lambda s: (s[0], s[0] + s[1])), max_size=6
)


def covered(rows):
    return np.array([any(start <= at <= end for start, end in rows) for at in MIDDLES_S])


@given(spans, spans)
def test_union_intersection_and_difference(one, other):
    first, second = Spans(one), Spans(other)
    for found, expected in (
        (first | second, covered(one) | covered(other)),
        (first & second, covered(one) & covered(other)),
        (first - second, covered(one) & ~covered(other)),
    ):
        assert found.contain(MIDDLES_S).tolist() == expected.tolist()
        assert found.total_s == expected.sum()


@given(spans)
def test_the_seconds_in_a_window(rows):
    [found_s] = Spans(rows).seconds_in(np.array([10.0]), np.array([30.0]))
    assert found_s == pytest.approx(covered(rows)[10:30].sum())
    assert found_s == pytest.approx(Spans(rows).clip(10, 30).total_s)


def test_spans_that_lie_near_each_other_join():
    assert list(Spans([(5, 6), (0, 1), (1.5, 2)], join_s=1)) == [(0, 2), (5, 6)]
