"""Five eventful minutes that show every kind of event which Isoline detects."""

from isoline.simulator.rhythms import (
    Bigeminy,
    Pause,
    Rhythm,
    Sinus,
    Spelled,
    Standstill,
    Trigeminy,
    VentricularTachycardia,
)

DEMO: tuple[Rhythm, ...] = (
    Sinus(25),
    Spelled("NVNNNNNN2NNNNNNNVNNNNN"),
    Spelled("NVVNNNNNNNNVVVNNNNNN"),
    Bigeminy(15),
    Sinus(10),
    Trigeminy(16, focus=2),
    Sinus(10, rate_bpm=80),
    VentricularTachycardia(6, rate_bpm=170),
    Sinus(12, rate_bpm=90),
    Sinus(5, rate_bpm=110),
    Sinus(22, rate_bpm=130),
    Sinus(10, rate_bpm=155),
    Sinus(5, rate_bpm=115),
    Sinus(6, rate_bpm=90),
    Sinus(12),
    Pause(3),
    Sinus(12, rate_bpm=60),
    Sinus(22, rate_bpm=45),
    Sinus(14, rate_bpm=35),
    Sinus(14, rate_bpm=60),
    Standstill(6),
    Sinus(39),
)
