"""Isoline: an open ECG arrhythmia monitor. It is not a certified medical device.

The public API is the names exported here and from `adaptive`, `simulator`, `testing` and
`kernels`. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from isoline.alarm import Alarm as Alarm
    from isoline.cleaner import Cleaner as Cleaner
    from isoline.cleaner import clean as clean
    from isoline.config import Config as Config
    from isoline.config import load_config as load_config
    from isoline.episodes import Least as Least
    from isoline.episodes import Most as Most
    from isoline.episodes import Total as Total
    from isoline.errors import ConfigError as ConfigError
    from isoline.errors import InputError as InputError
    from isoline.errors import IsolineError as IsolineError
    from isoline.errors import PluginError as PluginError
    from isoline.files import open_recording as open_recording
    from isoline.files import open_source as open_source
    from isoline.findings import Beats as Beats
    from isoline.findings import Event as Event
    from isoline.findings import Findings as Findings
    from isoline.findings import PWaves as PWaves
    from isoline.findings import Quality as Quality
    from isoline.findings import Signals as Signals
    from isoline.findings import Trend as Trend
    from isoline.forest import Forest as Forest
    from isoline.hooks import Canceller as Canceller
    from isoline.hooks import Detector as Detector
    from isoline.hooks import Device as Device
    from isoline.hooks import Emulator as Emulator
    from isoline.hooks import Export as Export
    from isoline.hooks import Format as Format
    from isoline.hooks import Link as Link
    from isoline.hooks import Listener as Listener
    from isoline.hooks import QrsDetector as QrsDetector
    from isoline.hooks import hookimpl as hookimpl
    from isoline.pipeline import Pipeline as Pipeline
    from isoline.pipeline import analyze as analyze
    from isoline.recording import Block as Block
    from isoline.recording import Recording as Recording
    from isoline.report import Report as Report
    from isoline.settings import Settings as Settings
    from isoline.sources import Annotation as Annotation
    from isoline.sources import Channel as Channel
    from isoline.sources import Source as Source
    from isoline.view import View as View

# Each name loads on first use, so that a query or `--help` does not wait for numba.
_EXPORTS = {
    "alarm": ("Alarm",),
    "cleaner": ("Cleaner", "clean"),
    "config": ("Config", "load_config"),
    "episodes": ("Least", "Most", "Total"),
    "errors": ("ConfigError", "InputError", "IsolineError", "PluginError"),
    "files": ("open_recording", "open_source"),
    "findings": ("Beats", "Event", "Findings", "PWaves", "Quality", "Signals", "Trend"),
    "forest": ("Forest",),
    "hooks": (
        "Canceller",
        "Detector",
        "Device",
        "Emulator",
        "Export",
        "Format",
        "Link",
        "Listener",
        "QrsDetector",
        "hookimpl",
    ),
    "pipeline": ("Pipeline", "analyze"),
    "recording": ("Block", "Recording"),
    "report": ("Report",),
    "settings": ("Settings",),
    "sources": ("Annotation", "Channel", "Source"),
    "view": ("View",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'isoline' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"isoline.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
