"""Checks what detectors declare: whose place they take, and which kinds of event they report."""

from collections.abc import Sequence

from isoline.hooks import Detector, Interpreter, Plugin, kinds_of
from isoline.model.errors import ConfigError, PluginError, suggest
from isoline.model.kinds import GROUPS, Kind
from isoline.model.precedence import ADDED_LATER, BUILT_IN


def own_kinds(detector: type[Detector]) -> list[Kind]:
    """Return the new kinds that a detector and its interpreters declare."""
    parts = detector, *detector.interpreters
    return [kind for part in parts for kind in part.kinds if isinstance(kind, Kind)]


def fault_of(detector: type[Detector]) -> str | None:
    """Return what is wrong with a detector's declarations, if anything."""
    for listed in detector.interpreters:
        if not (isinstance(listed, type) and issubclass(listed, Interpreter)):
            return "must list classes derived from isoline.Interpreter in `interpreters`"
    for part in (detector, *detector.interpreters):
        for name in ("needs", "provides", "kinds"):
            if not isinstance(getattr(part, name), tuple | list | set | frozenset):
                return f"must give `{name}` as a tuple of names, such as ('ventricular',)"
        if issubclass(part, Interpreter) and not kinds_of(part):
            return "must list the `kinds` that it interprets"
    for kind in own_kinds(detector):
        if kind.name in BUILT_IN and kind.name not in ADDED_LATER:
            return f"declares the built-in kind '{kind.name}' anew; list just its name"
    return None


def replacements(detectors: Sequence[type[Detector]]) -> dict[type[Plugin], str]:
    """Return the name of the detector that takes the place of each one that is replaced."""
    providers: dict[str, type[Detector]] = {}
    for detector in detectors:
        for capability in detector.provides:
            if (other := providers.setdefault(capability, detector)) is not detector:
                raise ConfigError(
                    f"The detectors '{other.name}' and '{detector.name}' both provide "
                    f"'{capability}'. Choose one, as with detectors.{other.name}.enabled = false."
                )
    return {d: providers[d.name].name for d in detectors if providers.get(d.name, d) is not d}


def check_kinds(detectors: Sequence[type[Detector]]) -> None:
    """Refuse a kind that is declared twice over, or that names one that nobody reports."""
    declared: dict[str, Kind] = {}
    known = {*BUILT_IN, *(k for d in detectors for p in (d, *d.interpreters) for k in kinds_of(p))}
    for detector in detectors:
        for kind in own_kinds(detector):
            if declared.setdefault(kind.name, kind) != kind:
                raise PluginError(
                    f"The detector '{detector.name}' declares the kind '{kind.name}', which "
                    "another declares differently. Rename one."
                )
            for other in sorted({*kind.hides, *set(kind.rules_out).difference(GROUPS)} - known):
                raise PluginError(
                    f"The kind '{kind.name}' of the detector '{detector.name}' outranks "
                    f"'{other}', which no detector reports. {suggest(other, known)}"
                )
