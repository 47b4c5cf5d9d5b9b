import numpy as np
import pytest

from isoline import InputError, adaptive

BASES = ("impulse", "walsh", "cosine", "fourier", "hermite")
WAVE = np.exp(-0.5 * ((np.arange(64) - 30) / 5) ** 2) + np.linspace(0, 0.3, 64)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def test_the_averages_are_the_means_that_they_claim_to_be():
    sweeps = noise(30, 8, 2)
    np.testing.assert_allclose(
        adaptive.ensemble_average(sweeps)[19], sweeps[:20].mean(0), atol=1e-6
    )
    moving = adaptive.moving_average(sweeps, 5)
    np.testing.assert_allclose(
        moving[[2, 19]], [sweeps[:3].mean(0), sweeps[15:20].mean(0)], atol=1e-6
    )
    estimates = adaptive.adaptive_average(sweeps, 0.05)
    np.testing.assert_allclose(estimates[9], sweeps[:10].mean(0), atol=1e-6)
    np.testing.assert_allclose(estimates[20], 0.9 * estimates[19] + 0.1 * sweeps[20], atol=1e-6)


def test_sweeps_are_cut_between_samples_and_are_nan_past_an_end():
    sweeps = adaptive.cut_sweeps(np.arange(20.0), [1, 2, 7.25, 17, 18], -2, 3)
    np.testing.assert_allclose(
        sweeps[1:4], np.add.outer([2, 7.25, 17], np.arange(-2, 3)), atol=1e-5
    )
    assert np.isnan(sweeps[[0, 4]]).all()


def test_alignment_finds_each_wave_to_a_tenth_of_a_sample():
    marks = 100.0 * np.arange(1, 60)
    true = marks + np.random.default_rng(0).uniform(-3, 3, len(marks))
    signal = np.exp(-0.5 * ((np.arange(6000)[:, None] - true) / 3) ** 2).sum(axis=1)
    signal += 0.01 * noise(6000) + np.sin(np.arange(6000) / 900)
    signal[2000] = np.nan
    found = adaptive.align_triggers(signal, marks, -15, 15, reach=5)
    assert found[19] == marks[19]
    assert np.delete(found - true, 19).std() < 0.1
    assert abs(np.median(found - marks)) < 0.1


def test_spoilt_sweeps_are_rejected_and_a_lasting_change_is_kept():
    sweeps = WAVE + 0.02 * noise(100, 64) + noise(100, 1, seed=1)
    sweeps[90:] -= 2 * WAVE
    sweeps[10, 5], sweeps[20], sweeps[30, 40] = np.nan, 0, 9
    sweeps[40:45] += 0.3 * noise(5, 64)
    assert np.flatnonzero(~adaptive.good_sweeps(sweeps)).tolist() == [10, 20, 30, *range(40, 45)]
    assert adaptive.good_sweeps(np.tile(WAVE, (10, 1))).all()


@pytest.mark.parametrize("name", ["snr_gain", "misadjustment", "time_constant"])
def test_mu_for_inverts_each_formula(name):
    assert adaptive.mu_for(**{name: getattr(adaptive, name)(0.03)}) == pytest.approx(0.03)


def test_at_the_break_even_a_window_as_quiet_has_followed_a_step_as_far():
    mu = adaptive.break_even_mu(20)
    step = (np.arange(220) >= 200).astype(float)[:, None]
    window = adaptive.moving_average(step, round(adaptive.snr_gain(mu)))
    assert adaptive.adaptive_average(step, mu)[-1] == pytest.approx(window[-1], abs=0.02)
    assert adaptive.snr_gain(mu / 2) > adaptive.equivalent_window(mu / 2, 20)


@pytest.mark.parametrize("period", [20, 21, 20.4])
def test_the_comb_passes_its_harmonics_and_little_else(period):
    angles = 2 * np.pi / period * np.arange(6000)
    tones = np.column_stack([1 + np.sin(angles) + np.cos(7 * angles), np.sin(2.5 * angles)])
    passed = adaptive.comb_filter(tones, period, 0.05)[4000:]
    np.testing.assert_allclose(passed[:, 0], tones[4000:, 0], atol=1e-4)
    between = abs(adaptive.comb_response(2.5, 1, 0.05))
    assert passed[:, 1].std() * 2**0.5 == pytest.approx(between, rel=0.05)


def test_the_comb_of_resonators_is_the_comb_of_impulses():
    signal = noise(500)
    whole, nearly = (adaptive.comb_filter(signal, period, 0.1) for period in (21, 21 + 1e-9))
    np.testing.assert_allclose(nearly, whole, atol=1e-5)


def test_the_shortest_period_is_found_and_noise_has_none():
    period, share = adaptive.find_period(np.tile(WAVE, 100) + 0.3 * noise(6400), 10, 400)
    assert period == pytest.approx(64, abs=0.01)
    assert share == pytest.approx(WAVE.var() / (WAVE.var() + 0.09), abs=0.03)
    assert adaptive.find_period(noise(6400), 10, 400)[1] < 0.03


@pytest.mark.parametrize("name", BASES)
def test_a_complete_basis_gives_the_impulse_filter(name):
    sweeps, basis = WAVE + noise(20, 64), adaptive.make_basis(name, 64)
    output, weights = adaptive.orthogonal_lms(sweeps, basis, 0.1)
    expected = adaptive.adaptive_average(sweeps, 0.1, from_zero=True)
    np.testing.assert_allclose(weights @ basis, expected, atol=1e-5)
    np.testing.assert_allclose(output[1:], expected[:-1], atol=1e-5)
    state = adaptive.steady_state(WAVE, basis, 0.1, [2, 1, 0.5])
    np.testing.assert_allclose(state.excess_mse, 2 * adaptive.misadjustment(0.1))


@pytest.mark.parametrize("name", ["walsh", "cosine", "hermite"])
def test_each_function_changes_sign_once_more_than_the_last(name):
    signs = np.sign(adaptive.make_basis(name, 64, 8))
    assert np.count_nonzero(np.diff(signs), axis=1).tolist() == list(range(8))


def test_a_learned_basis_spans_its_sweeps_in_the_fewest_terms():
    sweeps = noise(50, 2) @ [WAVE, WAVE[::-1] ** 2]
    basis = adaptive.learn_basis(sweeps, 2)
    np.testing.assert_allclose(sweeps @ basis.T @ basis, sweeps, atol=1e-9)


def test_the_steady_state_holds_at_every_sample():
    basis, white = adaptive.make_basis("cosine", 64, 4), 0.2 * noise(20_000, 65)
    output, weights = adaptive.orthogonal_lms(WAVE + white[:, 1:] + white[:, :-1], basis, 0.4)
    state = adaptive.steady_state(WAVE, basis, 0.4, [0.08, 0.04])
    np.testing.assert_allclose(output[50:].mean(axis=0) - WAVE, state.bias, atol=0.003)
    np.testing.assert_allclose(output[50:].var(axis=0), state.variance, rtol=0.05)
    np.testing.assert_allclose(weights[50:].mean(0) - basis @ WAVE, state.weight_bias[0], atol=0.01)
    np.testing.assert_allclose(
        (state.weight_bias + basis @ WAVE) * basis.T @ np.ones(4), WAVE + state.bias
    )
    assert np.abs(state.weight_bias).max() > 0.1


def test_more_noise_calls_for_fewer_terms_and_the_choice_beats_its_neighbours():
    basis, sweeps = adaptive.make_basis("cosine", 64), WAVE + 0.5 * noise(3000, 64)
    terms, mu = adaptive.choose_lms(WAVE, basis, 0.25, time_constant=10)
    assert terms < adaptive.choose_lms(WAVE, basis, 1e-4, time_constant=10)[0]
    assert adaptive.time_constant(mu) <= 10.001
    errors = [
        np.mean((adaptive.orthogonal_lms(sweeps, basis[:count], step)[0][300:] - WAVE) ** 2)
        for count, step in ((terms, mu), (terms // 2, mu), (2 * terms, mu), (terms, 2 * mu))
    ]
    assert np.argmin(errors) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: adaptive.adaptive_average([WAVE], 0.7), "at most 0.5"),
        (lambda: adaptive.ensemble_average(WAVE), r"Pass \(sweeps, samples\)"),
        (lambda: adaptive.ensemble_average([[1, np.nan]]), "good_sweeps"),
        (lambda: adaptive.moving_average([WAVE], 2.5), "whole number"),
        (lambda: adaptive.cut_sweeps(WAVE, [5], 3, 3), "stop - start"),
        (lambda: adaptive.mu_for(snr_gain=9, time_constant=5), "exactly one"),
        (lambda: adaptive.mu_for(snr_gain=0.5), "at least 1"),
        (lambda: adaptive.make_basis("walsh", 100), "64 or 128"),
        (lambda: adaptive.make_basis("cosin", 100), "cosine"),
        (lambda: adaptive.orthogonal_lms([WAVE], [WAVE], 0.1), "not orthonormal"),
        (lambda: adaptive.steady_state(WAVE, np.eye(64), 0.1, -1), "variance"),
        (lambda: adaptive.find_period(WAVE, 4, 40), "four periods"),
    ],
)
def test_a_wrong_argument_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
