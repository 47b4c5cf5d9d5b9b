"""Detectors take each other's place, label in a stated order, and declare their kinds."""

import pytest

import isoline
from isoline.config.reported import require_reported
from isoline.simulator import Sinus, simulate


def detector(name, detect=lambda *_: None, base=isoline.Detector, **attributes):
    return type(name, (base,), {"name": name, "detect": detect, **attributes})


def analyze(*plugins, **settings):
    ecg, config = simulate([Sinus(30)]), isoline.load_config(None, settings, plugins=plugins)
    return isoline.analyze(ecg.samples_mv, ecg.rate_hz, config=config)


def label_one(_, view, report):
    report.label([i for i in view.new if 20 <= view.beats.time_s[i] < 20.8], "V")


def kinds(findings):
    return [event.kind for event in findings.events]


def test_a_provider_takes_the_place_of_a_built_in_detector():
    mine = detector("mine", label_one, provides=("ventricular_beats",), labels="V")
    assert "pvc" in kinds(analyze(mine))
    assert "pvc" in kinds(analyze(mine, **{"detectors.ventricular_beats.enabled": False}))
    assert "pvc" not in kinds(analyze(mine, **{"detectors.mine.enabled": False}))


def test_labels_given_after_the_built_in_ones_reach_events():
    mine = detector("mine", label_one, needs=("supraventricular_beats",), labels="V")
    assert "pvc" in kinds(analyze(mine))


def test_two_providers_are_refused_until_one_is_chosen():
    both = [detector(name, provides=("pauses",)) for name in ("one", "other")]
    with pytest.raises(isoline.ConfigError, match="both provide 'pauses'"):
        analyze(*both)
    assert len(analyze(*both, **{"detectors.one.enabled": False}).beats)


def test_labellers_in_no_order_are_refused():
    with pytest.raises(isoline.PluginError, match="both label beats, in no stated order"):
        analyze(detector("mine", label_one, labels="V"))


def test_a_declared_kind_rules_out_others():
    def detect(_, view, report):
        report.episode("artefact", view.start_s, view.end_s, join_s=1)

    kind = isoline.Kind("artefact", "Artefact", rules_out=("pvc",))
    mine = detector("mine", label_one, provides=("ventricular_beats",), labels="V")
    assert kinds(analyze(mine, detector("other", detect, kinds=(kind,)))) == ["artefact"]


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (isoline.Kind("pvc", "Mine"), "declares the built-in kind 'pvc' anew"),
        (isoline.Kind("mine", "Mine", hides=("pcv",)), "outranks 'pcv', which no detector reports"),
    ],
)
def test_a_faulty_declaration_is_refused(kind, said):
    with pytest.raises(isoline.PluginError, match=said):
        analyze(detector("mine", kinds=(kind,)))


def test_an_interpreter_cannot_read_the_signal():
    peeking = detector("mine", lambda _, view, __: view.signals, isoline.Interpreter, kinds=("x",))
    [failure] = analyze(peeking).events
    assert "cannot read the signals" in failure.evidence["error"]


@pytest.mark.parametrize("declared", [(), ("own_kind",)])
def test_a_misspelt_alarm_is_refused_even_beside_a_plugin(declared):
    config = isoline.load_config(plugins=[detector("mine", kinds=declared)])
    require_reported("own_kind", config, "monitor.alarms")
    with pytest.raises(isoline.ConfigError, match="Did you mean 'asystole'"):
        require_reported("asystole"[:-1], config, "monitor.alarms")
