"""The settings of live monitoring, which are checked and listed with those of the plugins."""

from pydantic import Field

from isoline.config.stages import Essential
from isoline.hooks import Plugin
from isoline.model import settings


class Alarms(Essential):
    """Which kinds of event raise an alarm, and how it sounds. The graver list wins."""

    name = "alarms"

    class Settings(settings.Settings):
        high: list[str] = Field(
            [
                "asystole",
                "ventricular_fibrillation",
                "ventricular_tachycardia",
                "extreme_bradycardia",
                "extreme_tachycardia",
            ],
            description="Red; stay and sound until acknowledged",
        )
        medium: list[str] = Field(
            [
                "av_block_3",
                "av_block_high_grade",
                "failure_to_capture",
                "failure_to_pace",
                "pause",
                "ventricular_run",
                "idioventricular_rhythm",
                "bradycardia",
                "tachycardia",
                "atrial_fibrillation",
                "atrial_flutter",
            ],
            description="Yellow; stay until acknowledged, but silent once they end",
        )
        low: list[str] = Field(
            [
                "av_block_2_mobitz_2",
                "av_block_2_two_to_one",
                "failure_to_sense",
                "supraventricular_tachycardia",
                "ventricular_bigeminy",
                "ventricular_trigeminy",
            ],
            description="Clear themselves",
        )
        silence_s: float = Field(120, ge=1, le=600, description="How long a silence lasts")
        reminder_s: float = Field(
            120, ge=1, le=600, description="An acknowledged alarm that lasts sounds again after"
        )


class Archiving(Essential):
    """How much of a bed's signal is kept, and what happens when it cannot be."""

    name = "storage"

    class Settings(settings.Settings):
        keep_signal_h: float = Field(
            0, ge=0, description="Older signal is dropped, but for strips of events; 0 keeps all"
        )
        least_free_mb: float = Field(500, ge=0, description="Less free disk raises an alarm")
        spool_mb: float = Field(
            32, gt=0, description="Signal that a bed holds while the database fails"
        )


MONITOR_PARTS: tuple[type[Plugin], ...] = (Alarms, Archiving)
