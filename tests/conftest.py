import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "isoline",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("isoline")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("ISOLINE_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    if os.environ.get("CI"):
        pytest.fail(f"CI must run the tests on recordings, but ISOLINE_DATA is {folder!r}")
    pytest.skip("needs recordings: set ISOLINE_DATA to their folder (see docs/accuracy.md)")


@pytest.fixture
def database_url(tmp_path):
    return str(tmp_path / "isoline.db")
