"""Each row of docs/papers.md lies within its sampling error of theory, which is the papers'."""

import numpy as np
import pytest

from benchmarks.papers import averages, comb, late_potentials, orthogonal
from isoline import adaptive


def measured(experiment, count, precision, floor=0.0):
    """Hold each row to four errors, which must be small enough for that to mean something."""
    assert len(experiment.rows) == count
    for row in experiment.rows:
        assert abs(row.measured - row.theory) <= 4 * row.error, row
        assert row.error <= max(precision * abs(row.theory), floor), row
    return {row.name: row.measured for row in experiment.rows}


def test_the_formulas_give_the_papers_figures():
    assert adaptive.snr_gain(0.01) == pytest.approx(99)
    assert adaptive.misadjustment(0.2) == pytest.approx(0.25)
    assert adaptive.time_constant(0.01) == pytest.approx(25, rel=0.011)
    assert adaptive.time_constant(1e-4) == pytest.approx(1 / 4e-4, rel=2e-4)
    assert adaptive.comb_half_width_hz(1, 0.05) == pytest.approx(0.016, abs=0.001)
    assert adaptive.comb_half_width_hz(50, 1e-4) == pytest.approx(50e-4 / np.pi, rel=2e-4)
    assert adaptive.jitter_corner_hz(0.001) == pytest.approx(132.5, abs=0.01)


def test_gain_time_constant_and_misadjustment():
    measured(averages.gain(), 9, precision=0.03)


def test_a_change_of_shape_at_beat_81(data):
    error = measured(averages.change_of_shape(data), 12, precision=0.02)
    after_120 = [error[f"{name}, after 120"] for name in ("μ = 0.01", "Last 80", "Ensemble")]
    assert after_120 == sorted(after_120)


def test_an_evoked_potential_that_changes_after_sweep_1420():
    error = measured(averages.evoked_potential(), 16, precision=0.04)
    assert error["μ = 0.05, after 1450"] < error["Last 100, after 1450"] / 3
    assert error["μ = 0.01, after 1700"] < error["Ensemble, after 1700"] / 20


def test_the_comb_and_trigger_jitter():
    measured(comb.lobes_and_jitter(), 4, precision=0.01)


def test_complete_bases_agree_and_truncated_ones_err_as_predicted(data):
    measured(orthogonal.bases(data), 13, precision=0.02, floor=1)


def test_a_late_potential_is_recovered_and_followed(data):
    measured(late_potentials.added(data), 8, precision=0.02, floor=1)
