"""The OpenBCI Cyton."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline
from isoline_plugins.devices import packets as wire
from isoline_plugins.devices.packets import Bytes, Counts, Flags, Samples

START, FIRST_END, LAST_END = b"\xa0", 0xC0, 0xC6
CHANNELS, BITS, RATE_HZ = 8, 24, 250.0
MV_PER_COUNT = 4500 / 24 / (2**23 - 1)  # at the gain that a reset gives
PROMPT = b"$$$"


class Cyton(wire.PacketDevice):
    """Reads the eight channels of an OpenBCI Cyton's main board."""

    name = "cyton"
    baud = 115200
    packet_bytes, counter_span = 33, 256

    class Settings(isoline.Settings):
        bipolar: list[Annotated[int, Field(ge=1, le=CHANNELS)]] = Field(
            [], description="Channels to take off the shared reference, as an ECG lead needs"
        )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._describe(stride=1)

    def start(self, link: isoline.Link) -> None:
        link.send(b"s")
        link.send(b"v")
        reply = link.receive(2.0, PROMPT)
        if PROMPT not in reply:  # it may be streaming all the same
            self.pending = reply
        elif b"Daisy ADS1299" in reply:  # the boards then take turns
            self._describe(stride=2)
        for channel in self.settings.bipolar:
            link.send(f"x{channel}060100X".encode())
            link.receive(1.0, PROMPT)
        link.send(b"b")

    def stop(self, link: isoline.Link) -> None:
        link.send(b"s")

    def decode(self, data: bytes) -> Samples:
        samples = super().decode(data)
        if self._stride > 1 and len(samples):
            last = self._last or 0
            return samples[(last - len(samples)) % 2 :: 2]
        return samples

    def are_sound(self, packets: Bytes) -> Flags:
        ends = packets[:, -1]
        return wire.begin_with(packets, START) & (ends >= FIRST_END) & (ends <= LAST_END)

    def counters(self, packets: Bytes) -> Counts:
        return packets[:, 1].astype(int)

    def values(self, packets: Bytes) -> NDArray[Any]:
        padded = np.zeros((len(packets), CHANNELS, 4), np.uint8)
        padded[:, :, :3] = packets[:, 2:26].reshape(-1, CHANNELS, 3)
        return np.asarray(wire.read(padded, ">i4")[:, :, 0] >> 8)

    def emulate(self, leads: int, rate_hz: float) -> isoline.Emulator:
        return _Board()

    def _describe(self, stride: int) -> None:
        self._stride = stride
        self.channels = [
            isoline.Channel(f"ch{n + 1}", RATE_HZ / stride, "mV", MV_PER_COUNT)
            for n in range(CHANNELS)
        ]


class _Board(wire.PacketEmulator):
    rate_hz, streaming = RATE_HZ, False

    def answer(self, commands: bytes) -> bytes:
        reply = b""
        for command in commands.decode("latin-1"):
            self.streaming = command == "b" or (self.streaming and command not in "sv")
            reply += {"v": b"OpenBCI V3 8-16 channel\n" + PROMPT, "X": PROMPT}.get(command, b"")
        return reply

    def packets(self, samples_mv: Samples, numbers: Counts) -> Bytes:
        counts = wire.digitised(samples_mv, MV_PER_COUNT, BITS, CHANNELS) - 2 ** (BITS - 1)
        values = np.delete(wire.spelled(counts, ">i4"), np.s_[::4], axis=1)
        return wire.joined(START, numbers % 256, values, bytes(6), bytes([FIRST_END]))
