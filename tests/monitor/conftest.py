import pytest

import isoline
from isoline.simulator import Sinus, simulate


@pytest.fixture(scope="session")
def ecg():
    return simulate([Sinus(12), "NVN", Sinus(12)])


@pytest.fixture(scope="session")
def detector():
    """Make a detector class from a name, a function of view and report, and its attributes."""

    def detector(name, detect=lambda view, report: None, **attributes):
        members = {"name": name, "detect": staticmethod(detect), **attributes}
        return type(name.title(), (isoline.Detector,), members)

    return detector
