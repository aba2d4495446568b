#!/usr/bin/env python3
"""Time a fit from an array beside the command's fit of the same synthetic recording, and compare their memory.

    from_python.py PROGRAM            with the Python package installed

Times are medians of interleaved runs. Python's memory is how far a fit raises the peak of a process that already holds the array.
"""

from __future__ import annotations

import multiprocessing
import re
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from pathlib import Path
from typing import Any

import h5py
from timing import run

import bladefit

ROUNDS = 5
TURBINE = "--blade-length 30 --rotation-hz 0.1 --azimuth 35 --snr 45 --no-picture"
# Each one's array, and its seconds.
CASES = {
    "a minute of pulses": ("iq", 60),
    "25 minutes of pulses": ("iq", 1500),
    "25 minutes of spectrogram": ("spectrogram", 1500),
}


def memory_mb(key: str) -> float:
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def from_array(path: Path, name: str) -> tuple[float, float, float]:
    """Seconds, the added peak memory, and the array's size, both in MB."""
    with h5py.File(path) as file:
        values, attrs = file[name][:], dict(file.attrs)
        recording: Any
        if name == "iq":
            recording = bladefit.Pulses(values, attrs["prf_hz"], attrs=attrs)
        else:
            recording = bladefit.Spectrogram(
                values, file["time"][:], file["doppler"][:], scale="db", attrs=attrs
            )
    before_mb, start = memory_mb("VmRSS"), time.perf_counter()
    bladefit.fit(recording, blade_length_m=30)
    return time.perf_counter() - start, memory_mb("VmHWM") - before_mb, values.nbytes / 1e6


def main() -> None:
    program = sys.argv[1]
    print("| recording | array | command | Python | ratio | command's memory | Python's, beside the array |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    # A process for each fit, since a peak never falls.
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as scratch, fresh:
        path = Path(scratch, "turbine.h5")
        for label, (name, seconds) in CASES.items():
            run([program, "simulate", *TURBINE.split(), "--duration", str(seconds), "--out", str(path)])
            fit = [program, "fit", str(path), "--dataset", name, "--blade-length", "30", "--no-report"]
            fit += ["--out", f"{scratch}/out"]
            rounds = [(*astuple(run(fit)), *fresh.submit(from_array, path, name).result()) for _ in range(ROUNDS)]
            command_s, command_mb, python_s, python_mb, array_mb = map(
                statistics.median, zip(*rounds, strict=True)
            )
            times = f"{command_s:.2f} s | {python_s:.2f} s | {python_s / command_s:.2f}"
            print(f"| {label} | {array_mb:.1f} MB | {times} | {command_mb:.0f} MB | {python_mb:.0f} MB |")


if __name__ == "__main__":
    main()
