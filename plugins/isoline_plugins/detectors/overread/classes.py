"""What the network says of each frame of one lead, and the grid on which it says it."""

from enum import IntEnum

RATE_HZ = 125.0
FRAME = 4  # samples
FRAME_S = FRAME / RATE_HZ
WINDOW_FRAMES = 960
WINDOW = WINDOW_FRAMES * FRAME
WINDOW_S = WINDOW / RATE_HZ


class BeatClass(IntEnum):
    """Where the QRS in a frame began. A beat that fibrillating atria conduct is normal."""

    NONE = 0
    NORMAL = 1
    ATRIAL = 2
    JUNCTIONAL = 3
    VENTRICULAR = 4


class WaveClass(IntEnum):
    """Where the P-wave in a frame began, and whether it reached the ventricles."""

    NONE = 0
    SINUS = 1
    SINUS_BLOCKED = 2
    ECTOPIC = 3
    ECTOPIC_BLOCKED = 4
    RETROGRADE = 5


class AtrialClass(IntEnum):
    """What the atria do."""

    ORDERLY = 0
    FIBRILLATION = 1
    FLUTTER = 2


class BlockClass(IntEnum):
    """The block in the interval between two beats."""

    NONE = 0
    MOBITZ_1 = 1
    MOBITZ_2 = 2
    TWO_TO_ONE = 3
    HIGH_GRADE = 4
    COMPLETE = 5


class TraceClass(IntEnum):
    """Whether P-waves can be read, or beats alone, or nothing; or the ventricles fibrillate."""

    CLEAR = 0
    DISTURBED = 1
    NOISE = 2
    FIBRILLATION = 3


HEADS: tuple[type[IntEnum], ...] = BeatClass, WaveClass, AtrialClass, BlockClass, TraceClass
# In frames: from the middle of the frame to that of the wave, and back from there to its onset.
MEASURES = "beat_offset", "beat_rise", "wave_offset", "wave_rise"
