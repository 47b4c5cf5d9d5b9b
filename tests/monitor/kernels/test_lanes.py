import numba
import numpy as np
import pytest

from isoline.kernels import add_up, choose, fir, greatest, least, load, store

WIDTH = 13  # no whole number of registers


def exercise(values, out):
    first, second = load(values, (0, 2), WIDTH), load(values[1], 3, WIDTH)
    first *= 2
    first -= second * second - 1
    store(out, (0, 1), choose(first, second, first + second, -3))
    out[1, 0], out[1, 1], out[1, 2] = add_up(first), greatest(second), least(second)


def test_compiled_lanes_do_what_their_numpy_bodies_say():
    values = np.random.default_rng(1).integers(-4, 5, (2, 16)).astype(np.float32)
    values[1, 3:] = -np.abs(values[1, 3:]) - 1  # a spare lane of zero would be the greatest
    plain, compiled = np.full((2, 2, 16), 99, np.float32)
    exercise(values, plain)
    numba.njit(exercise)(values, compiled)
    assert np.array_equal(compiled, plain)
    assert (plain[0] == 99).sum() == 16 - WIDTH


@pytest.mark.parametrize("values", [np.zeros(32), np.zeros(32, np.float32)[::2]])
def test_lanes_refuse_an_array_that_they_would_misread(values):
    with pytest.raises(numba.TypingError):
        numba.njit(lambda values: add_up(load(values, 0, WIDTH)))(values)


def test_a_filtered_sample_is_the_same_to_the_bit_wherever_the_block_begins():
    signal = np.random.default_rng(2).standard_normal((1, 300), np.float32)
    taps = fir.band_pass(7, 24, 20)
    whole = fir.apply(signal, taps)
    assert whole[0] == pytest.approx(np.convolve(signal[0], taps, "valid"), abs=1e-6)
    for start in (1, 31, 250):
        assert np.array_equal(fir.apply(signal[:, start:], taps), whole[:, start:])
