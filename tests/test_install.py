"""The examples work as a stranger would use them: installed by pip, or named in a config."""

import json
import os
import re
import runpy
import subprocess
import sys
import sysconfig
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest

from isoline.simulator import Sinus, simulate
from isoline.testing import check_detector

EXAMPLES = Path(__file__).parents[1] / "examples"
PACKAGE, CLASSIFIER = EXAMPLES / "isoline-r-on-t", EXAMPLES / "isoline-wide-beats"
ISOLINE = Path(sysconfig.get_path("scripts")) / "isoline"


def installed(package, site):
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", site, package]
    subprocess.run(install, check=True)
    return site


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which pip has installed the example package."""
    return installed(PACKAGE, tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def classifier(tmp_path_factory):
    """Likewise, for the package that takes the place of a built-in detector."""
    return installed(CLASSIFIER, tmp_path_factory.mktemp("classifier"))


@pytest.fixture
def run(tmp_path):
    """Run a command in an empty folder, with `site` on the path. Return all that it printed."""

    def run(*command, site="", status=0):
        environment = {**os.environ, "PYTHONPATH": str(site), "ISOLINE_DB": "test.db"}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stderr if status else done.stdout

    return run


def test_the_installed_package_is_listed_set_and_run(run, site):
    assert "detectors.r_on_t" in run(ISOLINE, "plugins", site=site)
    run(ISOLINE, "demo", "--set", "detectors.r_on_t.qtc_s=0.6", site=site)
    events = json.loads(run(ISOLINE, "events", "--kind", "r_on_t", "--format", "json"))
    assert events
    assert all(event["evidence"]["coupling_s"] < event["evidence"]["qt_s"] for event in events)


def test_the_installed_package_passes_its_own_tests(run, site):
    assert "2 passed" in run(sys.executable, "-m", "pytest", PACKAGE / "tests", site=site)


def test_a_classifier_in_place_of_the_built_in_one_reaches_events_and_the_report(
    run, classifier, tmp_path
):
    assert "replaced by wide_beats" in " ".join(run(ISOLINE, "plugins", site=classifier).split())
    assert "2 passed" in run(sys.executable, "-m", "pytest", CLASSIFIER / "tests", site=classifier)
    ventricular = ["events", "--kind", "pvc,ventricular_[rt]*,frequent*", "--format", "json"]
    run(ISOLINE, "demo", "--set", "detectors.wide_beats.least_width_s=9", site=classifier)
    assert json.loads(run(ISOLINE, *ventricular)) == []
    run(ISOLINE, "demo", site=classifier)
    kinds = {event["kind"] for event in json.loads(run(ISOLINE, *ventricular))}
    assert {"pvc", "ventricular_run", "ventricular_tachycardia", "frequent_ectopy"} <= kinds
    run(ISOLINE, "report", "demo", "--out", "report.html", site=classifier)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("Ventricular tachycardia", "Frequent ventricular", "Wide beats"):
        assert words in page
    assert any(b"QRS width, ms" in b64decode(svg) for svg in re.findall(r'base64,([^"]+)', page))


def test_an_installed_plugin_that_cannot_load_names_its_package(run, tmp_path):
    info = tmp_path / "broken_plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: broken-plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[isoline]\nbroken = no_such_module\n")
    message = " ".join(run(ISOLINE, "plugins", site=tmp_path, status=1).split())
    assert "uninstall the package broken-plugin" in message
    assert "Traceback" not in message


def test_the_single_file_plugin_runs_from_its_config_in_parallel_jobs(run, tmp_path):
    samples = simulate([Sinus(20)]).samples_mv
    for name, gain in (("small", 0.3), ("usual", 1)):
        np.savetxt(
            tmp_path / f"{name}.csv", gain * samples, "%.4f", ",", header="II,V1", comments=""
        )
    config = EXAMPLES / "single-file/low_voltage.toml"
    reading = ["--rate", "250", "--unit", "mV", "--jobs", "2"]
    run(ISOLINE, "analyze", "small.csv", "usual.csv", *reading, "--config", config)
    events = json.loads(run(ISOLINE, "events", "--kind", "low_voltage", "--format", "json"))
    assert [event["recording"] for event in events] == ["small"]


def test_the_single_file_plugin_does_not_depend_on_chunks():
    detector = runpy.run_path(EXAMPLES / "single-file/low_voltage.py")["LowVoltage"]
    assert len(check_detector(detector, [Sinus(20)], below_mv=2).events) == 1
