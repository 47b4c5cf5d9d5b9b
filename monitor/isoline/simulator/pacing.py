"""Pacemakers, sound and faulty. One that fails to pace leaves a `Pause` or a `Standstill`."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from isoline.model.errors import InputError
from isoline.simulator import shapes
from isoline.simulator.heart import Atrial, Heart, Ventricular
from isoline.simulator.rhythms import Rhythm

SPIKE_TO_P_S = 0.05
AV_DELAY_S = 0.17
CONDUCTED_S = 0.24  # from an atrial spike to the middle of the heart's own QRS
REFRACTORY_S = 0.33


@dataclass(frozen=True)
class Paced(Rhythm):
    """Pacing at a fixed rate. If of the ventricle alone, over P-waves that do not conduct."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 60
    chamber: Literal["atrium", "ventricle", "both"] = "ventricle"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.chamber not in ("atrium", "ventricle", "both"):
            raise InputError(
                f"Paced needs chamber atrium, ventricle or both, not {self.chamber!r}."
            )

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        while (time_s := _next_s(heart, self.rate_bpm)) < end_s:
            if self.chamber == "atrium":
                _pace_atrium(heart, time_s - CONDUCTED_S)
                heart.respond(time_s)
                continue
            if self.chamber == "both":
                _pace_atrium(heart, time_s - shapes.SPIKE_TO_QRS_S - AV_DELAY_S)
            else:
                heart.march(time_s)
            _pace_ventricle(heart, time_s, captures=True)
        if self.chamber == "ventricle":
            heart.march(end_s)
        return end_s


@dataclass(frozen=True)
class FailureToCapture(Rhythm):
    """Ventricular spikes that evoke nothing, over P-waves that do not conduct."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 60

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        while (time_s := _next_s(heart, self.rate_bpm)) < end_s:
            _pace_ventricle(heart, time_s, captures=False)
        heart.march(end_s)
        return end_s


@dataclass(frozen=True)
class FailureToSense(Rhythm):
    """Ventricular spikes that take no notice of sinus rhythm. They capture when they can."""

    duration_s: float
    _: KW_ONLY
    rate_bpm: float = 60

    def _play(self, heart: Heart) -> float:
        end_s = heart.now_s + self.duration_s
        time_s = _next_s(heart, self.rate_bpm)
        while time_s < end_s:
            spike_s = time_s - shapes.SPIKE_TO_QRS_S
            heart.march(min(heart.last_beat_s + REFRACTORY_S + shapes.SPIKE_TO_QRS_S, spike_s))
            while heart.conduct(spike_s):
                pass
            _pace_ventricle(heart, time_s, captures=spike_s - heart.last_beat_s > REFRACTORY_S)
            time_s += 60 / self.rate_bpm
        return end_s


def _next_s(heart: Heart, rate_bpm: float) -> float:
    """Return when the next paced beat is due. Each beat and each spike restarts the clock."""
    fired_s = heart.spikes_s[-1] + shapes.SPIKE_TO_QRS_S if heart.spikes_s else heart.last_beat_s
    due_s = heart.due_s(60 / rate_bpm)
    return max(due_s, fired_s + 60 / rate_bpm) if fired_s > heart.last_beat_s + 1e-6 else due_s


def _pace_atrium(heart: Heart, spike_s: float) -> None:
    heart.spikes_s.append(spike_s)
    heart.atria.append(Atrial(spike_s + SPIKE_TO_P_S, shapes.SINUS_P))
    heart.reset_node(spike_s + SPIKE_TO_P_S)


def _pace_ventricle(heart: Heart, time_s: float, *, captures: bool) -> None:
    heart.spikes_s.append(time_s - shapes.SPIKE_TO_QRS_S)
    if captures:
        heart.ventricles.append(Ventricular(time_s, "/", shapes.PACED))
