"""The measures of each beat that detectors find in `Beats.shape`."""

import numpy as np

# Ratios are natural logarithms, of the beat to the dominant shape.
SHAPE = np.dtype(
    [
        (name, "f4")
        for name in (
            "misfit",
            "correlation",
            "size_ratio",
            "bend_match",  # the correlation of their sharp turns, which motion does not blur
            "bend_share",  # how much of the dominant shape's turns it holds
            "least_lead_misfit",
            "most_lead_misfit",
            "width_s",
            "bluntness_s",
            "rise_s",
            "spread_s",  # how long the path takes at the highest speed
            "spread_ratio",
            "speed_ratio",
            "t_wave_misfit",  # against the size of the dominant QRS
            "t_wave_size",  # against the size of its own QRS
            "t_wave_discordance",  # 1 if the T-wave points away from the QRS
            "p_wave_match",  # with the dominant shape, just before the QRS
            "p_wave_size",  # of whatever is there, against the dominant one
            "onset_misfit",  # an aberrant beat starts as the usual one does
            "own_misfit",  # to its family before this beat; for a new one, to the nearest
            "own_p_wave_match",
            "family_beats",  # before this one; 0 means that it has no estimate yet
            "family_share",
            "family_misfit",
            "family_width_s",
            "family_bluntness_s",
            "family_scatter",
            "family_earliness",
            "family_pause",
            "family_p_wave",
            "dominant_share",
            "dominant_width_s",
            "dominant_bluntness_s",
            "dominant_p_wave",
            "contrast",  # of peaks to noise, over the leads by their votes
            "wander",  # the slow noise between beats against the peaks, likewise
            "qrs_log_odds",
        )
    ]
)
