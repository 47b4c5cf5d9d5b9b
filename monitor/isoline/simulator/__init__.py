"""Synthetic ECG with known answers, for tests, demonstrations and plugin authors.

A script lists rhythms, which are played one after another:

>>> ecg = simulate([Sinus(30), Bigeminy(20), "NNVVN", Standstill(5)], rate_hz=360)
>>> ecg.leads
('II', 'V1')

Each wave is a few Gaussian lobes of a heart vector in three dimensions, and each lead is a
projection of that vector. The seed fixes the beats, whatever the rate and the leads.
"""

from isoline.simulator.atrial import (
    AtrialFibrillation,
    AtrialFlutter,
    SinusArrhythmia,
    SupraventricularTachycardia,
)
from isoline.simulator.blocks import (
    CompleteBlock,
    FirstDegreeBlock,
    HighGradeBlock,
    MobitzI,
    MobitzII,
    TwoToOneBlock,
)
from isoline.simulator.demo import DEMO
from isoline.simulator.escapes import IdioventricularRhythm, JunctionalRhythm
from isoline.simulator.pacing import FailureToCapture, FailureToSense, Paced
from isoline.simulator.recording import Simulation, simulate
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
from isoline.simulator.ventricular import VentricularFibrillation, VentricularFlutter

__all__ = [
    "DEMO",
    "AtrialFibrillation",
    "AtrialFlutter",
    "Bigeminy",
    "CompleteBlock",
    "FailureToCapture",
    "FailureToSense",
    "FirstDegreeBlock",
    "HighGradeBlock",
    "IdioventricularRhythm",
    "JunctionalRhythm",
    "MobitzI",
    "MobitzII",
    "Paced",
    "Pause",
    "Rhythm",
    "Simulation",
    "Sinus",
    "SinusArrhythmia",
    "Spelled",
    "Standstill",
    "SupraventricularTachycardia",
    "Trigeminy",
    "TwoToOneBlock",
    "VentricularFibrillation",
    "VentricularFlutter",
    "VentricularTachycardia",
    "simulate",
]
