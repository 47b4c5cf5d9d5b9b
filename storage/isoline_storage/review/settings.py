"""Rebuilds the configuration that a stored analysis ran with."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from isoline import Config, load_config


def stored_config(
    settings: Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Config:
    """Return its stages and detectors, as far as this installation still has them."""
    known = _defaults()
    kept = {
        f"{section}.{plugin}.{name}": value
        for section in ("stages", "detectors")
        for plugin, table in settings.get(section, {}).items()
        for name, value in table.items()
        if name in known[section].get(plugin, ())
    }
    changed = {key: value for key, value in kept.items() if value != _default(key)}
    return load_config(None, {**changed, **(overrides or {})})


@cache
def _defaults() -> dict[str, dict[str, dict[str, Any]]]:
    return load_config().to_dict()


def _default(key: str) -> Any:
    section, plugin, name = key.split(".")
    return _defaults()[section][plugin][name]
