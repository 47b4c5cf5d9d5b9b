"""Episode-by-episode comparison, after the WFDB program epicmp. Any overlap is a hit."""

from isoline.model.spans import Spans
from isoline_app.evaluation.figures import Figures, Share

_NOTHING_S = 1e-6  # less than this is rounding


def compare_episodes(kind: str, reference: Spans, test: Spans, unscored: Spans) -> Figures:
    """Return sensitivity and positive predictivity, by episode and by duration."""
    agreed = (reference & test) - unscored
    by_episode, by_duration = {}, {}
    for figure, episodes in (("se", reference), ("pp", test)):
        scored_s = (episodes - unscored).seconds_in(*episodes.rows.T)
        agreed_s = agreed.seconds_in(*episodes.rows.T)
        by_episode[f"{kind}_episode_{figure}"] = Share(
            int((agreed_s > _NOTHING_S).sum()), int((scored_s > _NOTHING_S).sum())
        )
        by_duration[f"{kind}_duration_{figure}"] = Share(
            float(agreed_s.sum()), float(scored_s.sum())
        )
    return by_episode | by_duration
