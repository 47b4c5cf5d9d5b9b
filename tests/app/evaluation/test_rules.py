"""The rules of EC57, on annotations spelled with one mark to a second."""

import pytest

from isoline_app.evaluation.figures import Share, average, gross
from isoline_app.evaluation.files import Mark
from isoline_app.evaluation.labels import Labels
from isoline_app.evaluation.scoring import score

RHYTHMS = {"{": "(AFIB", "<": "(AFL", "}": "(N", "!": "(VFL", "#": "(NOISE"}


def labels(letters, shift_s=0.0):
    marks = [
        Mark(second + shift_s, "+", RHYTHMS[letter])
        if letter in RHYTHMS
        else Mark(second + shift_s, letter, subtype=0x33 if letter == "~" else 0)
        for second, letter in enumerate(letters)
    ]
    return Labels.of(marks, len(letters))


def compare(reference, test, *, shift_s=0.0, learning_s=0, ignore_flutter=False):
    return score(
        labels(reference),
        labels(test, shift_s),
        learning_s=learning_s,
        ignore_flutter=ignore_flutter,
    )


@pytest.mark.parametrize(("shift_s", "hits"), [(0.15, 4), (-0.15, 4), (0.151, 0)])
def test_beats_match_within_150_ms(shift_s, hits):
    assert compare("NNNN", "NNNN", shift_s=shift_s)["qrs_se"] == (hits, 4)


def test_a_missed_and_an_extra_beat_count_apart():
    figures = compare("NNN N", "N NNN")
    assert figures["qrs_se"] == figures["qrs_pp"] == (3, 4)


def test_a_ventricular_label_on_a_fusion_or_paced_beat_is_not_false():
    assert compare("VF/NA ", "VVVVVV")["veb_pp"] == (1, 4)


def test_a_supraventricular_label_is_forgiven_on_unknown_beats_only():
    assert compare("AjQFVN", "SSSSSS")["sveb_pp"] == (2, 5)


def test_the_learning_period_and_fibrillation_hide_beats():
    assert compare("NNN[  ]N", "V N NN N", learning_s=1.5)["qrs_pp"] == (2, 2)


def test_a_reference_without_beats_scores_none():
    figures = compare("}  !  ", "NNN[  ")
    assert figures["qrs_pp"].percent is None
    assert figures["vf_duration_se"] == (3, 3)


@pytest.mark.parametrize(
    ("reference", "test", "figure", "expected"),
    [
        ("NVVN", "NVVN", "ve_couplet_se", (1, 1)),
        ("NVVN", "NVNN", "ve_couplet_se", (0, 1)),
        ("NVFN", "NFVN", "ve_couplet_se", (1, 1)),
        ("NVVNN", "NNVVN", "ve_couplet_se", (0, 1)),
        ("NVVVN", "NVVNN", "ve_short_run_se", (0, 1)),
        ("NVVVN", "NVVNN", "ve_couplet_pp", (1, 1)),
        ("NVVVVVN", "NVVVNVN", "ve_short_run_se", (1, 1)),
        ("NVVVVVVN", "NVVVVVNN", "ve_long_run_se", (0, 1)),
        ("NVVVVVVVV", "NNVVVVVVN", "ve_long_run_se", (1, 1)),
        ("NVV~VVN", "NVV VVN", "ve_couplet_se", (2, 2)),
        ("N[    ]N", "NVVVVVVN", "ve_long_run_se", (1, 1)),
        ("NNNVVNN", "N[   ]N", "ve_couplet_se", (1, 1)),
        ("NAAN", "NSSN", "sve_couplet_se", (1, 1)),
        ("NAVAN", "NSSSN", "sve_short_run_pp", (0, 1)),
        ("N{NNNNNN}N", "N SSSSSS N", "sve_long_run_se", (1, 1)),
        ("N{NNVNN}N", "N<NNNNN}N", "sve_couplet_se", (1, 1)),
    ],
)
def test_runs(reference, test, figure, expected):
    assert compare(reference, test)[figure] == expected


def test_a_run_counts_from_the_end_of_the_learning_period():
    assert compare("VVVVN", "VVVVN", learning_s=1.5)["ve_couplet_se"] == (1, 1)
    assert compare("[   ]N", "[   ]N", learning_s=1.5)["ve_long_run_se"] == (1, 1)


def test_any_overlap_finds_an_episode():
    figures = compare("{    }  {}", "    {  }  ")
    assert figures["af_episode_se"] == (1, 2)
    assert figures["af_episode_pp"] == (1, 1)
    assert figures["af_duration_se"] == (1, 6)
    assert figures["af_duration_pp"] == (1, 3)


def test_an_episode_goes_on_beneath_noise_and_to_the_end():
    assert compare("{ #  ", "{    ")["af_duration_se"] == (5, 5)


def test_flutter_called_fibrillation_is_false_unless_ignored():
    assert compare("{ <  }", "{    }")["af_duration_pp"] == (2, 5)
    assert compare("{ <  }", "{    }", ignore_flutter=True)["af_duration_pp"] == (2, 2)


def test_gross_weighs_beats_and_average_weighs_records():
    records = [{"x": Share(1, 1)}, {"x": Share(0, 9)}, {"x": Share(0, 0)}]
    assert gross(records)["x"].percent == 10
    assert average(records)["x"] == 50
