"""The kinds of event in words, gravest first."""

TITLES = {
    "asystole": "Asystole",
    "ventricular_fibrillation": "Ventricular fibrillation",
    "ventricular_tachycardia": "Ventricular tachycardia",
    "extreme_bradycardia": "Extreme bradycardia",
    "extreme_tachycardia": "Extreme tachycardia",
    "av_block_3": "Complete AV block",
    "av_block_high_grade": "High-grade AV block",
    "failure_to_capture": "Failure to capture",
    "failure_to_pace": "Failure to pace",
    "av_block_2_mobitz_2": "Mobitz II block",
    "av_block_2_two_to_one": "2:1 AV block",
    "pause": "Pause",
    "atrial_fibrillation": "Atrial fibrillation",
    "atrial_flutter": "Atrial flutter",
    "ventricular_run": "Ventricular run",
    "idioventricular_rhythm": "Idioventricular rhythm",
    "supraventricular_tachycardia": "Supraventricular tachycardia",
    "failure_to_sense": "Failure to sense",
    "av_block_2_mobitz_1": "Mobitz I block",
    "st_episode": "ST episode",
    "junctional_rhythm": "Junctional rhythm",
    "bradycardia": "Bradycardia",
    "tachycardia": "Tachycardia",
    "ventricular_bigeminy": "Ventricular bigeminy",
    "ventricular_trigeminy": "Ventricular trigeminy",
    "ventricular_couplet": "Ventricular couplet",
    "supraventricular_run": "Supraventricular run",
    "av_block_1": "First-degree AV block",
    "paced_rhythm": "Paced rhythm",
    "pvc": "PVC",
    "atrial_couplet": "Atrial couplet",
    "blocked_pac": "Blocked PAC",
    "pac": "PAC",
    "escape_beat": "Escape beat",
    "symptom": "Symptom",
}
TECHNICAL = {
    "signal_gap": "Signal gap",
    "lead_off": "Lead off",
    "noise": "Noise",
    "calibration": "Calibration pulses",
    "plugin_failure": "Plugin failure",
}
GRAVE = tuple(TITLES)[: tuple(TITLES).index("atrial_flutter") + 1]
# One or two beats, which make no rhythm.
SINGLE = {"pvc", "ventricular_couplet", "pac", "atrial_couplet", "blocked_pac", "escape_beat"}

_GROUPS = (
    *(("atrial", word) for word in ("supraventricular", "atrial_", "junctional")),
    *(("paced", word) for word in ("paced", "failure_to")),
    *(("ventricular", word) for word in ("ventricular", "pvc")),
    *(("slow", word) for word in ("asystole", "pause", "av_block", "bradycardia", "escape")),
    ("atrial", "pac"),
    ("symptom", "symptom"),
)
RANKS = {kind: rank for rank, kind in enumerate([*TITLES, "", *TECHNICAL])}


def title(kind: str) -> str:
    """Return a kind in words. A plugin's own is spelled from its name."""
    return TITLES.get(kind) or TECHNICAL.get(kind) or kind.replace("_", " ").capitalize()


def gravity(kind: str) -> tuple[int, str]:
    """Return a key that sorts the gravest first, then plugins' kinds, then the technical."""
    return RANKS.get(kind, RANKS[""]), kind


def has_ladder(kind: str) -> bool:
    """Tell whether a kind is best shown with a ladder diagram."""
    return kind.startswith("av_block") or kind == "blocked_pac"


def group(kind: str) -> str:
    """Return what a kind is about, which gives it its colour."""
    return (
        "technical"
        if kind in TECHNICAL
        else next((g for g, word in _GROUPS if word in kind), "other")
    )
