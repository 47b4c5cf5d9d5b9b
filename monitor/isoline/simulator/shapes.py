"""The shape of each wave, as lobes of the heart vector: x to the left, y down, z to the back."""

from typing import NamedTuple


class Lobe(NamedTuple):
    """A Gaussian bump, with a standard deviation of its own on each side of the peak."""

    peak_s: float
    rise_s: float
    fall_s: float
    vector_mv: tuple[float, float, float]


Wave = tuple[Lobe, ...]


class Complex(NamedTuple):
    """A ventricular beat, timed from the middle of its QRS, as it looks at 60 a minute."""

    qrs: Wave
    st_t: Wave


SINUS_P: Wave = (
    Lobe(-0.012, 0.018, 0.018, (0.02, 0.075, -0.04)),  # right atrium
    Lobe(0.014, 0.018, 0.016, (0.05, 0.055, 0.025)),  # left atrium
)
ECTOPIC_P: Wave = (  # from low in the atria: inverted in II, upright in V1
    Lobe(-0.008, 0.016, 0.016, (0.0, -0.06, -0.05)),
    Lobe(0.010, 0.016, 0.015, (0.015, -0.06, -0.045)),
)
FLUTTER_WAVE: Wave = (Lobe(0.0, 0.055, 0.024, (0.0, -0.2, -0.13)),)  # a tooth of the saw
FIBRILLATION_MV = ((0.01, 0.04, -0.05), (-0.025, 0.02, 0.02))  # two wavefronts

CONDUCTED = {
    "normal": Complex(
        qrs=(
            Lobe(-0.026, 0.007, 0.007, (-0.10, -0.09, -0.16)),
            Lobe(0.000, 0.011, 0.009, (0.95, 0.80, 0.15)),
            Lobe(0.021, 0.010, 0.010, (-0.12, -0.14, 0.70)),
        ),
        st_t=(
            Lobe(0.160, 0.055, 0.060, (0.01, 0.01, -0.05)),
            Lobe(0.275, 0.052, 0.034, (0.24, 0.18, -0.14)),
        ),
    ),
    "left_block": Complex(
        qrs=(
            Lobe(-0.050, 0.008, 0.008, (0.06, 0.05, -0.10)),
            Lobe(-0.016, 0.016, 0.018, (0.50, 0.55, 0.85)),
            Lobe(0.028, 0.019, 0.017, (0.72, 0.42, 0.45)),
        ),
        st_t=(
            Lobe(0.140, 0.045, 0.070, (-0.06, -0.05, -0.09)),
            Lobe(0.290, 0.060, 0.038, (-0.17, -0.14, -0.28)),
        ),
    ),
    "right_block": Complex(
        qrs=(
            Lobe(-0.044, 0.007, 0.007, (-0.09, -0.08, -0.18)),
            Lobe(-0.018, 0.011, 0.010, (0.85, 0.80, 0.10)),
            Lobe(0.030, 0.018, 0.021, (-0.40, -0.28, -0.65)),
        ),
        st_t=(Lobe(0.285, 0.056, 0.036, (0.22, 0.19, 0.10)),),
    ),
}

ECTOPIC = {
    1: Complex(  # right ventricular outflow tract: tall in II, deep in V1
        qrs=(
            Lobe(-0.016, 0.026, 0.018, (0.25, 1.05, 0.80)),
            Lobe(0.022, 0.017, 0.020, (0.40, 0.85, 0.55)),
        ),
        st_t=(
            Lobe(0.140, 0.040, 0.060, (-0.05, -0.15, -0.12)),
            Lobe(0.280, 0.066, 0.046, (-0.14, -0.46, -0.36)),
        ),
    ),
    2: Complex(  # inferior left ventricle: deep in II, tall in V1
        qrs=(
            Lobe(-0.034, 0.020, 0.015, (0.10, 0.14, -0.55)),
            Lobe(0.008, 0.020, 0.026, (-0.45, -1.20, -0.85)),
        ),
        st_t=(
            Lobe(0.140, 0.040, 0.060, (0.05, 0.12, 0.09)),
            Lobe(0.275, 0.064, 0.046, (0.18, 0.42, 0.30)),
        ),
    ),
    3: Complex(  # lateral left ventricle: two phases in II
        qrs=(
            Lobe(-0.028, 0.022, 0.016, (-0.35, 0.80, -0.60)),
            Lobe(0.026, 0.018, 0.022, (-0.60, -0.70, -0.45)),
        ),
        st_t=(Lobe(0.270, 0.070, 0.046, (0.30, 0.22, 0.28)),),
    ),
}

PACED = Complex(  # from the apex of the right ventricle
    qrs=(
        Lobe(-0.018, 0.021, 0.020, (0.25, -0.80, 0.65)),
        Lobe(0.026, 0.020, 0.024, (0.30, -0.65, 0.45)),
    ),
    st_t=(
        Lobe(0.160, 0.045, 0.065, (-0.04, 0.12, -0.09)),
        Lobe(0.310, 0.066, 0.046, (-0.14, 0.38, -0.28)),
    ),
)
SPIKE_MV = (0.6, -2.4, 1.2)
SPIKE_TO_QRS_S = 0.075
