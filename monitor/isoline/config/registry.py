"""Finds plugins, by entry point or in single files, and checks them against the contract."""

import importlib.util
import inspect
import re
import sys
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

import pluggy

from isoline import hooks
from isoline.config.bedside import MONITOR_PARTS
from isoline.config.capabilities import fault_of
from isoline.config.stages import BUILT_IN_STAGES
from isoline.model.errors import PluginError
from isoline.model.settings import Settings

Catalogue = dict[str, dict[str, type[hooks.Plugin]]]

SECTIONS: dict[str, tuple[type[hooks.Plugin], ...]] = {
    "stages": (hooks.Canceller, hooks.QrsDetector),
    "detectors": (hooks.Detector,),
    "hindsight": (hooks.Hindsight,),
    "formats": (hooks.Format,),
    "devices": (hooks.Device,),
    "listeners": (hooks.Listener,),
    "exports": (hooks.Export,),
}


def discover(files: Sequence[Path] = (), classes: Sequence[type[hooks.Plugin]] = ()) -> Catalogue:
    """Return every plugin class by section and name: installed, in `files`, or given outright."""
    manager = pluggy.PluginManager("isoline")
    manager.add_hookspecs(hooks)
    distinct = {file.resolve(): file for file in files}.values()
    modules = _installed() | {str(file): _load_file(file) for file in distinct}
    catalogue: Catalogue = {section: {} for section in SECTIONS}
    catalogue["stages"].update({stage.name: stage for stage in BUILT_IN_STAGES})
    catalogue["monitor"] = {part.name: part for part in MONITOR_PARTS}
    for origin, module in modules.items():
        for section, plugin in _offers(manager, origin, module):
            _admit(catalogue, section, plugin, origin)
    for plugin in classes:
        section = next((s for s, bases in SECTIONS.items() if _is_a(plugin, bases)), "detectors")
        if plugin not in catalogue[section].values():
            _admit(catalogue, section, plugin, "given in Python")
    return catalogue


@cache
def _installed() -> dict[str, object]:
    modules = {}
    for entry in sorted(entry_points(group="isoline"), key=lambda entry: entry.value):
        try:
            modules[entry.value] = entry.load()
        except Exception as error:
            package = entry.dist.name if entry.dist else entry.name
            raise PluginError(
                f"The plugin {entry.value} cannot be loaded: {error!r}. "
                f"Mend or uninstall the package {package}."
            ) from error
    return modules


def _load_file(file: Path) -> ModuleType:
    name = f"isoline_file_{sha256(bytes(file.resolve())).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None or not file.is_file():
        raise PluginError(f"{file}: no such Python file. Check the 'plugins' list of the config.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise PluginError(
            f"{file}: the plugin cannot be loaded: {error!r}. Run it with Python to see where."
        ) from error
    return module


def _offers(
    manager: pluggy.PluginManager, origin: str, module: object
) -> list[tuple[str, type[hooks.Plugin]]]:
    """Call one module's hooks alone, so that a fault is laid at its door."""
    try:
        manager.register(module, origin)
        manager.check_pending()
        offers = [(section, plugin) for section in SECTIONS for plugin in _call(manager, section)]
    except Exception as error:
        raise PluginError(f"The plugin {origin} has a faulty hook: {error}") from error
    hooked = manager.get_hookcallers(module)
    manager.unregister(module)
    if not hooked:
        raise PluginError(
            f"The plugin {origin} has no hook. Mark a function such as isoline_detectors() "
            "with @isoline.hookimpl, and return your classes from it."
        )
    return offers


def _call(manager: pluggy.PluginManager, section: str) -> list[type[hooks.Plugin]]:
    hook = getattr(manager.hook, f"isoline_{section}")
    results = hook()
    if hook.get_hookimpls() and not results:
        raise TypeError(f"{hook.name}() returned nothing; return a list of classes.")
    return [plugin for offered in results for plugin in offered]


def _is_a(plugin: object, bases: tuple[type, ...]) -> bool:
    return isinstance(plugin, type) and issubclass(plugin, bases)


def _admit(catalogue: Catalogue, section: str, plugin: type[hooks.Plugin], origin: str) -> None:
    if fault := _fault(plugin, section, catalogue[section]):
        raise PluginError(f"The plugin {getattr(plugin, '__name__', plugin)} ({origin}) {fault}.")
    if plugin.name not in catalogue[section] or _takes_the_name(plugin):
        catalogue[section][plugin.name] = plugin


def _fault(
    plugin: type[hooks.Plugin], section: str, taken: dict[str, type[hooks.Plugin]]
) -> str | None:
    if not _is_a(plugin, SECTIONS[section]):
        bases = " or ".join(f"isoline.{base.__name__}" for base in SECTIONS[section])
        return f"must be a class derived from {bases}"
    if not re.fullmatch(r"[a-z][a-z0-9_]*", str(getattr(plugin, "name", ""))):
        return "needs a `name` in lower case with underscores"
    if plugin.name in taken and _takes_the_name(plugin) == _takes_the_name(taken[plugin.name]):
        owner = taken[plugin.name].__module__
        advice = ", and name that in `provides` to replace it" * (section == "detectors")
        return f"has the name '{plugin.name}', which {owner} uses; rename it{advice}"
    if inspect.isabstract(plugin):
        return f"must define {', '.join(sorted(vars(plugin)['__abstractmethods__']))}()"
    if not _is_a(plugin.Settings, (Settings,)):
        return "must derive its `Settings` from isoline.Settings"
    if required := [k for k, field in plugin.Settings.model_fields.items() if field.is_required()]:
        return f"must give its setting '{required[0]}' a default"
    if "enabled" in plugin.Settings.model_fields:
        return "must not have a setting 'enabled', which is the name of its switch"
    if issubclass(plugin, hooks.Hindsight) and str in map(type, (plugin.revises, plugin.after)):
        return "must give `revises` and `after` as tuples of names, such as ('beats',)"
    return fault_of(plugin) if issubclass(plugin, hooks.Detector) else None


def _takes_the_name(plugin: type[hooks.Plugin]) -> bool:
    return plugin.name in getattr(plugin, "provides", ())
