"""Decodes WFDB signal files into arrays with a row for each frame."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.formats.wfdb.header import Signal

_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_BITS = {80: 8, 212: 12, 16: 16, 32: 32} | _FLAC_BITS


def invalid_value(signal: Signal) -> int | None:
    """Return the stored value that marks a missing sample: the lowest of the format."""
    return -(1 << _BITS[signal.format] - 1) if signal.format in _BITS else None


class SignalFile:
    """One file and the signals that share it."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.signals = signals
        self.path, self.format = signals[0].file, signals[0].format
        self._offset = signals[0].offset
        self._frame_samples = sum(signal.per_frame for signal in signals)
        self._check()

    def count_frames(self) -> int:
        """Return how many whole frames the file holds."""
        if self.format in _FLAC_BITS:
            with self._open_flac() as flac:
                return max(int(flac.frames) - self._offset, 0) // self.signals[0].per_frame
        bits = max(self.path.stat().st_size - self._offset, 0) * 8
        return bits // (_BITS[self.format] * self._frame_samples)

    def read(self, frames: int, step: int) -> Iterator[list[NDArray[Any]]]:
        """Yield the samples of each signal for `step` frames at a time, an even number."""
        counts = (min(step, frames - done) for done in range(0, frames, step))
        return self._read_flac(counts) if self.format in _FLAC_BITS else self._read_packed(counts)

    def _check(self) -> None:
        name, formats = self.path.name, {signal.format for signal in self.signals}
        if not self.path.is_file():
            raise isoline.InputError(f"its signal file {name} is missing. Put it by the header.")
        if len(formats) > 1 or self.format not in _BITS:
            raise isoline.InputError(
                f"{name} is in WFDB format {' and '.join(map(str, sorted(formats)))}, which is not "
                f"supported. Convert it to one of {', '.join(map(str, sorted(_BITS)))}."
            )
        if any(signal.skew for signal in self.signals):
            raise isoline.InputError("skewed signals are not supported. Align them with xform.")

    def _read_packed(self, counts: Iterator[int]) -> Iterator[list[NDArray[Any]]]:
        edges = np.cumsum([signal.per_frame for signal in self.signals[:-1]], dtype=int)
        with self.path.open("rb") as file:
            file.seek(self._offset)
            for count in counts:
                samples = count * self._frame_samples
                size = (samples * _BITS[self.format] + 7) // 8
                if len(data := file.read(size)) < size:
                    raise self._damaged("it ends early")
                table = _UNPACK[self.format](data)[:samples].reshape(count, -1)
                yield [columns.reshape(-1) for columns in np.hsplit(table, edges)]

    def _read_flac(self, counts: Iterator[int]) -> Iterator[list[NDArray[Any]]]:
        per_frame = self.signals[0].per_frame
        with self._open_flac() as flac:
            bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}[flac.subtype]
            dtype, padding = ("int16", 16 - bits) if bits <= 16 else ("int32", 32 - bits)
            try:
                if self._offset:
                    flac.seek(self._offset)
                for count in counts:
                    table = flac.read(count * per_frame, dtype, always_2d=True)
                    if len(table) < count * per_frame:
                        raise self._damaged("it ends early")
                    yield list((table >> padding).T)
            except RuntimeError as error:
                raise self._damaged(str(error)) from error

    def _open_flac(self) -> Any:
        import soundfile

        try:
            flac = soundfile.SoundFile(self.path)
        except RuntimeError as error:
            raise self._damaged("it is not FLAC") from error
        uneven = len({signal.per_frame for signal in self.signals}) > 1
        if flac.format != "FLAC" or flac.channels != len(self.signals) or uneven:
            flac.close()
            raise self._damaged("it does not match the header")
        return flac

    def _damaged(self, cause: str) -> isoline.InputError:
        return isoline.InputError(
            f"its signal file {self.path.name} is damaged: {cause.rstrip('.')}. Copy it again."
        )


def _unpack_212(data: bytes) -> NDArray[np.int16]:
    """Split each three bytes into two 12-bit values, whose high halves share the middle byte."""
    data += bytes(-len(data) % 3)
    pairs = len(data) // 3
    # Two overlapping 16-bit views; shifting a signed value right extends its sign.
    first: NDArray[np.int16] = np.ndarray(pairs, "<i2", data, 0, (3,)).astype(np.int16)
    second: NDArray[np.int16] = np.ndarray(pairs, ">i2", data, 1, (3,)).astype(np.int16)
    values = np.empty(2 * pairs, np.int16)
    values[0::2] = first << 4 >> 4
    values[1::2] = (second >> 4 & -0x100) | (second & 0xFF)
    return values


_UNPACK: dict[int, Callable[[bytes], NDArray[Any]]] = {
    80: lambda data: np.frombuffer(data, np.uint8).astype(np.int16) - 128,
    212: _unpack_212,
    16: lambda data: np.frombuffer(data, "<i2"),
    32: lambda data: np.frombuffer(data, "<i4"),
}
