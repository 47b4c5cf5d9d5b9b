"""Chooses the steps of hindsight that can run, orders them, and contains their faults."""

import math
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from isoline.config.loading import Config, PluginEntry
from isoline.config.stages import Qrs
from isoline.hindsight.draft import Draft
from isoline.hooks import Detector, Hindsight, QrsDetector
from isoline.interpreting.spool import Spool
from isoline.model.errors import PluginError
from isoline.model.findings import Findings
from isoline.scheduling.runner import failure

Steps = list[tuple[type[Hindsight], Any]]


def steps_of(config: Config) -> Steps:
    """Return the steps that are switched on and whose detectors run, each with its settings."""
    detectors = config.enabled(Detector)  # type: ignore[type-abstract]
    originals = {plugin.name for plugin, _ in detectors if plugin.name not in plugin.provides}
    if not config.enabled(QrsDetector):  # type: ignore[type-abstract]
        originals.add(Qrs.name)
    steps = {
        plugin.name: (plugin, settings)
        for plugin, settings in config.enabled(Hindsight)  # type: ignore[type-abstract]
        if originals.issuperset(plugin.revises)
    }
    earlier = {name: sorted(steps.keys() & steps[name][0].after) for name in sorted(steps)}
    try:
        return [steps[name] for name in TopologicalSorter(earlier).static_order()]
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise PluginError(f"These steps each come after the other: {circle}. Drop one.") from error


def with_observers(config: Config, steps: Steps) -> Config:
    """Return the configuration with the detectors that take notes for these steps."""
    observers = dict.fromkeys(observer for plugin, _ in steps for observer in plugin.observers)
    entries = (PluginEntry("detectors", one, True, one.Settings()) for one in observers)
    return replace(config, entries=(*config.entries, *entries))


def look_back(spool: Spool, steps: Steps, config: Config) -> None:
    """Run each step. One that raises is logged, and what it changed is taken back."""
    failures = spool.events(-math.inf, math.inf, ["plugin_failure"])
    failed = {event.evidence["plugin"] for event in failures}
    revisable = [*config.enabled(Detector), *config.enabled(Qrs)]  # type: ignore[type-abstract]
    settings_of = {plugin.name: settings for plugin, settings in revisable}
    for plugin, settings in steps:
        if failed.isdisjoint([*plugin.revises, *(observer.name for observer in plugin.observers)]):
            try:
                with spool.transaction():
                    revised = {name: settings_of[name] for name in plugin.revises}
                    plugin(settings, revised).revise(Draft(spool))
            except Exception as error:
                event = failure(f"hindsight.{plugin.name}", error, spool.extent.duration_s)
                spool.add(Findings(events=(event,)))
