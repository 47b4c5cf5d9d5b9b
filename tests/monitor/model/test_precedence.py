"""One table says which kind of event outranks which."""

import pytest

from isoline import Event, Kind
from isoline.model.precedence import AF, BUILT_IN, NOISE, VF, VT
from isoline.scheduling.arbiter import by_kind, overruled


def is_overruled(kind, start_s, end_s, ruler):
    rulers = by_kind([Event(ruler, 10, 20, 20, {})])
    return overruled([Event(kind, start_s, end_s, end_s, {})], kind, rulers, BUILT_IN)[0]


def test_fibrillation_rules_out_every_other_finding_in_the_heart():
    spared = {name for name in BUILT_IN if VF not in BUILT_IN.rulers_of(name)}
    assert {name for name in spared if BUILT_IN[name].is_of_heart} == {VF}


@pytest.mark.parametrize(
    ("kind", "ruler", "expected"),
    [("pac", AF, True), ("pvc", AF, False), ("pause", NOISE, True), (VF, NOISE, False)],
)
def test_what_is_ruled_out(kind, ruler, expected):
    assert is_overruled(kind, 12, 12, ruler) == expected


def test_an_event_goes_if_more_than_half_of_it_lies_within():
    assert is_overruled(VT, 6, 15, VF)
    assert not is_overruled(VT, 4, 15, VF)


def test_no_alarm_hides_a_graver_one():
    for name, kind in BUILT_IN.items():
        assert all(BUILT_IN[other].gravity < kind.gravity for other in BUILT_IN.hidden_by(name))
    assert "pause" in BUILT_IN.hidden_by("asystole")


@pytest.mark.parametrize(
    "wrong", [{"gravity": 101}, {"group": "red"}, {"hides": "pvc"}, {"rhythm": "AFIB"}]
)
def test_a_faulty_kind_is_refused(wrong):
    with pytest.raises(ValueError, match="'mine'"):
        Kind("mine", "Mine", **wrong)
