"""Checks for the author of a plugin. They need no test framework.

>>> from isoline_plugins.detectors.pauses import Pauses
>>> from isoline.simulator import Pause, Sinus
>>> findings = check_detector(Pauses, [Sinus(5), Pause(2.2), Sinus(5)], pause_s=2)
>>> [event.kind for event in findings.events]
['pause']
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoline.config.loading import Config, PluginEntry, load_config
from isoline.detecting.report import Report
from isoline.detecting.view import View
from isoline.hooks import Detector
from isoline.io.samples import count_leads
from isoline.model.errors import InputError
from isoline.model.findings import Findings
from isoline.simulator import Rhythm, Simulation, simulate
from isoline.streaming.pipeline import Pipeline

__all__ = ["analyze_in_chunks", "assert_same_findings", "check_detector", "run_detector"]

Ecg = Sequence[Rhythm | str] | Simulation | NDArray[Any]

CUTTINGS_S = {
    "chunks of 0.2 s": (0.2,),  # the shortest view that a detector can get
    "chunks of 7.3 s": (7.3,),
    "uneven chunks": (0.004, 0, 1.7, 0.31, 12.9, 0.05, 3.3),
}


def run_detector(
    detector: type[Detector],
    ecg: Ecg,
    /,
    *,
    rate_hz: float | None = None,
    plugins: Sequence[type[Detector]] = (),
    **settings: Any,
) -> Findings:
    """Run a detector after those that it needs. Return the beats, and its own events alone.

    If a detector raises, so does this, where the monitor would log a ``plugin_failure``.

    Parameters
    ----------
    ecg
        A script for the simulator, a `Simulation`, or an array of millivolts.
    rate_hz
        The sampling rate of an array.
    plugins
        Detectors that it needs and that are not installed.
    settings
        The detector's settings.
    """
    return _Trial(detector, _recorded(ecg, rate_hz), plugins, settings).run()


def check_detector(
    detector: type[Detector],
    ecg: Ecg,
    /,
    *,
    rate_hz: float | None = None,
    plugins: Sequence[type[Detector]] = (),
    **settings: Any,
) -> Findings:
    """Do as `run_detector`, and assert that cutting the signal into chunks changes nothing."""
    trial = _Trial(detector, _recorded(ecg, rate_hz), plugins, settings)
    whole = trial.run()
    for cutting, durations_s in CUTTINGS_S.items():
        for difference in _differences(whole, trial.run(durations_s), ("whole", "cut up")):
            raise AssertionError(
                f"'{detector.name}' finds something else in {cutting}. {difference}\n"
                "Judge only what is new in a view, and keep within before_s and after_s."
            )
    return whole


def analyze_in_chunks(
    samples_mv: NDArray[Any], rate_hz: float, sizes: Sequence[int], **options: Any
) -> Findings:
    """Push chunks of these sizes, over and over, through a `Pipeline` with these options."""
    if not any(sizes) or min(sizes) < 0:
        raise InputError(f"Chunk sizes must be 0 or more, and not all 0; these are {sizes}.")
    pipeline = Pipeline(rate_hz, options.pop("leads", count_leads(samples_mv)), **options)
    parts, start, upcoming = [], 0, cycle(sizes)
    while start < len(samples_mv):
        end = start + next(upcoming)
        parts.append(pipeline.push(samples_mv[start:end]))
        start = end
    return Findings.join([*parts, pipeline.finish()])


def assert_same_findings(expected: Findings, found: Findings) -> None:
    """Assert that two analyses agree to the last bit, or show the first difference."""
    for difference in _differences(expected, found, ("expected", "found")):
        raise AssertionError(difference)


class _Trial:
    """One detector with its needs and a signal, ready to run in any chunks."""

    def __init__(
        self,
        detector: type[Detector],
        recorded: tuple[NDArray[Any], float, dict[str, Any]],
        plugins: Sequence[type[Detector]],
        settings: dict[str, Any],
    ) -> None:
        self._samples_mv, self._rate_hz, self._options = recorded
        self._errors: list[Exception] = []
        name = getattr(detector, "name", "")  # the registry refuses one without
        overrides = {f"detectors.{name}.{key}": value for key, value in settings.items()}
        self._config = load_config(None, overrides, plugins=[*plugins, detector])
        self._names = _with_needs(name, self._config)
        replaced = {e.plugin.name for e in self._config.entries if e.replaced_by == name}
        self._others = self._analyze(self._names - replaced - {name}, ()).events

    def run(self, durations_s: Sequence[float] = ()) -> Findings:
        findings = self._analyze(self._names, durations_s)
        own = list(findings.events)
        for event in self._others:
            if event in own:
                own.remove(event)
        return replace(findings, events=tuple(own))

    def _analyze(self, names: set[str], durations_s: Sequence[float]) -> Findings:
        config = Config(tuple(self._arranged(entry, names) for entry in self._config.entries))
        sizes = [round(s * self._rate_hz) for s in durations_s] or [len(self._samples_mv) + 1]
        findings = analyze_in_chunks(
            self._samples_mv, self._rate_hz, sizes, config=config, **self._options
        )
        if self._errors:
            raise self._errors[0]
        for event in findings.events:
            assert event.kind != "plugin_failure", dict(event.evidence)
        return findings

    def _arranged(self, entry: PluginEntry, names: set[str]) -> PluginEntry:
        if not issubclass(entry.plugin, Detector):
            return entry
        plugin = _watched(entry.plugin, self._errors)
        return replace(entry, plugin=plugin, enabled=plugin.name in names)


def _recorded(ecg: Ecg, rate_hz: float | None) -> tuple[NDArray[Any], float, dict[str, Any]]:
    if isinstance(ecg, np.ndarray):
        if rate_hz is None:
            raise InputError("An array needs its sampling rate. Pass rate_hz.")
        return ecg, rate_hz, {}
    if not isinstance(ecg, Simulation):
        ecg = simulate(ecg) if rate_hz is None else simulate(ecg, rate_hz=rate_hz)
    return ecg.samples_mv, ecg.rate_hz, {"leads": ecg.leads}


def _with_needs(name: str, config: Config) -> set[str]:
    detectors = (entry.plugin for entry in config.entries if issubclass(entry.plugin, Detector))
    needs = {
        detector.name: {
            *(need for part in (detector, *detector.interpreters) for need in part.needs),
            *detector.provides,  # for the needs that it inherits
        }
        for detector in detectors
    }
    for entry in config.entries:
        if entry.replaced_by:
            needs[entry.plugin.name].add(entry.replaced_by)
    names = {name}
    while more := {need for known in names for need in needs.get(known, ())} - names:
        names |= more
    return names


def _watched(detector: type[Detector], errors: list[Exception]) -> type[Detector]:
    """Return a subclass that keeps each exception before the engine contains it."""

    class Watched(detector):  # type: ignore[valid-type,misc]
        interpreters = tuple(_watched(part, errors) for part in detector.interpreters)

        def __init__(self, settings: Any) -> None:
            try:
                super().__init__(settings)
            except Exception as error:
                errors.append(error)
                raise

        def detect(self, view: View, report: Report) -> None:
            try:
                super().detect(view, report)
            except Exception as error:
                errors.append(error)
                raise

    return Watched


def _differences(one: Findings, other: Findings, names: tuple[str, str]) -> Iterator[str]:
    """Describe what differs, with causes ahead of their effects: signals, beats, then events."""

    def shown(what: str, *values: object) -> str:
        lines = (f"\n  {name}: {value}" for name, value in zip(names, values, strict=True))
        return f"The first difference is in {what}:{''.join(lines)}"

    columns, other_columns = _columns(one), _columns(other)
    for name in columns | other_columns:
        a, b = columns.get(name, np.empty(0)), other_columns.get(name, np.empty(0))
        if (row := _first_unequal(a, b)) is not None:
            yield shown(f"{name}[{row}]", *(c[row] if row < len(c) else None for c in (a, b)))
    for row, (event, other_event) in enumerate(zip_longest(one.events, other.events)):
        if event != other_event:
            yield shown(f"events[{row}]", event, other_event)
    if one.unreadable_s != other.unreadable_s:
        yield shown("unreadable_s", one.unreadable_s, other.unreadable_s)


def _columns(findings: Findings) -> dict[str, NDArray[Any]]:
    columns = {"spikes_s": findings.spikes_s}
    if findings.signals is not None:
        for name in ("clean_mv", "quality", "estimate_mv", "diagnostic_mv"):
            columns[f"signals.{name}"] = getattr(findings.signals, name)
    for name, column in vars(findings.beats).items():
        if column.dtype.names is None:
            columns[f"beats.{name}"] = column
        else:
            columns |= {f"beats.{name}['{field}']": column[field] for field in column.dtype.names}
    for name, trend in findings.trends.items():
        columns |= {f"trends['{name}'].{key}": column for key, column in vars(trend).items()}
    for name, rows in findings.tables.items():
        if not name.startswith("condition:"):  # those may be cut into spans in any way
            columns |= {f"tables['{name}']['{key}']": rows[key] for key in rows.dtype.names or ()}
    return columns | {f"p_waves.{name}": column for name, column in vars(findings.p_waves).items()}


def _first_unequal(a: NDArray[Any], b: NDArray[Any]) -> int | None:
    count = min(len(a), len(b))
    if count and a.shape[1:] != b.shape[1:]:
        return 0
    if count:
        x, y = a[:count], b[:count]
        unequal = (x != y) & ((x == x) | (y == y))  # NaN equals NaN here
        if unequal.any():
            return int(np.argwhere(unequal)[0, 0])
    return None if len(a) == len(b) else count
