"""Fit rotating-wire models to the radar micro-Doppler of wind turbines.

>>> fit = bladefit.fit(bladefit.Pulses(iq, prf_hz=1000, wavelength_m=0.1), blade_length_m=41)
>>> fit.parameters["rotation_hz"].value, fit.parameters["azimuth_deg"].sigma

Positive Doppler is approaching. The azimuth is the angle between the line of sight and the rotor plane.
"""

from ._errors import BladefitError, BladefitWarning, InputError, NoRotorError, SettingError
from ._fit import Fit, FoldedPeriod, Parameter, Track
from ._functions import Simulated, clean, farm, fit, load, simulate
from ._functions import open as open
from ._native import __version__
from ._recordings import Pulses, Spectrogram

# `open` is left out, so that `from bladefit import *` does not hide the built-in one.
__all__ = [
    "BladefitError",
    "BladefitWarning",
    "Fit",
    "FoldedPeriod",
    "InputError",
    "NoRotorError",
    "Parameter",
    "Pulses",
    "SettingError",
    "Simulated",
    "Spectrogram",
    "Track",
    "__version__",
    "clean",
    "farm",
    "fit",
    "load",
    "simulate",
]
