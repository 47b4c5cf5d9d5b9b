"""Runs the rules over the signal, and draws a straight line in every lead where a spike was.

A false spike would make a paced beat of a normal one, so the rules lean towards missing. They pass
over spikes that tape has smeared into the QRS, and take two within 40 ms as one. Below 200 Hz a QRS
can look like a spike, so only a pace channel is heeded.
"""

import math

import numpy as np

from isoline.arrays import Floats, Positions, Samples
from isoline.kernels import inner, kernel
from isoline.stages.settings import Spikes
from isoline.stages.spikes import ringing, sharp
from isoline.stages.spikes.channel import PaceChannel
from isoline.stages.spikes.rules import Rules, point, rules_for
from isoline.tape import Tape

_LEAST_RATE_HZ = 200
_SWEEP = 1024  # samples that are screened at once
_LAST, _FAMILIAR, _UNTIL = range(3)  # the rows of the memory, which has a column for each lead


class SpikeDetector:
    """Takes blocks of shape (leads, samples), and returns them `delay` samples later."""

    def __init__(self, settings: Spikes.Settings, rate_hz: float, leads: int) -> None:
        self._rules = rules = rules_for(settings, rate_hz)
        self._channel = PaceChannel(settings.channel_level, rate_hz)
        self._idle = rate_hz < _LEAST_RATE_HZ
        self._lookahead = 2 * rules.quiet + rules.lobe
        self.delay = 0 if self._idle else self._lookahead + rules.ringing
        self._tape = Tape(leads)
        self._memory = np.zeros((3, leads))
        self._marked: Positions = np.empty(0, np.int64)
        self._judged = 3 * rules.quiet  # the first samples have too little before them
        self._returned = 0

    def push(self, block: Samples, pace: Samples | None = None) -> tuple[Samples, Positions]:
        """Return the signal that has become final, and the positions of newly found spikes.

        Given a pace channel, the spikes are its pulses. What the leads show is still cut out.
        """
        marked = np.empty(0, np.int64) if pace is None else self._channel.push(pace)
        if self._idle:
            return block, marked
        self._tape.append(block)
        self._marked = np.concatenate([self._marked, marked])
        positions = self._cut_spikes(self._tape.end - self._lookahead)
        return self._release(self._tape.end - self.delay), positions if pace is None else marked

    def finish(self) -> tuple[Samples, Positions]:
        """Return the rest of the signal, which is too near the end to be judged."""
        return self._release(self._tape.end), np.empty(0, np.int64)

    def _cut_spikes(self, end: int) -> Positions:
        tape, rules = self._tape, self._rules
        if end <= self._judged:
            return np.empty(0, np.int64)
        marked = np.append(self._marked[self._marked >= self._judged], tape.end) - tape.start
        places = np.empty((end - self._judged) // rules.quiet + 1, np.int64)
        span = self._judged - tape.start, end - tape.start
        count = _search(tape.data, *span, tape.start, marked, self._memory, rules, places)
        positions = tape.start + places[:count]
        self._judged = max(end, int(positions[-1]) + rules.quiet) if count else end
        self._marked = self._marked[self._marked >= self._judged]
        return positions

    def _release(self, end: int) -> Samples:
        start, self._returned = self._returned, max(end, self._returned)
        self._tape.forget(self._returned - self._rules.history - self._rules.rise)
        return self._tape.view(start, self._returned).copy()


@kernel
def _search(
    signal: Samples,
    first: int,
    end: int,
    origin: int,
    marked: Positions,
    memory: Floats,
    rules: Rules,
    places: Positions,
) -> int:
    """Cut out the spikes, note their places, and count them. Screening starts anew after each."""
    room = np.empty(_SWEEP, np.bool_)
    count = mark = 0
    while first < end:
        suspects = room[: min(_SWEEP, end - first)]
        for i in range(len(suspects)):
            suspects[i] = False
        for lead in range(len(signal)):
            familiar = memory[_FAMILIAR, lead] * (origin + first < memory[_UNTIL, lead])
            sharp.screen(signal[lead], first, familiar, rules, suspects)
            ringing.screen(signal[lead], first, rules, suspects)
        while marked[mark] < first:
            mark += 1
        start, first = first, first + len(suspects)
        for at in range(start, first):
            is_marked = at == marked[mark]
            if (suspects[at - start] and _cut(signal, at, origin, memory, rules)) or is_marked:
                if is_marked:
                    _bridge(signal, at - rules.rise, at + rules.width)
                places[count], first = at, at + rules.quiet
                count += 1
                break
    return count


@inner
def _cut(signal: Samples, at: int, origin: int, memory: Floats, rules: Rules) -> bool:
    """Cut out the spike at this place, if there is one."""
    found = False
    for lead in range(len(signal)):
        if sharp.is_spike(signal[lead], at, rules):
            found, size = True, point(signal[lead], at, rules.flank)
            if sharp.alike(size, memory[_LAST, lead]):
                memory[_FAMILIAR, lead], memory[_UNTIL, lead] = size, origin + at + rules.memory
            memory[_LAST, lead] = size
        elif origin + at < memory[_UNTIL, lead]:
            found |= sharp.is_familiar(signal[lead], at, memory[_FAMILIAR, lead], rules)
    if found:
        _bridge(signal, at - rules.rise, at + rules.width)
        return True
    for lead in range(len(signal)):
        found = found or ringing.is_spike(signal[lead], at, rules)
    if found:
        for lead in range(len(signal)):
            ringing.damp(signal[lead], at, rules)
        _bridge(signal, at - rules.core, at + rules.core)
    return found


@inner
def _bridge(signal: Samples, start: int, end: int) -> None:
    """Draw a line between two samples in each lead. Missing samples stay missing."""
    for lead in range(len(signal)):
        slope = (signal[lead, end] - signal[lead, start]) / (end - start)
        for k in range(start + 1, end):
            if math.isfinite(slope + signal[lead, k]):
                signal[lead, k] = signal[lead, start] + slope * (k - start)
