"""Olimex SHIELD-EKG-EMG and OpenEEG boards, which speak the P2 protocol."""

from typing import Any

from numpy.typing import NDArray
from pydantic import Field

import isoline
from isoline_plugins.devices import packets as wire
from isoline_plugins.devices.packets import Bytes, Counts, Flags, Samples

START = b"\xa5\x5a\x02"
CHANNELS, BITS, MIDDLE = 6, 10, 512
FILLER = 2  # in the last byte, while one sketch restarts


class Olimex(wire.PacketDevice):
    """Reads an Olimex or OpenEEG board. A trimmer sets its gain, so amplitudes are counts."""

    name = "olimex"
    baud = 57600
    packet_bytes, counter_span = 17, 256

    class Settings(isoline.Settings):
        rate_hz: float = Field(
            250, ge=50, description="That of Olimex's sketch; OpenEEG boards run at 256"
        )
        invert: bool = Field(False, description="Turn the signal upside down")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        scale = -1 if settings.invert else 1
        self.channels = [
            isoline.Channel(f"ch{n + 1}", settings.rate_hz, None, scale, MIDDLE)
            for n in range(CHANNELS)
        ]

    def are_sound(self, packets: Bytes) -> Flags:
        values = self.values(packets)
        filler = (packets[:, -1] == FILLER) & (values == MIDDLE).all(axis=1)
        sound: Flags = wire.begin_with(packets, START) & (values < 2**BITS).all(axis=1) & ~filler
        return sound

    def counters(self, packets: Bytes) -> Counts:
        return packets[:, 3].astype(int)

    def values(self, packets: Bytes) -> NDArray[Any]:
        return wire.read(packets[:, 4:-1], ">u2")

    def emulate(self, leads: int, rate_hz: float) -> isoline.Emulator:
        return _Board(self.settings.rate_hz)


class _Board(wire.PacketEmulator):
    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz

    def packets(self, samples_mv: Samples, numbers: Counts) -> Bytes:
        counts = wire.digitised(samples_mv, 0.008, BITS, CHANNELS)
        return wire.joined(START, numbers % 256, wire.spelled(counts, ">u2"), b"\x01")
