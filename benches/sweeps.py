"""Two gigabytes of an FMCW radar's synthetic beat samples, beside only reading them and one fit of their pulses."""

from __future__ import annotations

import sys
from pathlib import Path

import h5py
import numpy as np
from timing import median, run

SWEEPS, SAMPLES, PIECE = 500_000, 2048, 10_000
CHECKSUM = "import hashlib, sys; hashlib.file_digest(open(sys.argv[1], 'rb'), 'sha256')"


def table(programs: list[str], out: Path) -> None:
    program, pulses, sweeps = programs[0], out / "pulses.h5", out / "sweeps.h5"
    turbine = "--blade-length 30 --rotation-hz 0.1 --azimuth 35 --snr 45 --hop 1024 --fft 128 --no-picture"
    run([program, "simulate", *turbine.split(), "--duration", str(SWEEPS / 1000), "--out", str(pulses)])
    with h5py.File(pulses) as source, h5py.File(sweeps, "w") as file:
        echo, tone = source["iq"][:].conj(), np.exp(2j * np.pi * 200.3 * np.arange(SAMPLES) / SAMPLES).astype("c8")
        file.attrs.update(prf_hz=1000, wavelength_m=0.1, origin="synthetic")
        beat, rng = file.create_dataset("beat", (SWEEPS, SAMPLES), "i2"), np.random.default_rng(1)
        for row in range(0, SWEEPS, PIECE):
            signal = np.multiply.outer(echo[row : row + PIECE], tone).real
            beat[row : row + PIECE] = 10 * signal + rng.integers(-40, 41, signal.shape, "i2")
    common = ["--blade-length", "30", "--burst", "128", "--hop", "64", "--fft", "256", "--no-report", "--out", f"{out}/fit"]
    commands = [
        [program, "fit", str(sweeps), "--bandwidth", "10e6", *common],
        [program, "inspect", str(sweeps), "--bandwidth", "10e6", "--no-report"],
        [program, "inspect", str(sweeps), "--range-cells", "0:0", "--no-report"],
        [sys.executable, "-c", CHECKSUM, str(sweeps)],
        [program, "fit", str(pulses), "--dataset", "iq", *common],
    ]
    whole, *others = map(median, zip(*([run(command) for command in commands] for _ in range(3)), strict=True))
    print("| | fit | only reading | reading with no range transform | only SHA-256 | a fit of the pulses |\n|---" + "|--:" * 5 + "|")
    print(f"| {sweeps.stat().st_size / 1e9:.1f} GB | {whole} | {' | '.join(f'{cost.seconds:.2f} s' for cost in others)} |")
