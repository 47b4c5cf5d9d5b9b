"""Puts detectors in the order of their needs, never in the order of their hooks."""

from functools import partial
from graphlib import CycleError, TopologicalSorter

from isoline.config.loading import Config
from isoline.hooks import Detector
from isoline.model.errors import ConfigError, PluginError, suggest
from isoline.streaming.runner import Runner


def schedule(config: Config) -> list[Runner]:
    """Return a runner for each detector that is switched on, after all that it needs."""
    enabled = config.enabled(Detector)  # type: ignore[type-abstract]
    makers = {kind.name: partial(kind, settings) for kind, settings in enabled}
    needs = dict(sorted((kind.name, sorted(kind.needs)) for kind, _ in enabled))
    _check_needs(needs, config)
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise PluginError(f"These detectors need each other: {circle}. Drop one need.") from error
    screening = {kind.name for kind, _ in enabled if kind.screens and not kind.needs}
    runners: dict[str, Runner] = {}
    for name in sorted(order, key=lambda name: name not in screening):
        screens = [r.screen for r in runners.values() if r.screen and name not in screening]
        direct = [runners[need] for need in needs[name]]
        needed = [r for r in runners.values() if any(r is d or r in d.needed for d in direct)]
        for runner in needed:
            runner.is_needed = True
        runners[name] = Runner(name, makers[name], needed, screens)
    return list(runners.values())


def _check_needs(needs: dict[str, list[str]], config: Config) -> None:
    known = [entry.plugin.name for entry in config.entries if entry.section == "detectors"]
    for name, needed in needs.items():
        for need in needed:
            if need not in known:
                raise PluginError(
                    f"The detector '{name}' needs '{need}', which is not installed. "
                    f"{suggest(need, known)}"
                )
            if need not in needs:
                raise ConfigError(
                    f"The detector '{name}' needs '{need}', which is switched off. Switch that "
                    f"on, or set detectors.{name}.enabled = false."
                )
