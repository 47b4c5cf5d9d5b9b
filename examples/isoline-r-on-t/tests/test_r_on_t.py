from isoline_r_on_t import ROnT

from isoline.simulator import Sinus
from isoline.testing import check_detector

ONE_PVC = [Sinus(12), "NVN", Sinus(4)]


def test_a_pvc_after_the_t_wave_is_not_reported():
    assert check_detector(ROnT, ONE_PVC).events == ()


def test_the_same_pvc_falls_on_the_t_wave_of_a_long_qt():
    [event] = check_detector(ROnT, ONE_PVC, qtc_s=0.6).events
    assert event.kind == "r_on_t"
    assert event.evidence["coupling_s"] < event.evidence["qt_s"]
