import numpy as np
import pytest
from pypdf import PdfReader
from reportlab.graphics.shapes import PolyLine
from reportlab.lib.units import mm

from isoline import Beats, PWaves
from isoline.model.spans import Spans
from isoline.simulator import Sinus, simulate
from isoline_app.report.paper import draw_strip
from isoline_app.review import hrv
from isoline_app.review.signals import Marks, Stretch
from isoline_storage import edits, queries

AWKWARD = "<b>Ω & Ж</b> <img src='x'> {{7*7}}"


def text_of(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def test_a_report_has_its_summary_on_one_page_and_follows_the_review(analysed, isoline, database):
    isoline("label", 1, "--patient", AWKWARD, "--start", "2026-03-01T09:00")
    isoline("diary", 1, "--add", "9:03:20", AWKWARD)
    [asystole] = queries.list_events(database, kinds="asystole")
    edits.judge_event(database, asystole["id"], "rejected", by="tech")
    edits.conclude(database, 1, "One run of VT.", by="tech")
    assert isoline("report", "ward7", "--out", "r.pdf").status == 0
    first, *others = text_of("r.pdf")
    for words in (
        "Pauses none",
        "Tachycardias 1",
        "One run of VT.",
        "Signature",
        "Analysable 100.0%",
    ):
        assert words in first
    assert AWKWARD.replace(" ", "") in first.replace(" ", "")
    rest = " ".join(others)
    for words in (
        "RMSSD",
        "Pause: no beat for 2.5 s",
        "25 mm/s, 10 mm/mV",
        f"{AWKWARD} Atrial fib",
    ):
        assert words in rest
    assert all("not a certified medical device" in page for page in (first, *others))
    assert isoline("report", "ward7", "--out", "r.html").status == 0


@pytest.mark.parametrize("case", ["flat", "short", "counts", "twelve leads"])
def test_any_recording_gets_a_report(isoline, case):
    samples = {
        "flat": np.zeros((5000, 1)),
        "short": simulate([Sinus(3)]).samples_mv,
        "counts": 700 * simulate([Sinus(20)]).samples_mv,
        "twelve leads": simulate([Sinus(10)], leads=12).samples_mv,
    }[case]
    np.savetxt("r.csv", samples, delimiter=",")
    leads = ",".join(str(n + 1) for n in range(samples.shape[1]))
    isoline(
        "analyze",
        "r.csv",
        "--rate",
        250,
        "--leads",
        leads,
        "--unit",
        "counts" if case == "counts" else "mV",
    )
    assert isoline("report", "r", "--out", "r.pdf").status == 0
    assert ("10 mm/mV" in " ".join(text_of("r.pdf"))) == (case in ("short", "twelve leads"))


def test_a_strip_is_drawn_to_scale():
    samples_mv = np.zeros((700, 1), np.float32)
    samples_mv[100:300] = 1.5
    nothing = Marks(Beats(), PWaves(), np.empty(0))
    drawing = draw_strip(
        Stretch(60, 100, samples_mv), ["II"], nothing, calibrated=True, ladder=False
    )
    trace, pulse = (
        np.reshape(s.points, (-1, 2)) / mm for s in drawing.contents if isinstance(s, PolyLine)
    )
    assert trace[300] - trace[100] == pytest.approx((50, -15), abs=0.01)
    assert np.ptp(pulse[1:-1], axis=0) == pytest.approx((5, 10), abs=0.01)


def test_variability_leaves_out_the_intervals_around_ectopic_beats():
    rr_s, label = np.tile([0.8, 0.84], 400), np.full(800, "N")
    rr_s[100:700:50], rr_s[101:700:50], label[100:700:50] = 0.5, 1.1, "V"
    columns = np.zeros((3, 800))
    beats = Beats(np.cumsum(rr_s), label, rr_s, *columns, columns[0], np.empty(800, []))
    found = hrv.variability(beats, Spans())
    assert (found["rmssd_ms"], found["sdnn_ms"], found["pnn50_percent"]) == pytest.approx(
        (40, 20, 0), abs=0.1
    )
