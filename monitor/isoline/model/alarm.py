"""An alarm, as listeners are told of it."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

Priority = Literal["high", "medium", "low"]
Change = Literal["raised", "ended", "resumed", "acknowledged", "reminded", "cleared"]


@dataclass(frozen=True)
class Alarm:
    """One alarm as it stands after a change.

    Attributes
    ----------
    id
        The same through all its changes.
    change
        `ended` means that the cause is gone but the alarm is latched; `resumed`, that the cause
        is back; `cleared`, that it is no longer shown.
    kind
        That of its event, or of a fault of the monitor.
    technical
        Whether it is about the equipment, and not the patient.
    start_s, detected_s
        When its event began and was known, from the start of the recording. None for a fault.
    silenced
        Whether the bed's sound was silenced for it at the time.
    """

    id: str
    bed: str
    change: Change
    kind: str
    priority: Priority
    technical: bool
    message: str
    raised_at: datetime
    start_s: float | None = None
    detected_s: float | None = None
    silenced: bool = False
    ended_at: datetime | None = None
    acknowledged_at: datetime | None = None
    acknowledged_by: str | None = None
    cleared_at: datetime | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return it as JSON can hold it, with times in ISO 8601."""
        return {
            name: value.isoformat(timespec="milliseconds") if isinstance(value, datetime) else value
            for name, value in asdict(self).items()
        }
