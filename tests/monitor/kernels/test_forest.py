import numpy as np
import pytest

import isoline

# One tree: a > 0, then b > 1 on the left and b > 5 on the right.
FOREST = isoline.Forest(
    ("a", "b"),
    np.array([[0, 1, 1]], np.uint8),
    np.array([[0, 1, 5]], np.float32),
    np.array([[10, 20, 30, 40]], np.float32),
)


def test_a_value_above_the_threshold_goes_right():
    rows = np.array([[0, 1], [0, 2], [1, 5], [1, 6]], np.float32)
    assert FOREST.log_odds(rows).tolist() == [10, 20, 30, 40]


def walk(forest, row, settled):
    score, nodes = np.float32(0), forest.columns.shape[1]
    for tree, leaves in enumerate(forest.leaves):
        if tree % 16 == 0 and tree and abs(score) > settled:
            break
        node = 0
        while node < nodes:
            node = (
                2 * node + 1 + int(row[forest.columns[tree, node]] > forest.thresholds[tree, node])
            )
        score += leaves[node - nodes]
    return score


@pytest.mark.parametrize("settled", [np.inf, 3.0])
@pytest.mark.parametrize("depth", [1, 2, 3, 4, 6])
def test_cases_abreast_score_as_each_would_alone(depth, settled):
    random = np.random.default_rng(depth)
    shape = 40, 2**depth - 1
    forest = isoline.Forest(
        tuple("abcde"),
        random.integers(5, size=shape, dtype=np.uint8),
        random.standard_normal(shape, np.float32),
        random.standard_normal((40, 2**depth), np.float32),
    )
    rows = random.standard_normal((75, 5), np.float32)
    rows[::7, 2] = np.nan
    expected = [walk(forest, row, settled) for row in rows]
    assert forest.log_odds(rows, settled=settled).tolist() == expected


def test_a_saved_forest_is_plain_arrays_and_scores_the_same(tmp_path):
    FOREST.save(tmp_path / "forest.npz")
    loaded = isoline.Forest.load(tmp_path / "forest.npz")
    assert loaded.features == ("a", "b")
    assert loaded.log_odds(np.array([[1, 6]], np.float32)).tolist() == [40]


def test_a_table_of_the_wrong_width_is_refused():
    with pytest.raises(ValueError, match=r"\(cases, 2\)"):
        FOREST.log_odds(np.zeros((3, 5), np.float32))


def test_each_shipped_model_was_trained_on_the_features_that_it_is_given():
    from isoline.model.shape import SHAPE
    from isoline.stages.qrs import candidates, context, detector, usual
    from isoline_plugins.detectors import supraventricular_beats, ventricular_beats
    from isoline_plugins.detectors.p_waves import candidates as bumps
    from isoline_plugins.detectors.p_waves import context as bump_context
    from isoline_plugins.detectors.p_waves import finder
    from isoline_plugins.detectors.supraventricular_beats.features import FEATURES
    from isoline_plugins.detectors.ventricular_beats.features import names

    given = {
        detector.MODELS / "qrs_shape.npz": candidates.FEATURES,
        detector.MODELS / "qrs_context.npz": candidates.FEATURES
        + context.FEATURES
        + usual.FEATURES,
        finder.MODELS / "shape.npz": bumps.FEATURES,
        finder.MODELS / "context.npz": bumps.FEATURES + bump_context.FEATURES,
        ventricular_beats.MODEL: names(SHAPE),
        supraventricular_beats.MODEL: FEATURES,
    }
    assert {path: isoline.Forest.load(path).features for path in given} == given
