"""A synthetic turbine from the closed form of a wire, which shares no code with bladefit."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

PRF_HZ, WAVELENGTH_M, LENGTH_M = 1000.0, 0.1, 20.0
ROTATION_HZ, AZIMUTH_DEG = 0.21, 50.0
ROOT = Path(__file__).resolve().parents[2]


def echo(rotation_hz=ROTATION_HZ, azimuth_deg=AZIMUTH_DEG, seconds=16, prf_hz=PRF_HZ):
    time_s = np.arange(round(seconds * prf_hz)) / prf_hz
    angle = 0.4 + 2 * np.pi * (rotation_hz * time_s[:, None] + np.arange(3) / 3)
    cosine = np.cos(np.radians(azimuth_deg)) * np.cos(angle)
    phase = 2 * np.pi / WAVELENGTH_M * LENGTH_M * cosine
    return 2000 * ((1 - cosine**2) * np.exp(1j * phase) * np.sinc(phase / np.pi)).sum(1)


def noise(shape, seed=1):
    return np.random.default_rng(seed).standard_normal((*np.atleast_1d(shape), 2)) @ [1, 1j]


def assert_is_the_turbine(fit, rotation_hz=ROTATION_HZ, azimuth_deg=AZIMUTH_DEG):
    assert fit.parameters["rotation_hz"].value == pytest.approx(rotation_hz, rel=1e-3)
    assert fit.parameters["azimuth_deg"].value == pytest.approx(azimuth_deg, abs=0.7)
    assert fit.trusted


def command(*arguments):
    """The command that the wheel installed."""
    program = Path(sys.executable).with_name("bladefit")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=False)


@pytest.fixture(scope="session")
def iq():
    return (echo() + noise(16000)).astype(np.complex64)


@pytest.fixture(scope="session")
def picture(iq):
    """Power, times and Doppler, with the bins in the FFT's order."""
    bursts = np.lib.stride_tricks.sliding_window_view(iq, 64)[::32]
    power = abs(np.fft.fft(bursts * np.hamming(64), 128)) ** 2
    return power, (31.5 + 32 * np.arange(len(power))) / PRF_HZ, np.fft.fftfreq(128, 1 / PRF_HZ)
