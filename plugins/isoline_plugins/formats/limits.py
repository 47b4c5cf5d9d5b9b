"""The most that a file may ask of a reader. Each limit is far beyond real use."""

import isoline

MOST_CHANNELS = 4096
MOST_LINE_CHARACTERS = 1 << 20
MOST_UNPACKED_BYTES = 1 << 35
MOST_PACKING_RATIO = 200
MOST_LOADED_BYTES = 1 << 30  # for what cannot be read in blocks
MOST_GAP_DAYS = 7
MOST_ANNOTATIONS = 1_000_000


def check_channels(count: int) -> None:
    """Refuse more channels than any recorder has."""
    if count > MOST_CHANNELS:
        raise isoline.InputError(
            f"it has {count:,} channels, and the limit is {MOST_CHANNELS:,}. Export only the ECG, "
            "with a column for each lead."
        )


def check_gaps(gaps_s: float, signal_s: float) -> None:
    """Refuse gaps so long that a few bytes would keep the engine busy for hours."""
    if not gaps_s <= signal_s + MOST_GAP_DAYS * 86_400:
        raise isoline.InputError(
            f"its gaps last {gaps_s / 86_400:,.1f} days, and the limit is {MOST_GAP_DAYS} days "
            "more than its signal. Mend its times, or split it at the longest gap."
        )
