"""Makes episodes of block from the sequences of P-waves and beats."""

from statistics import median_low

import numpy as np

import isoline
from isoline_plugins.detectors.av_block.complete import Dissociation, dissociation
from isoline_plugins.detectors.av_block.dropped import CYCLE_FROM_S, Drop
from isoline_plugins.detectors.av_block.ladder import (
    AFTER_S,
    BEATS_BEFORE_S,
    BEFORE_S,
    SHORTEST_LEAD_S,
    Ladder,
)
from isoline_plugins.detectors.av_block.second_degree import (
    HIGH_GRADE,
    MOBITZ_1,
    MOBITZ_2,
    TWO_TO_ONE,
    BlockedCycle,
    cycle_start,
    second_degree,
)
from isoline_plugins.detectors.av_block.settings import Limits
from isoline_plugins.detectors.av_block.verdicts import chosen

COMPLETE = "av_block_3"
KINDS = "", MOBITZ_1, MOBITZ_2, TWO_TO_ONE, HIGH_GRADE, COMPLETE  # by `BlockClass`


class BlockEpisodes(isoline.Interpreter):
    """Finds AV block of the second and third degree, but none in AF, flutter or pacing."""

    kinds = MOBITZ_1, MOBITZ_2, TWO_TO_ONE, HIGH_GRADE, COMPLETE
    before_s, after_s = BEFORE_S, AFTER_S

    def __init__(self, settings: Limits) -> None:
        super().__init__(settings)
        self._last_escape_s = self._last_drop_s = -np.inf

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        if not view.new or not len(view.p_waves):
            return
        ladder, verdicts = Ladder(view, self.settings.least_sinus_match), chosen(view)
        is_read = verdicts["time_s"] > 0
        blocked = (beat for beat in np.flatnonzero(verdicts["block"]).tolist() if beat in view.new)
        suspects = (beat for beat in self._suspects(ladder, view.new) if not is_read[beat])
        for beat in sorted([*blocked, *suspects]):
            if is_read[beat]:
                self._as_chosen(ladder, beat, KINDS[verdicts["block"][beat]], report)
                continue
            if ladder.beats.rr_s[beat] > 60 / self.settings.escape_bpm:
                self._third_degree(ladder, beat, report)
            # The P-wave before an escape beat is there by chance, and tells nothing of conduction.
            if ladder.beats.time_s[beat - 1] > self._last_escape_s:
                self._second_degree(ladder, beat, report)

    def _suspects(self, ladder: Ladder, new: range) -> list[int]:
        """Return the beats that come after a spare P-wave, or late and with a shorter PR."""
        beat, rr_s = np.arange(max(new.start, 1), new.stop), ladder.beats.rr_s
        recovered = ladder.lead_s[beat - 1] - ladder.lead_s[beat] > self.settings.pr_change_s
        beat = beat[(ladder.spare[beat] > 0) | (recovered & (rr_s[beat] > 1.2 * rr_s[beat - 1]))]
        return beat[ladder.native[beat] & ladder.native[beat - 1]].tolist() if len(beat) else []

    def _as_chosen(self, ladder: Ladder, beat: int, kind: str, report: isoline.Report) -> None:
        """Report the block that hindsight found before a beat, with the P-waves as evidence."""
        if not (beat and ladder.native[beat - 1 : beat + 1].all()):
            return
        opened_s, closed_s = ladder.beats.time_s[beat - 1 : beat + 1].tolist()
        waves = ladder.waves[ladder.waves.rows(opened_s - CYCLE_FROM_S, closed_s)]
        if len(waves) < 2 or closed_s - opened_s > BEATS_BEFORE_S:
            return
        pp_s = float(median_low(np.diff(waves.time_s)))
        if kind == COMPLETE:
            self._last_escape_s, rates = (
                closed_s,
                Dissociation(60 / pp_s, 60 / (closed_s - opened_s)),
            )
            report.episode(kind, opened_s, closed_s, join_s=self.settings.join_s, **rates._asdict())
            return
        seen = int((~waves.conducted & (waves.time_s > opened_s - SHORTEST_LEAD_S)).sum())
        drop = Drop(max(seen, 2) if kind == HIGH_GRADE else 1, seen, pp_s)
        first = cycle_start(ladder, beat, pp_s, self.settings) if kind == MOBITZ_1 else beat - 1
        self._report(ladder, beat, BlockedCycle(kind, first, drop), report)

    def _third_degree(self, ladder: Ladder, beat: int, report: isoline.Report) -> None:
        count, around, time_s = self.settings.escape_beats, ladder.around(beat), ladder.beats.time_s
        for first in range(max(beat + 1 - count, around.start), min(beat, around.stop + 1 - count)):
            if rates := dissociation(ladder, range(first, first + count), self.settings):
                self._last_escape_s = time_s[first + count - 1]
                report.episode(
                    COMPLETE,
                    time_s[first],
                    self._last_escape_s,
                    at_s=time_s[beat],
                    join_s=self.settings.join_s,
                    **rates._asdict(),
                )
                return

    def _second_degree(self, ladder: Ladder, beat: int, report: isoline.Report) -> None:
        if (block := second_degree(ladder, beat, self.settings)) is None:
            return
        start_s = ladder.beats.time_s[block.first]
        # Any pause tempts the P-wave detector. Growing PR intervals are evidence of their own.
        is_sure = block.kind == MOBITZ_1 or ladder.surest(beat) >= self.settings.least_log_odds
        if is_sure or start_s < self._last_drop_s + self.settings.join_s:
            self._report(ladder, beat, block, report)

    def _report(
        self, ladder: Ladder, beat: int, block: BlockedCycle, report: isoline.Report
    ) -> None:
        start_s, self._last_drop_s = ladder.beats.time_s[[block.first, beat]]
        report.episode(
            block.kind,
            start_s,
            self._last_drop_s,
            join_s=self.settings.join_s,
            blocked_p_waves=isoline.Total(block.drop.blocked),
            pr_intervals_s=ladder.pr_s[block.first : beat + 1],
            atrial_bpm=60 / block.drop.pp_s,
            ventricular_bpm=60 * (beat - block.first) / (self._last_drop_s - start_s),
        )
