"""The thresholds of the rules."""

from pydantic import Field

import isoline


class Limits(isoline.Settings):
    """The settings of the `av_block` detector."""

    long_pr_s: float = Field(0.2, ge=0.1, le=0.5, description="First degree is a PR above this")
    pr_margin_s: float = Field(
        0.01, ge=0, le=0.1, description="By more than this, the error of measuring it"
    )
    long_pr_for_s: float = Field(10, ge=5, le=25, description="How long first degree must last")
    long_pr_fastest_bpm: float = Field(
        100, ge=60, le=250, description="At a faster rate the P-wave begins within the T-wave"
    )
    pp_tolerance: float = Field(
        0.18, gt=0, le=0.4, description="A P-wave is on time within this share of the sinus cycle"
    )
    fastest_atrial_bpm: float = Field(
        140, ge=60, le=250, description="A healthy node may block P-waves faster than this"
    )
    least_sinus_match: float = Field(
        0.5, ge=-1, le=1, description="A blocked P-wave must be this like the sinus one"
    )
    least_log_odds: float = Field(
        1.0, ge=0, le=10, description="A blocked P-wave must be this sure to open an episode"
    )
    pr_change_s: float = Field(
        0.035, gt=0, le=0.2, description="PR intervals closer than this count as the same"
    )
    missed_qrs_slope: float = Field(
        0.4, gt=0, description="A pause with this share of the QRS slope may hide a beat"
    )
    escape_bpm: float = Field(
        60, ge=20, le=100, description="The escape rhythm of complete block is slower than this"
    )
    escape_spread: float = Field(
        0.1, gt=0, le=0.5, description="Its intervals differ by less than this share"
    )
    escape_beats: int = Field(5, ge=4, le=10, description="It lasts for this many beats")
    join_s: float = Field(10, gt=0, le=600, description="A shorter break does not end an episode")
