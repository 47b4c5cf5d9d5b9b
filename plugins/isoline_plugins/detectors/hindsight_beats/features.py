"""Describes each beat by its waves, its timing, its neighbours and the beats that are like it."""

import numpy as np

from isoline_plugins.detectors.hindsight_beats import neighbours as near
from isoline_plugins.detectors.hindsight_beats import timing
from isoline_plugins.detectors.hindsight_beats.evidence import NO_P, BeatEvidence, Columns, Samples
from isoline_plugins.detectors.hindsight_beats.neighbours import Column, shifted
from isoline_plugins.detectors.hindsight_beats.waves import Waves, affinity, compare, dot

MEASURES = (
    *("misfit", "own_misfit", "width_s", "family_width_s", "bluntness_s", "spread_ratio"),
    *("speed_ratio", "onset_misfit", "bend_match", "t_wave_discordance", "p_wave_match"),
    *("p_wave_size", "contrast", "wander", "qrs_log_odds"),
)
# What a beat's kin are asked about: the beats of its family, and those that look like it.
OF_KIN = (
    *("ventricular", "early", "to_close", "compensation", "p_gain", "p_found"),
    *("qrs_match_loss", "width_ratio"),
)
ANCHORS = 160


def probability(log_odds: Column) -> Column:
    """Undo the logit."""
    return np.asarray(1 / (1 + np.exp(-log_odds)))


class Describer:
    """Describes the beats of a stretch afresh for each round, given the verdicts of the last."""

    def __init__(self, evidence: BeatEvidence) -> None:
        beats, self._evidence = evidence.beats, evidence
        self._is_paced, self._is_unclear = beats.label == "/", beats.label == "Q"
        *_, sinus = self._shares(evidence.ventricular_odds, evidence.supraventricular_odds)
        self.waves = Waves(evidence, sinus)
        self._families = np.unique(beats.family, return_inverse=True)[1]
        self._fixed, self._runs = timing.of_intervals(beats.rr_s)
        self._fixed |= {name: beats.shape[name] for name in MEASURES} | {
            "first_ventricular_odds": evidence.ventricular_odds,
            "first_supraventricular_odds": evidence.supraventricular_odds,
            "p_odds": evidence.p_wave["log_odds"],
            "p_sinus_match": evidence.p_wave["sinus_match"],
            "p_found": evidence.p_wave["log_odds"] > NO_P,
            "blocked_before": evidence.p_wave["blocked"],
            "family_share": np.bincount(self._families)[self._families] / len(beats),
        }
        energy, slopes = (dot(x, x).sum(axis=1) + 1e-4 for x in (self.waves.qrs, self.waves.slopes))
        self._breadths = {"width": np.log(beats.width_s + 0.01), "blunt": np.log(energy / slopes)}

    def _shares(self, lower_odds: Column, upper_odds: Column) -> tuple[Column, Column, Column]:
        """Return how likely each beat is ventricular, supraventricular, and the sinus node's."""
        ventricular = probability(lower_odds) * ~self._is_paced
        rest = (1 - ventricular) * ~self._is_paced * ~self._is_unclear
        early = rest * probability(upper_odds)
        return ventricular, early, (rest - early) ** 2 + 1e-4

    def describe(self, lower_odds: Column, upper_odds: Column) -> Columns:
        """Take the log-odds that each beat is ventricular, and supraventricular if it is not."""
        ventricular, early, sinus = self._shares(lower_odds, upper_odds)
        columns = self._fixed | timing.against_sinus(self._fixed["cycle"], sinus, early)
        columns |= {"ventricular": ventricular, "early": early}
        qrs, slopes, t_wave, p_wave, atrial = (
            compare(name, getattr(self.waves, wave), sinus)
            for name, wave in (
                *(("qrs", "qrs"), ("slopes", "slopes"), ("t", "t_wave")),
                *(("p", "p_wave"), ("atrial", "atrial")),
            )
        )
        for comparison in (qrs, slopes, t_wave, p_wave, atrial):
            columns |= comparison.columns
        columns |= affinity("like_ventricular", qrs.residual, ventricular)
        columns |= affinity("like_early", qrs.residual, early)
        columns |= affinity("like_early_p", p_wave.residual, early)
        for name, values in self._breadths.items():
            usual = near.mean(values, sinus, -100, 100, near.overall(values, sinus))
            columns[f"{name}_ratio"] = values - usual
        pr_s = self._evidence.p_wave["pr_s"]
        weights, known_s = sinus * np.isfinite(pr_s), np.nan_to_num(pr_s)
        usual_s = near.mean(known_s, weights, -30, 30, near.overall(known_s, weights))
        columns["pr_change_s"] = np.nan_to_num(pr_s - usual_s)
        columns["usual_p_found"] = near.mean(columns["p_found"], sinus, -100, 100, 0.5)
        return columns | self._of_neighbours(columns) | self._of_kin(columns, qrs.residual)

    def _of_neighbours(self, own: Columns) -> Columns:
        columns, ones = {}, np.ones(len(self._families))
        for name in ("ventricular", "early", "p_gain", "qrs_match_loss"):
            columns |= {f"{name}_{by}": shifted(own[name], by) for by in (-1, 1)}
        for name in ("ventricular", "early"):
            columns |= {f"{name}_{by}": shifted(own[name], by) for by in (-2, 2)}
            columns[f"{name}_around"] = near.mean(own[name], ones, -15, 15, 0)
            columns[f"{name}_overall"] = ones * own[name].mean()
        columns["p_gain_near"] = near.sums(own["p_gain"], -3, 3) / 7
        for scale, runs in enumerate(self._runs):
            for name in ("early", "ventricular", "p_gain", "p_found"):
                columns[f"run_{name}_{scale}"] = near.group_mean(own[name], runs)
        return columns

    def _of_kin(self, own: Columns, residual: Samples) -> Columns:
        columns = {f"family_{name}": near.group_mean(own[name], self._families) for name in OF_KIN}
        # A sample of the beats stands for all, with most of it among those that may be ectopic.
        interest = own["ventricular"] + own["early"] + 0.02
        marks = np.linspace(0, interest.sum(), ANCHORS + 2)[1:-1]
        anchors = np.unique(interest.cumsum().searchsorted(marks))
        energy = dot(residual, residual) + 1
        likeness = residual @ residual[anchors].T
        likeness /= energy[:, None] / 2 + energy[anchors] / 2
        np.maximum(likeness, 0, out=likeness)
        for _ in range(3):
            np.multiply(likeness, likeness, out=likeness)
        likeness[anchors, np.arange(len(anchors))] = 0
        asked = np.array(
            [np.ones(len(anchors)), *(own[name][anchors] for name in OF_KIN)], np.float32
        )
        weight, *totals = asked @ likeness.T
        columns["alike"] = np.log(weight + 1e-4)
        for name, total in zip(OF_KIN, totals, strict=True):
            columns[f"alike_{name}"] = (total + 0.01 * own[name]) / (weight + 0.01)
        return columns


def table(columns: Columns, names: tuple[str, ...], rows: Column | slice) -> Samples:
    """Return some rows of some columns as (beats, names)."""
    return np.array([columns[name][rows] for name in names], np.float32).T
