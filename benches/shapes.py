#!/usr/bin/env python3
"""Time bladefit on the same number of cells of synthetic noise, in ordinary and in odd shapes.

    shapes.py PROGRAM

Noise holds no rotor, so every search runs to its end. Each time is the median of three runs.
"""

from __future__ import annotations

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
from whole_fit import run

# Frames by bins. The first is the ordinary shape that the others are compared with.
SHAPES = [(10_240, 256), (40, 65_536), (640, 4096), (163_840, 16)]
PRF_HZ = 1000.0
NO_ROTOR = 3


def write_noise(path: Path, frames: int, bins: int) -> None:
    power = np.random.default_rng(1).exponential(size=(frames, bins)).astype("f4")
    doppler_hz = np.fft.fftshift(np.fft.fftfreq(bins, 1 / PRF_HZ))
    np.savez(path, power=power, time=np.arange(frames) * bins / PRF_HZ, doppler=doppler_hz)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print("| frames | bins | time | ratio | memory |\n|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as out:
        path, times_s = Path(out) / "noise.npz", []
        for frames, bins in SHAPES:
            write_noise(path, frames, bins)
            runs = [run([sys.argv[1], "fit", str(path), "--out", out], NO_ROTOR) for _ in range(3)]
            time_s, peak_mb = (statistics.median(values) for values in zip(*runs, strict=True))
            times_s.append(time_s)
            print(f"| {frames:,} | {bins:,} | {time_s:.2f} s | {time_s / times_s[0]:.1f} | {peak_mb:.0f} MB |")


if __name__ == "__main__":
    main()
