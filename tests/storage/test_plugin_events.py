"""What a plugin declares and finds is stored, and follows a reviewer."""

import json
from pathlib import Path

import pytest

from isoline.simulator import Sinus, simulate
from isoline_storage import edits, marks, queries

PLUGIN = """
import isoline

class Fusion(isoline.Detector):
    name = "fusion"
    regroups = ("fusion_beat",)

    def detect(self, view, report):
        for i in view.new:
            if view.beats.label[i] == "F":
                report.event("fusion_beat", view.beats.time_s[i], view.beats.time_s[i])

class Start(isoline.Detector):
    name = "start"
    kinds = (isoline.Kind("begun", "The very start", 99, code=("http://example.org", "42")),)

    def detect(self, view, report):
        if view.start_s <= 1 < view.end_s:
            report.event("begun", 1, 1)

@isoline.hookimpl
def isoline_detectors():
    return [Fusion, Start]
"""


@pytest.fixture(autouse=True)
def _analysed(isoline, record, database_url, monkeypatch):
    monkeypatch.setenv("ISOLINE_DB", database_url)
    Path("mine.py").write_text(PLUGIN)
    Path("mine.toml").write_text('plugins = ["mine.py"]')
    header = record("one", simulate([Sinus(20), "NVN", Sinus(20)]))
    assert isoline("analyze", header, "--config", "mine.toml").status == 0


def label_a_fusion_beat(database):
    time_s = marks.read_beats(database, 1).time_s[10]
    return edits.label_beats(database, 1, [time_s], "F", by="me")


def test_the_events_of_a_single_file_follow_edits_and_a_second_analysis(database, isoline):
    made = label_a_fusion_beat(database)
    assert queries.count_events(database, kinds="fusion_beat") == 1
    assert isoline("reanalyze", 1).status == 0
    assert queries.count_events(database, kinds="fusion_beat") == 1
    edits.undo(database, made, by="me")
    assert queries.count_events(database, kinds="fusion_beat") == 0


def test_a_file_that_has_changed_is_not_run(database, isoline):
    Path("mine.py").write_text("open('ran', 'w').close()")
    label_a_fusion_beat(database)
    again = isoline("reanalyze", 1)
    assert again.status == 2
    assert "has changed or gone" in " ".join(again.err.split())
    assert not Path("ran").exists()


def test_a_declared_kind_outlasts_its_plugin(isoline):
    Path("mine.py").unlink()
    assert isoline("events", "--sort", "worst", "--format", "json").json[0]["kind"] == "begun"
    assert isoline("report", 1, "--out", "report.html").status == 0
    assert "The very start" in Path("report.html").read_text(encoding="utf-8")
    assert isoline("export", 1, "--format", "fhir", "--out", "one.json").status == 0
    assert '"http://example.org", "code": "42"' in json.dumps(
        json.loads(Path("one.json").read_bytes())
    )
