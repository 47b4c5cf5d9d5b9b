"""Writes the defaults into docs/settings.md and configs/holter.toml. Run it as `make settings`."""

import inspect
import json
from pathlib import Path
from typing import Any

import isoline
from isoline.config.loading import PluginEntry
from isoline.config.stages import Essential

ROOT = Path(__file__).parents[1]
PAGE, PRESET = ROOT / "docs/settings.md", ROOT / "configs/holter.toml"
MARK = "<!-- `make settings` writes the rest of this page. -->\n"
PRESET_HEAD = """\
# Long ambulatory recordings. These are the defaults, all of them.
# Copy this file, keep the lines that you change, and pass it with --config.
"""
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def texts() -> dict[Path, str]:
    """Return what each of the two files should hold."""
    entries = [
        entry
        for entry in isoline.load_config().entries
        if entry.plugin.__module__.partition(".")[0] in ("isoline", "isoline_plugins")
    ]
    by_hand = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return {
        PAGE: "\n".join([by_hand + MARK, *map(_markdown, entries)]),
        PRESET: "\n".join([PRESET_HEAD, *map(_toml, entries)]),
    }


def _markdown(entry: PluginEntry) -> str:
    state = "on" if entry.enabled else "off"
    switch = "Always on." if issubclass(entry.plugin, Essential) else f"By default {state}."
    lines = [f"### {entry.section}.{entry.plugin.name}", "", f"{_purpose(entry)} {switch}"]
    if settings := _settings(entry):
        lines += ["", "| Setting | Default | Values | Meaning |", "| --- | --- | --- | --- |"]
        lines += [
            f"| `{name}` | `{default}` | {_values(schema)} | {schema.get('description', '')} |"
            for name, default, schema in settings
        ]
    return "\n".join(lines) + "\n"


def _toml(entry: PluginEntry) -> str:
    lines = [f"# {_purpose(entry)}", f"[{entry.section}.{entry.plugin.name}]"]
    if not issubclass(entry.plugin, Essential):
        lines.append(f"enabled = {json.dumps(entry.enabled)}")
    lines += [
        f"{name} = {default}  # {schema.get('description', '')}".removesuffix("  # ")
        for name, default, schema in _settings(entry)
    ]
    return "\n".join(lines) + "\n"


def _purpose(entry: PluginEntry) -> str:
    return inspect.cleandoc(entry.plugin.__doc__ or "").partition("\n")[0]


def _settings(entry: PluginEntry) -> list[tuple[str, str, dict[str, Any]]]:
    schemas = entry.plugin.Settings.model_json_schema()["properties"]
    defaults = entry.settings.model_dump(mode="json")
    return [(name, json.dumps(value), schemas[name]) for name, value in defaults.items()]


def _values(schema: dict[str, Any]) -> str:
    if choices := [True, False] if schema.get("type") == "boolean" else schema.get("enum"):
        return ", ".join(f"`{json.dumps(choice)}`" for choice in choices)
    return ", ".join(f"{sign} {schema[key]:g}" for key, sign in BOUNDS.items() if key in schema)


if __name__ == "__main__":
    for path, text in texts().items():
        path.write_text(text, encoding="utf-8")
