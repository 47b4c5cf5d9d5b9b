"""The BITalino (r)evolution."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline
from isoline_plugins.devices import packets as wire
from isoline_plugins.devices.packets import Bytes, Counts, Flags, Samples

BITS, MV_PER_COUNT = 10, 3.3 / 1.1 / 1024
FRAME_BYTES = {1: 3, 2: 4, 3: 6, 4: 7}  # by channels; a fifth would have too few bits for an ECG
HEAD_BITS = 12  # the counter, the checksum and the digital pins
RATE_COMMANDS = {100: 0x83, 1000: 0xC3}
VERSION, START, STOP = 0x07, 0x01, 0xFF
PAUSE_S = 0.1


def _remainder(number: int) -> int:
    for bit in range(11, 3, -1):
        number ^= (number >> bit & 1) * (0b10011 << bit - 4)
    return number


_REMAINDERS = np.array([_remainder(number) for number in range(1 << 12)])


def _checksums(frames: Bytes) -> Counts:
    """Divide by x^4 + x + 1, with the checksum's own place cleared."""
    so_far = np.zeros(len(frames), np.int64)
    for column in (*frames[:, :-1].T, frames[:, -1] & 0xF0):
        so_far = _REMAINDERS[so_far << 8 | column]
    return so_far


def _shifts(channels: int) -> Counts:
    return 8 * FRAME_BYTES[channels] - HEAD_BITS - BITS * np.arange(1, channels + 1)


class Bitalino(wire.PacketDevice):
    """Reads up to four ECG sensors of a BITalino."""

    name = "bitalino"
    baud, leads = 115200, ()
    counter_span = 16
    proof_packets = 5  # it has no sync byte, and one frame in 16 passes by chance

    class Settings(isoline.Settings):
        rate_hz: Literal[100, 1000] = Field(1000, description="The rate to ask for")
        inputs: list[Annotated[int, Field(ge=1, le=6)]] = Field(
            [2], min_length=1, max_length=4, description="The sockets with an ECG sensor"
        )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._inputs = sorted(set(settings.inputs))
        self.packet_bytes = FRAME_BYTES[len(self._inputs)]
        self.channels = [
            isoline.Channel(f"A{n}", settings.rate_hz, "mV", MV_PER_COUNT, 2 ** (BITS - 1))
            for n in self._inputs
        ]

    def start(self, link: isoline.Link) -> None:
        link.send(bytes([STOP]))
        heard = link.receive(PAUSE_S)
        link.send(bytes([VERSION]))
        heard += link.receive(1.0, b"\n")
        link.send(bytes([RATE_COMMANDS[self.settings.rate_hz]]))
        heard += link.receive(PAUSE_S)
        link.send(bytes([START | sum(2 << n for n in self._inputs)]))
        if b"BITalino" not in heard:  # it may be streaming all the same
            self.pending = heard

    def stop(self, link: isoline.Link) -> None:
        link.send(bytes([STOP]))

    def are_sound(self, packets: Bytes) -> Flags:
        return np.asarray(_checksums(packets) == packets[:, -1] & 0x0F)

    def counters(self, packets: Bytes) -> Counts:
        return np.asarray(packets[:, -1] >> 4, np.int64)

    def values(self, packets: Bytes) -> NDArray[Any]:
        whole = packets.astype(np.int64) @ (1 << 8 * np.arange(self.packet_bytes))
        return np.asarray((whole[:, None] >> _shifts(len(self._inputs))) % 2**BITS)

    def emulate(self, leads: int, rate_hz: float) -> isoline.Emulator:
        return _Board()


class _Board(wire.PacketEmulator):
    rate_hz, streaming = 1000, False
    _channels = 1

    def answer(self, commands: bytes) -> bytes:
        reply, rates_hz = b"", {command: hz for hz, command in RATE_COMMANDS.items()}
        for command in commands:
            if self.streaming:
                self.streaming = command not in (0, STOP)
            elif command == VERSION:
                reply += b"BITalino_v5.2\n"
            elif command in rates_hz:
                self.rate_hz = rates_hz[command]
            elif command & 3 == START and (command >> 2).bit_count() in FRAME_BYTES:
                self.streaming, self._channels = True, (command >> 2).bit_count()
        return reply

    def packets(self, samples_mv: Samples, numbers: Counts) -> Bytes:
        counts = wire.digitised(samples_mv, MV_PER_COUNT, BITS, self._channels)
        whole = (counts << _shifts(self._channels)).sum(axis=1, keepdims=True)
        frames = wire.spelled(whole, "<i8")[:, : FRAME_BYTES[self._channels]]
        frames[:, -1] = numbers % 16 << 4
        frames[:, -1] |= _checksums(frames).astype(np.uint8)
        return frames
