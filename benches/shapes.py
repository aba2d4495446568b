"""The same number of cells of synthetic noise, in ordinary and in odd shapes. Every search runs to its end on noise."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from timing import Job, side_by_side

# Frames by bins.
SHAPES = [(10_240, 256), (40, 65_536), (640, 4096), (163_840, 16)]
PRF_HZ = 1000.0
NO_ROTOR = 3


def write_noise(path: Path, frames: int, bins: int) -> None:
    power = np.random.default_rng(1).exponential(size=(frames, bins)).astype("f4")
    doppler_hz = np.fft.fftshift(np.fft.fftfreq(bins, 1 / PRF_HZ))
    np.savez(path, power=power, time=np.arange(frames) * bins / PRF_HZ, doppler=doppler_hz)


def table(programs: list[str], out: Path) -> None:
    jobs = []
    for frames, bins in SHAPES:
        jobs.append(Job(f"{frames:,} frames of {bins:,} bins", out / f"noise-{bins}.npz", [], exit_status=NO_ROTOR))
        write_noise(jobs[-1].file, frames, bins)
    side_by_side(programs, jobs, 5, out)
