"""The analysis of a whole recording: measure, look back, interpret."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from isoline.config.files import open_recording
from isoline.config.loading import Config, load_config
from isoline.hindsight.steps import look_back, steps_of, with_observers
from isoline.hooks import Detector
from isoline.interpreting.interpretation import interpret
from isoline.interpreting.measurements import Extent
from isoline.interpreting.spool import Spool
from isoline.io.recording import Block, Recording
from isoline.io.samples import count_leads
from isoline.model.errors import InputError
from isoline.model.findings import Findings
from isoline.streaming.pipeline import Measuring, lag_s, push_blocks

HANDED_S = 3 * 3600.0  # of tables at a time


class Analysis:
    """Takes the samples of one recording, and then gives its findings piece by piece."""

    def __init__(self, rate_hz: float, leads: Any, config: Config, **options: bool) -> None:
        self._config, self._steps = config, steps_of(config)
        observing = with_observers(config, self._steps)
        self.pipeline = Measuring(rate_hz, leads, config=observing, **options)
        self.lag_s, self._unreadable_s = lag_s(self.pipeline), 0.0
        # The shapes are not stored, and only a plugin that regroups may count on reading them.
        self._regroups = any(plugin.regroups for plugin, _ in config.enabled(Detector))  # type: ignore[type-abstract]
        extent = Extent(self.pipeline.leads, options.get("calibrated", True), 0.0, self.lag_s)
        self.spool = Spool(extent, keeps_shapes=self._regroups or bool(self._steps))

    @classmethod
    def of(cls, recording: Recording, config: Config) -> "Analysis":
        """Return an analysis for the channels of a recording."""
        return cls(
            recording.rate_hz,
            recording.leads,
            config,
            calibrated=recording.calibrated,
            common_mode=recording.has_common_mode,
            pace=recording.has_pace,
        )

    def close(self) -> None:
        """Let go of the temporary file."""
        self.spool.close()

    def measure(self, blocks: Iterable[Block]) -> Generator[tuple[Block | None, Findings]]:
        """Yield each block with what was measured by then, which is for `keep` on any thread."""
        yield from push_blocks(self.pipeline, blocks)
        yield None, self.pipeline.finish()

    def keep(self, measured: Findings) -> None:
        """Take what was measured next."""
        self.spool.add(measured)
        self._unreadable_s += measured.unreadable_s

    def look_back(self) -> None:
        """Run the second pass, once all is measured."""
        self.spool.extent = self.spool.extent._replace(duration_s=self.pipeline.duration_s)
        measured_s = self._lost_s()
        look_back(self.spool, self._steps, self._config)
        if (revised_s := self._lost_s()) != measured_s:
            self._unreadable_s = revised_s

    def _lost_s(self) -> float:
        whole_s = -math.inf, math.inf
        return (self.spool.noise(*whole_s) | self.spool.no_signal(*whole_s)).total_s

    def findings(self, *, with_shapes: bool = False) -> Iterator[Findings]:
        """Yield the final tables and the events that are made of them, a few hours at a time."""
        spool, kinds, from_s = self.spool, self._config.kinds, -math.inf
        spool.keeps_shapes = with_shapes or self._regroups
        yield Findings(unreadable_s=round(self._unreadable_s, 6), kinds=kinds)
        events = interpret(spool, self._config)
        while from_s < math.inf:
            to_s = max(from_s, 0) + HANDED_S
            to_s = to_s if to_s < spool.extent.duration_s else math.inf
            yield replace(spool.tables(from_s, to_s), kinds=kinds)
            yield from [found] if (found := next(events, None)) else ()
            from_s = to_s
        yield from events


def analyze_recording(
    source: str | PathLike[str] | Recording | ArrayLike,
    rate_hz: float | None = None,
    *,
    config: Config | None = None,
    **reading: Any,
) -> Findings:
    """Analyse a whole recording with hindsight, as ``isoline analyze`` does, and store nothing.

    Parameters
    ----------
    source
        A file, a `Recording`, or millivolts of shape (samples,) or (samples, leads).
    rate_hz
        The sampling rate of an array, or of a file that states none.
    reading
        For a file, the options of `open_recording`. For an array, the names of its `leads`.

    Examples
    --------
    >>> from isoline.simulator import Sinus, simulate
    >>> ecg = simulate([Sinus(60), "NVN", Sinus(60)])
    >>> [event.kind for event in analyze_recording(ecg.samples_mv, ecg.rate_hz).events]
    ['pvc']
    """
    config = config or load_config()
    if isinstance(source, str | PathLike):
        source = open_recording(source, rate_hz=rate_hz, config=config, **reading)
    elif unknown := sorted(reading.keys() - (() if isinstance(source, Recording) else {"leads"})):
        raise InputError(f"The option '{unknown[0]}' is for reading a file. Leave it out.")
    if isinstance(source, Recording):
        analysis = Analysis.of(source, config)
    elif rate_hz is None:
        raise InputError("An array does not say its sampling rate. Give rate_hz.")
    else:
        leads = reading.get("leads")
        analysis = Analysis(rate_hz, count_leads(source) if leads is None else leads, config)
    analysis.spool.keeps_shapes = True
    with closing(analysis):
        if isinstance(source, Recording):
            for _, measured in analysis.measure(source.blocks()):
                analysis.keep(measured)
        else:
            analysis.keep(analysis.pipeline.push(source))
            analysis.keep(analysis.pipeline.finish())
        analysis.look_back()
        return Findings.join(analysis.findings(with_shapes=True))
