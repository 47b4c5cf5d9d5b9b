"""`isoline plugins`."""

from __future__ import annotations

import inspect
import json
from itertools import groupby
from typing import TYPE_CHECKING, Any

import isoline
from isoline_app.cli import options

if TYPE_CHECKING:
    from rich.console import Console

    from isoline.config.loading import PluginEntry


def plugins(
    preset_or_file: options.ConfigOption = None, assignments: options.SetOption = None
) -> None:
    """List the stages and plugins, with their settings."""
    from rich.console import Console

    config = isoline.load_config(preset_or_file, options.parse_overrides(assignments))
    console = Console(markup=False, highlight=False, emoji=False)
    for section, entries in groupby(config.entries, lambda entry: entry.section):
        console.rule(section.capitalize(), align="left", style="dim")
        for entry in entries:
            _print_entry(console, entry)
    console.print("Change a setting with --set TABLE.SETTING=VALUE, or in a --config file.")
    console.print("Every table also has the setting 'enabled'.")


def _print_entry(console: Console, entry: PluginEntry) -> None:
    from rich.padding import Padding
    from rich.table import Column, Table
    from rich.text import Text

    package = entry.plugin.__module__.partition(".")[0]
    origin = "" if package in ("isoline", "isoline_plugins") else f"  from {_origin(entry)}"
    state = "" if entry.enabled else "  (off)"
    if entry.replaced_by:
        state = f"  (replaced by {entry.replaced_by})"
    console.print(Text.assemble((f"{entry.section}.{entry.plugin.name}", "bold"), state, origin))
    if purpose := inspect.cleandoc(entry.plugin.__doc__ or "").partition("\n")[0]:
        console.print(Padding(purpose, (0, 0, 0, 2), expand=False))
    settings = Table.grid(Column(style="cyan", no_wrap=True), Column(), padding=(0, 2))
    for name, value in entry.settings.model_dump(mode="json").items():
        settings.add_row(f"{name} = {json.dumps(value)}", _explanation(entry, name))
    if settings.rows:
        console.print(Padding(settings, (0, 0, 0, 4), expand=False))
    console.print()


def _origin(entry: PluginEntry) -> str:
    module = entry.plugin.__module__
    return inspect.getfile(entry.plugin) if module.startswith("isoline_file_") else module


def _explanation(entry: PluginEntry, name: str) -> str:
    field = entry.plugin.Settings.model_fields[name]
    default: Any = field.get_default(call_default_factory=True)
    is_changed = not field.is_required() and getattr(entry.settings, name) != default
    change = f" (default {json.dumps(default, default=str)})" if is_changed else ""
    return f"{field.description or ''}{change}".strip()
