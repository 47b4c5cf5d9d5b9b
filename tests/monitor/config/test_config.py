import pytest

import isoline
from isoline.config.loading import presets


def pause_s(config):
    return config.to_dict()["detectors"]["pauses"]["pause_s"]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "ward.toml"


@pytest.mark.parametrize("preset", presets())
def test_every_preset_makes_a_pipeline(preset):
    assert isoline.Pipeline(250, 2, config=isoline.load_config(preset)).delay_s > 0


def test_the_holter_preset_is_the_defaults_and_the_others_are_not():
    defaults = isoline.load_config().to_dict()
    assert [p for p in presets() if isoline.load_config(p).to_dict() == defaults] == ["holter"]


def test_an_override_wins_over_the_file_which_wins_over_the_default(file):
    file.write_text("[detectors.pauses]\npause_s = 3")
    assert pause_s(isoline.load_config(file)) == 3
    assert pause_s(isoline.load_config(file, {"detectors.pauses.pause_s": 2})) == 2


def test_what_to_dict_gives_can_be_loaded_again():
    settings = isoline.load_config("bedside").to_dict()
    assert isoline.load_config(None, settings).to_dict() == settings


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "gbk"]
)
@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_a_file_from_any_editor_is_read(file, encoding, end):
    file.write_bytes(f"# 3 s ± 0{end}[detectors.pauses]{end}pause_s = 3{end}".encode(encoding))
    assert pause_s(isoline.load_config(file)) == 3


def test_a_name_in_a_legacy_code_page_is_read_rightly_or_refused(file):
    file.write_bytes('[beds."Süd"]'.encode("cp1252"))
    assert isoline.load_config(file).beds == {"Süd": {}}
    file.write_bytes('[beds."Палата"]'.encode("cp1251"))
    with pytest.raises(isoline.ConfigError, match="as UTF-8"):
        isoline.load_config(file)


@pytest.mark.parametrize(("line", "cure"), [("a = 2,5", "with a point"), ("a\xa0= 2", "plain")])
def test_a_habit_that_toml_forbids_is_named(file, line, cure):
    file.write_text(f"{line}\n", encoding="utf-8")
    with pytest.raises(isoline.ConfigError, match=f"line 1.*{cure}"):
        isoline.load_config(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[detectors.pauses]\npause = 3", "'detectors.pauses.pause'. Did you mean 'pause_s'?"),
        ("[detectors.pauses]\nenable = false", "Did you mean 'enabled'?"),
        ("[detectors.pauses]\nxyz = 3", "Choose from: asystole_s, enabled, pause_s."),
        ("[detectors.puases]", "table 'detectors.puases'. Did you mean 'detectors.pauses'?"),
        ("[detector.pauses]", "unknown table 'detector'. Did you mean 'detectors'?"),
        ("[pauses]", "Did you mean 'detectors.pauses'?"),
        ("pause_s = 3", "Did you mean 'detectors.pauses.pause_s'?"),
        ("plugin = []", "Did you mean 'plugins'?"),
        ("[detectors.rate]\npause_s = 3", "Did you mean 'detectors.pauses.pause_s'?"),
        ("[detectors]\npauses = false", "Did you mean 'detectors.pauses.enabled'?"),
        ("[stages.mains]\nplugins = []", "Put 'plugins' above the first table."),
        ("plugins = 3", "'plugins' must list Python files"),
        ("[detectors.pauses]\npause_s = 0", "pause_s: should be greater than or equal to 1, not 0"),
        ("[detectors.pauses]\npause_s = nan", "not nan"),
        ("[detectors.pauses]\npause_s = 'long'", "not 'long'"),
        ("[detectors.pauses]\nenabled = 'no'", "should be true or false, not 'no'"),
        ("[detectors.rate]\nslow_bpm = 130", "detectors.rate: slow_bpm must be below fast_bpm"),
        ("[stages.mains]\nfrequency_hz = 55", "should be 'auto', 50 or 60, not 55"),
        ("[stages.qrs]\nenabled = false", "this cannot be switched off"),
        ("[detectors", "this is not valid TOML"),
    ],
)
def test_a_wrong_file_is_refused_with_its_name_and_the_cure(file, text, message):
    file.write_text(text)
    with pytest.raises(isoline.ConfigError) as refusal:
        isoline.load_config(file)
    assert str(refusal.value).startswith(f"{file}: ")
    assert message in str(refusal.value)


def test_a_wrong_override_is_not_blamed_on_the_file():
    with pytest.raises(isoline.ConfigError, match=r"^detectors\.pauses\.pause_s: should be"):
        isoline.load_config("holter", {"detectors.pauses.pause_s": 0})


def test_a_misspelt_preset_is_refused_with_the_nearest():
    with pytest.raises(isoline.ConfigError, match=r"or preset\. Did you mean 'bedside'"):
        isoline.load_config("bedsied")
