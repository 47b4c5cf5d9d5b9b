"""Keeps the configuration that an analysis ran with, and rebuilds it."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from isoline import Config, ConfigError, load_config

Tables = dict[str, dict[str, dict[str, Any]]]
Files = tuple[tuple[str, str], ...]  # of plugins, each with the digest of its content


def settings_of(config: Config) -> Tables:
    """Return what findings depend on. Listeners are left out: their addresses may be secret."""
    settings = {name: table for name, table in config.to_dict().items() if name != "listeners"}
    files = {str(file): {"sha256": _digest(file)} for file in config.files}
    return settings | ({"plugins": files} if files else {})


def stored_config(
    settings: Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Config:
    """Return the configuration to analyse again with, as far as this installation has it."""
    files = _unchanged_files(settings)
    for name in sorted(settings.get("plugins", {}).keys() - dict(files).keys()):
        if "plugins" not in (overrides or {}):
            raise ConfigError(
                f"{name}: this plugin has changed or gone since the recording was analysed. "
                "Give a configuration to analyse it with."
            )
    return load_config(None, {**_changed(settings, files), **(overrides or {})})


def config_as_it_ran(
    settings: Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Config:
    """Return it without the plugins that have since been installed, changed or removed."""
    files = _unchanged_files(settings)
    newer = {
        f"{section}.{plugin}.enabled": False
        for section in ("stages", "detectors")
        for plugin in _defaults(files)[section]
        if section in settings and plugin not in settings[section]
    }
    return load_config(None, {**_changed(settings, files), **newer, **(overrides or {})})


def _changed(settings: Mapping[str, Any], files: Files) -> dict[str, Any]:
    known = _defaults(files)
    return {"plugins": list(dict(files))} | {
        f"{section}.{plugin}.{name}": value
        for section in ("stages", "detectors", "hindsight")
        for plugin, table in settings.get(section, {}).items()
        for name, value in table.items()
        if known[section].get(plugin, {}).get(name, value) != value
    }


def _unchanged_files(settings: Mapping[str, Any]) -> Files:
    """Return only the very files that it names, since a database may come from elsewhere."""
    named = ((name, about["sha256"]) for name, about in settings.get("plugins", {}).items())
    return tuple(
        (name, digest) for name, digest in named if digest and _digest(Path(name)) == digest
    )


def _digest(file: Path) -> str:
    try:
        return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""
    except OSError:
        return ""


@cache
def _defaults(files: Files) -> Tables:
    return load_config(None, {"plugins": list(dict(files))}).to_dict()
