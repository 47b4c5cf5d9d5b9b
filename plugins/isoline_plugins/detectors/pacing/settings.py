"""What is known of the pacemaker beforehand, and the limits of its faults."""

from typing import Literal

from pydantic import Field

import isoline


class PacingSettings(isoline.Settings):
    """The table `detectors.pacing`."""

    patient: Literal["auto", "paced", "unpaced"] = Field(
        "auto", description="Whether the patient has a pacemaker; auto waits to see it pace"
    )
    rate_bpm: float = Field(
        0.0, ge=0, le=200, description="The programmed lower rate; at 0 it is learned"
    )
    forget_s: float = Field(
        3600,
        ge=60,
        description="Under auto, it is forgotten after this long of the heart's own beats",
    )
    refractory_s: float = Field(
        0.35, ge=0.2, le=0.5, description="No spike can capture this soon after a beat"
    )
    overdue: float = Field(
        1.25, ge=1.05, le=3, description="A spike is overdue after this many pacing intervals"
    )
