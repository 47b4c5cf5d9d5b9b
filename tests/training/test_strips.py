"""The imagined patients have the rhythms that their truth says."""

import numpy as np

from isoline_plugins.detectors.overread.classes import FRAME_S, HEADS, BeatClass, BlockClass
from training.strips.heart import Focus, Heart
from training.strips.rhythms import Patient, ladder_truth
from training.strips.truth import Mark, Truth, one_of


def blocks_of(conduction, junction_s=np.inf):
    heart = Heart(np.random.default_rng(0), pp_s=0.8, lead_s=0.15)
    heart.conduction, heart.junction_s, heart.retrograde_s = lambda: conduction, junction_s, np.inf
    heart.run(45)
    middle = ladder_truth(heart).frames[HEADS.index(BlockClass), 200:700]
    return {kind for kind in list(BlockClass)[1:] if (middle == one_of(kind)).any()}


def test_each_block_is_named_by_its_definition():
    assert blocks_of([0.0]) == set()
    assert blocks_of([0.0, 0.06, 0.09, None]) == {BlockClass.MOBITZ_1}
    assert blocks_of([0.0, 0.0, None]) == {BlockClass.MOBITZ_2}
    assert blocks_of([0.0, None]) == {BlockClass.TWO_TO_ONE}
    assert blocks_of([0.0, None, None]) == {BlockClass.HIGH_GRADE}
    assert blocks_of([None], junction_s=1.5) == {BlockClass.COMPLETE}


def test_the_p_wave_that_a_ventricular_beat_hides_is_no_block():
    heart = Heart(np.random.default_rng(0), pp_s=0.8, lead_s=0.15)
    heart.ventricular, heart.retrograde_s = Focus(every=lambda: 3), np.inf
    heart.run(40)
    assert any(not wave.is_conducted for wave in heart.waves[:-1])
    assert (ladder_truth(heart).frames[HEADS.index(BlockClass)] == one_of(BlockClass.NONE)).all()


def test_every_patient_has_beats_in_order_and_all_origins_occur():
    origins = set()
    for seed in range(100):
        beats = Patient(np.random.default_rng(seed), 0.15, np.full((1, 50), 0.7)).heart.beats
        assert (np.diff([beat.time_s for beat in beats]) > 0.2).all()
        origins |= {beat.origin for beat in beats}
    assert origins == set(BeatClass) - {BeatClass.NONE}


def test_a_mark_fills_two_frames_whose_offsets_lead_back_to_it():
    truth = Truth.uneventful(30.72)
    truth.beats.append(Mark(10.0, one_of(BeatClass.VENTRICULAR), 0.064))
    frames, measures = truth.stamped()
    own = np.flatnonzero(frames[0] == one_of(BeatClass.VENTRICULAR))
    np.testing.assert_allclose((own + 0.375 + measures[0, own]) * FRAME_S, [10, 10], atol=1e-3)
