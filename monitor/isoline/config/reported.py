"""Tells a kind of event that some detector reports from a slip of the pen."""

import inspect
import re
from difflib import get_close_matches

from isoline.config.loading import Config
from isoline.hooks import Detector, kinds_of
from isoline.model.errors import ConfigError, suggest

ALIKE = 0.75


def require_reported(kind: str, config: Config, setting: str) -> None:
    """Raise `ConfigError` for a kind that is neither built in nor a plugin's."""
    detectors = [plugin for plugin, _ in config.enabled(Detector)]  # type: ignore[type-abstract]
    declared = {d: [k for part in (d, *d.interpreters) for k in kinds_of(part)] for d in detectors}
    known = {*config.kinds, *(name for names in declared.values() for name in names)}
    # A plugin need not list its kinds. It then has the benefit of the doubt, unless the name is
    # nearly another and its source does not hold it.
    silent = [
        d for d in detectors if not declared[d] and not d.__module__.startswith("isoline_plugins.")
    ]
    is_near = bool(get_close_matches(kind, known, cutoff=ALIKE))
    if kind not in known and not any(not is_near or _mentions(d, kind) for d in silent):
        raise ConfigError(f"{setting}: no detector reports '{kind}'. {suggest(kind, known)}")


def _mentions(detector: type[Detector], kind: str) -> bool:
    try:
        source = inspect.getsource(inspect.getmodule(detector) or detector)
    except (OSError, TypeError):
        return False
    return re.search(rf"""["']{re.escape(kind)}["']""", source) is not None
