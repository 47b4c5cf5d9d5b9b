from isoline_wide_beats import WideBeats

from isoline.simulator import Sinus
from isoline.testing import check_detector


def test_a_pvc_is_labelled():
    findings = check_detector(WideBeats, [Sinus(15), "NVN", Sinus(5)])
    assert "".join(findings.beats.label).count("V") == 1


def test_a_dozen_in_a_minute_are_frequent():
    [event] = check_detector(WideBeats, [Sinus(15), "NNV" * 12, Sinus(5)]).events
    assert (event.kind, event.evidence["most"]) == ("frequent_ectopy", 12)
