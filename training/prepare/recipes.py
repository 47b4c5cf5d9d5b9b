"""Says where each database keeps its records, and what is taken of them."""

from collections.abc import Callable
from dataclasses import dataclass

from training.data import manifest
from training.prepare import labels

MONITOR_LEADS = {"I", "II", "III", "aVR", "aVL", "aVF", "V", "MCL"}
STRIP_LEADS = ("II", "V1", "V5", "I")


@dataclass(frozen=True)
class Recipe:
    """How to make one folder. Paths are within the database's `source`."""

    within: str = "."  # searched with its subfolders
    annotators: tuple[str, ...] = ()
    copied: tuple[str, ...] = ()  # endings taken as they are, in place of a rewritten signal
    leads: Callable[[str, list[str]], list[str]] | None = None  # from a name and the leads it has
    span_s: tuple[float, float] | None = None
    label: labels.Labeller | None = None
    table: tuple[str, Callable[..., labels.Labeller]] | None = None  # or a file, and its reader


def _strip_lead(name: str, leads: list[str]) -> list[str]:
    """Deal the leads out in turn, in the order of the manifest."""
    return [STRIP_LEADS[manifest.names("cinc2011").index(name) % len(STRIP_LEADS)]]


BEATS = Recipe(annotators=("atr",))
TIMINGS = Recipe(annotators=("atr",), copied=("hea",))
# The models learnt from the second revision of the labels, which `training2017.zip` holds too.
CINC2017 = Recipe("training", table=("training/REFERENCE-v2.csv", labels.cinc2017))
RECIPES = {
    "mitdb": Recipe(annotators=("atr",), copied=("hea", "dat")),
    "svdb": BEATS,
    "qtdb": Recipe(annotators=("atr", "q1c")),
    "vfdb": BEATS,
    "noise": Recipe(),
    "nstdb": BEATS,
    "cudb": BEATS,
    "ptbdb": Recipe(leads=lambda name, leads: ["vx", "vy", "vz"] if name == "s0322lre" else leads),
    "nsrdb": Recipe(annotators=("atr",), span_s=(0, 7812.5)),  # a million samples
    "timings/nsrdb": TIMINGS,
    "timings/ltafdb": TIMINGS,
    "ludb": Recipe("data", ("ii",), label=labels.ludb),
    "chapman": Recipe("WFDBRecords", label=labels.chapman),
    "ptbxl": Recipe(
        "records100",
        leads=lambda *_: ["II", "V1", "V5"],
        table=("ptbxl_database.csv", labels.ptbxl),
    ),
    "cinc2011": Recipe("set-a", leads=_strip_lead),
    "cinc2015": Recipe(
        "training",
        leads=lambda _, leads: [lead for lead in leads if lead in MONITOR_LEADS],
        span_s=(210, 300),  # every alarm sounds at five minutes
        label=labels.cinc2015,
    ),
    "cinc2017": CINC2017,
    "cinc2017_more": CINC2017,
}
