"""Finding plugins, and refusing faulty ones with the reason."""

import pytest

import isoline

PLUGIN = """
import isoline

class Mine(isoline.Detector):
    name = "mine"

    class Settings(isoline.Settings):
        limit_s: float = 1

    def detect(self, view, report): ...

@isoline.hookimpl
def isoline_detectors():
    return [Mine]
"""


@pytest.fixture
def load(tmp_path):
    def load(source, config="plugins = ['mine.py']"):
        (tmp_path / "mine.py").write_text(source)
        (tmp_path / "ward.toml").write_text(config)
        return isoline.load_config(tmp_path / "ward.toml")

    return load


def test_a_file_beside_the_config_is_loaded_and_set(load):
    config = load(PLUGIN, "plugins = ['mine.py']\n[detectors.mine]\nlimit_s = 2")
    assert config.to_dict()["detectors"]["mine"] == {"enabled": True, "limit_s": 2}
    assert "mine" not in isoline.load_config().to_dict()["detectors"]


def test_a_file_that_is_named_twice_is_loaded_once(load, tmp_path):
    config = load(PLUGIN, f"plugins = ['mine.py', '../{tmp_path.name}/mine.py']")
    assert "mine" in config.to_dict()["detectors"]


def test_a_missing_file_is_named(load):
    with pytest.raises(isoline.PluginError, match=r"other\.py: no such Python file"):
        load(PLUGIN, "plugins = ['other.py']")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("import isoline", "import isoline, no_such_module", "No module named 'no_such_module'"),
        ("class Mine(", "class Mine((", "SyntaxError"),
        ("@isoline.hookimpl", "", "has no hook"),
        ("isoline_detectors()", "isoline_detector()", "unknown hook 'isoline_detector'"),
        ("isoline_detectors()", "isoline_detectors(config)", "has a faulty hook"),
        ("return [Mine]", "return Mine", "has a faulty hook"),
        ("return [Mine]", "[Mine]", "returned nothing"),
        ("[Mine]", "[Mine(None)]", "must be a class derived from isoline.Detector"),
        ("isoline_detectors", "isoline_formats", "must be a class derived from isoline.Format"),
        ('name = "mine"', "", "needs a `name`"),
        ('"mine"', '"My Detector"', "needs a `name` in lower case"),
        ('"mine"', '"pauses"', "has the name 'pauses', which isoline_plugins"),
        ("def detect(", "def find(", "must define detect()"),
        ("Settings(isoline.Settings)", "Settings", "must derive its `Settings`"),
        ("float = 1", "float", "must give its setting 'limit_s' a default"),
        ("limit_s", "enabled", "must not have a setting 'enabled'"),
        ('"mine"', '"mine"; needs = ("pauses")', "must give `needs` as a tuple"),
    ],
)
def test_a_faulty_plugin_is_refused_with_its_file_and_its_fault(load, right, wrong, message):
    with pytest.raises(isoline.PluginError) as refusal:
        load(PLUGIN.replace(right, wrong))
    assert "mine.py" in str(refusal.value)
    assert message in str(refusal.value)
